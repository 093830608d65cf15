"""Keeps trials between runs. It holds nothing that cannot be made again."""

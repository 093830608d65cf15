"""Keeps trials and scores between runs. It holds nothing that cannot be made again."""

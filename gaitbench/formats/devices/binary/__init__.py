"""Readers of binary files, and advice for the binary formats that cannot be read."""

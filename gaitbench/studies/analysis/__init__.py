"""Runs one algorithm on recordings, with no reference needed."""

"""Keeps trials and scores between runs. Everything in the cache can be computed again."""

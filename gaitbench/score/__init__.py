"""Compares estimates with the truth: matching, metrics and statistics."""

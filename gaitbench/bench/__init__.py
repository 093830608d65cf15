"""Scenarios, the runner and the studies built on it."""

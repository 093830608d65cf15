"""Spreads independent work over local processes or a cluster."""

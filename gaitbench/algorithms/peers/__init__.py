"""Adapters for other packages. Each imports its package only when it runs."""

"""Estimates against truth: matching, metrics and agreement statistics."""

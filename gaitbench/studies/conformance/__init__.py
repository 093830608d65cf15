"""Checks that an algorithm handles edge cases."""

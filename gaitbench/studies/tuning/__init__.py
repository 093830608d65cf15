"""Chooses an algorithm's parameters on some people, and tests the choice on others."""

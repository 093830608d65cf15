"""Fetches public studies from their authors, and converts them to trial folders."""

"""Classifiers of what the wearer is doing."""

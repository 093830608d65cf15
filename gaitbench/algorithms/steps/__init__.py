"""Algorithms whose main job is to find steps."""

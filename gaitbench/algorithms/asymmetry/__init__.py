"""Algorithms whose main job is left/right asymmetry."""

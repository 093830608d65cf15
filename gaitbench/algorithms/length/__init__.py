"""Algorithms whose main job is step or stride length."""

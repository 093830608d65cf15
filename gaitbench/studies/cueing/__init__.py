"""Simulates closed-loop cueing in SimPy: sensor, radio link, algorithm, cue and walker."""

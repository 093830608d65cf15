"""Fits the walker's waveforms to real trials."""

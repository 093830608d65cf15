"""Fits a population of walkers to real trials."""

"""Prepares a real trial for scoring: finds a calibration walk, and checks its reference."""

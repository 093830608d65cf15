"""Detectors of freezing of gait."""

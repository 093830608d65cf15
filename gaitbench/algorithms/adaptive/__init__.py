"""The parts from which the three adaptive algorithms are built."""

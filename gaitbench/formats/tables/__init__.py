"""Turns bytes into columns in SI units: archives, encodings, tables, units and clocks."""

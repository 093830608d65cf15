"""Readers for the export formats of particular programs and walkways."""

"""Measures the traits of real people, from which a population is made."""

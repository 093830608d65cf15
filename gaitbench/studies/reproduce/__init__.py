"""Compares published results with ours. There is one module for each source's claims."""

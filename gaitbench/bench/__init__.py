"""Runs algorithms on trials and collects their scores. Start reading at scoring.py."""

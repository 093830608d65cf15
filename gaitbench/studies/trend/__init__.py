"""Detects a change in one person's gait over months."""

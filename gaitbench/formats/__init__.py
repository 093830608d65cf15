"""Files in and out: the trial folder, estimates as JSON, and device formats."""

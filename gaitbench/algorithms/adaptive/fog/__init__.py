"""`fog-adaptive`: detects freezing by comparing it with the same person's walking."""

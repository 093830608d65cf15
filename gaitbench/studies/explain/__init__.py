"""Where an algorithm fails, and why."""

"""The public studies: what they are, and where their trials are kept."""

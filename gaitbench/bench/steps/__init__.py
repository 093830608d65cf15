"""Each step of a run, with its match, its errors and its context."""

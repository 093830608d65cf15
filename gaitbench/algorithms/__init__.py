"""The algorithm interface, shared signal helpers and the built-in methods."""

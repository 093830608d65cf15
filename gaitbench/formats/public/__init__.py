"""The catalogue of public data sets, and where they are kept on disk."""

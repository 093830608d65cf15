"""Agreement with a reference, in the tables and figures of a validation paper."""

"""The accuracy gate: a run against a stored baseline. docs/how-to/gate.md explains its rules."""

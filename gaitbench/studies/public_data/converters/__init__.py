"""A module for each study, named after it, with `convert(recording) -> list[Trial]`."""

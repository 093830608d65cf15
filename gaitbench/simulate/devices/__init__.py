"""The device spoils what the body gives it: mounting, sampling, sensor errors, logging."""

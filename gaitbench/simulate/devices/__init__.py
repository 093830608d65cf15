"""The device model: mounting, sampling, sensor errors and logging faults."""

"""A test bench for wearable-sensor gait algorithms."""

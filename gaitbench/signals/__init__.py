"""Signal processing: filters, resampling, orientation, and the checks run on every stream."""

"""Measuring a base's `tracking_error` and `process_noise` from a short drive."""

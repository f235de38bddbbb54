"""Measuring a base's `tracking_error`, `velocity_error` and `process_noise` from a short drive."""

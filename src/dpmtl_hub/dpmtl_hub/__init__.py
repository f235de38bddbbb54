"""dpmtl's Kalman filter on private reports."""

"""The rclpy plumbing that dpmtl's nodes share: start-up, parameters and public messages."""

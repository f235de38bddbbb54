"""The robot's side of dpmtl: private reports, plan tracking and the safety stop."""

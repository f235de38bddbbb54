"""Where a robot can be, and how soon. Every bound here errs in the robot's favour."""

"""What every side of a mission must agree on. Imports neither ROS nor a solver."""

"""A run in RViz: what to draw, free of ROS; the node that publishes it; RViz's configuration."""

"""The judge of a ROS run: it hears both domains, and writes the run folder."""

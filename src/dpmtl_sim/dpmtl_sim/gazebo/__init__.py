"""Gazebo Harmonic as the simulator: its world, its robots, its bridge, and what it lacks."""

READY = "Gazebo is running, with every robot in it"
"""The guard node prints this when the agents may start."""

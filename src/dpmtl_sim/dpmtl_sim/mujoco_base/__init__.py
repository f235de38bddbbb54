"""Simulated bases: a scenario's robots in one MuJoCo world, behind a real base's topics."""

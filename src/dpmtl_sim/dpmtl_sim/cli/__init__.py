"""The subcommand that this package supplies, and the entry of `ros2 run dpmtl_sim dpmtl`."""

from dpmtl.cli import main

__all__ = ["main"]

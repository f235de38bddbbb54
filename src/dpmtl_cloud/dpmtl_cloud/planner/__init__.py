"""The planner: least effort such that a formula holds throughout the tubes."""

from dpmtl_cloud.planner.anytime import plan

__all__ = ["plan"]

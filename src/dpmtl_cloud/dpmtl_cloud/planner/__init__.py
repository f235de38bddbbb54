"""The planner: least effort such that a formula holds throughout the tubes."""

from dpmtl_cloud.planner.anytime import plan, write_model

__all__ = ["plan", "write_model"]

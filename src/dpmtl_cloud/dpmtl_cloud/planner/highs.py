"""HiGHS, set up so that solves may run in several threads and in forked processes."""

from collections.abc import Mapping
from typing import Any

import highspy

from dpmtl_cloud.planner.budget import Budget

SIMPLEX = {
    "presolve": "off",
    "solver": "simplex",
    "simplex_scale_strategy": 0,
    "simplex_dual_edge_weight_strategy": 1,
    "primal_feasibility_tolerance": 1e-9,
}
"""For small linear programs that are solved again after rows are added."""


def new_highs(options: Mapping[str, object]) -> Any:
    """A silent solver. It has no worker threads, which a forked process would wait for in vain."""
    highs = highspy.Highs()
    for option, value in {"output_flag": False, "threads": 1, **options}.items():
        highs.setOptionValue(option, value)
    return highs


def run(highs: Any, budget: Budget) -> Any:
    """Solve within the time that is left, and give the model's status."""
    # The solver's clock runs on from one program to the next.
    highs.setOptionValue("time_limit", highs.getRunTime() + max(budget.left, 0.0))
    failed = highs.run() == highspy.HighsStatus.kError
    if failed and highs.getModelStatus() == highspy.HighsModelStatus.kNotset:
        # The caller's own use of HiGHS has given this thread workers, and their number is fixed.
        highs.setOptionValue("threads", 0)
        highs.run()
    return highs.getModelStatus()

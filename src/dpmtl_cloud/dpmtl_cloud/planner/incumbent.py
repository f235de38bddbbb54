"""The best checked plan of a solve, and the best bound on what a plan can cost."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from dpmtl_cloud.planner.branching.beam_search import GAP
from dpmtl_cloud.planner.budget import Budget
from dpmtl_cloud.planner.checking import checked
from dpmtl_cloud.planner.geometry.paths import Inputs, effort
from dpmtl_cloud.planner.model.circuit import SLACK
from dpmtl_cloud.planner.specification import Specification
from dpmtl_cloud.problem import PlanResult, Status

Listener = Callable[[PlanResult], None]


class Incumbent:
    """Nothing becomes the plan without passing the check."""

    def __init__(self, spec: Specification, budget: Budget, listener: Listener | None) -> None:
        self._spec, self._budget, self._listener = spec, budget, listener
        self._plan: PlanResult | None = None
        self._refused = math.nan
        self.lower_bound = 0.0
        """Infinite if it is proved that the model has no solution."""
        self.check_seconds = 0.0

    def __bool__(self) -> bool:
        return self._plan is not None

    @property
    def cost(self) -> float:
        """Infinite while there is no plan."""
        return math.inf if self._plan is None else self._plan.cost or 0.0

    @property
    def inputs(self) -> Inputs:
        """Of the plan, or nothing."""
        return {name: one.inputs for name, one in self._plan.motions.items()} if self._plan else {}

    @property
    def is_decided(self) -> bool:
        """Whether the plan is proved optimal, or it is proved that there is none."""
        if not self._plan:
            return self.lower_bound == math.inf
        return self.cost - self.lower_bound <= 2 * GAP * self.cost + 20 * SLACK * len(
            self._spec.names
        )

    def offer(self, inputs: Inputs, tie: bool = False) -> bool:
        """Take these inputs if they are a cheaper plan, or with `tie` one as cheap."""
        cost, begun = effort(inputs), self._budget.elapsed
        if not inputs or cost == self._refused or not cost < self.cost + (1e-9 if tie else -1e-9):
            return False
        held = self.inputs
        if held and all(np.abs(inputs[name] - held[name]).max(initial=0) < 1e-9 for name in held):
            return False
        motions = checked(self._spec, inputs)
        self.check_seconds = self._budget.elapsed - begun
        if motions is None:
            self._refused = cost
            return False
        cheaper = cost < self.cost - 1e-9
        first = self._plan.first_plan_seconds if self._plan else self._budget.elapsed
        self._plan = PlanResult(
            Status.FEASIBLE, 0.0, cost if cheaper else self.cost, None, motions, "", first
        )
        if self._listener and cheaper:
            self._listener(self.result())
        return True

    def result(self) -> PlanResult:
        """The plan, which there must be, with what is known of it by now."""
        assert self._plan
        status = Status.OPTIMAL if self.is_decided else Status.FEASIBLE
        bound = min(self.cost, self.lower_bound)
        return replace(self._plan, status=status, seconds=self._budget.elapsed, lower_bound=bound)

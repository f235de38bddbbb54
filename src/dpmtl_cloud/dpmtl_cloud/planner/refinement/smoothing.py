"""Sequential linear programming: a corridor round the paths, its cheapest paths, and again."""

import math
from collections.abc import Sequence

import numpy as np

from dpmtl_cloud.planner.budget import Budget
from dpmtl_cloud.planner.geometry.paths import Paths
from dpmtl_cloud.planner.refinement.corridor import Corridor, trust_radius
from dpmtl_cloud.planner.refinement.spline_program import Ending, SplineProgram
from dpmtl_cloud.planner.refinement.witness import Duty
from dpmtl_cloud.planner.specification import Specification

_WINDOW, _OVERLAP = 160, 40
_LONGEST = 500
"""A longer stretch of steps is solved in overlapping windows."""
_MET = 1e-9


class Smoother:
    """Moves some robots at a time, while the others keep their paths."""

    def __init__(self, spec: Specification, paths: Paths, budget: Budget) -> None:
        self.spec, self.paths, self.budget = spec, paths, budget
        self.radius = trust_radius(spec)
        self.counted = np.ones(paths.spreads.shape[1:], dtype=bool)
        """For each robot, the slots in which its path counts: all, unless it is not planned yet."""
        self.steps = range(spec.problem.first_step, spec.problem.horizon)
        """Those whose inputs may change."""

    def cost(self, agents: Sequence[str]) -> float:
        """Of their present paths."""
        return float(sum(np.abs(self.paths.inputs[name]).sum() for name in agents))

    def mend(self, agents: Sequence[str], duties: Sequence[Duty], rounds: int) -> bool:
        """Turn paths that only roughly keep clear into ones that do. False if that fails."""
        windows = self._windows()
        for index, steps in enumerate(windows):
            before = math.inf
            for _ in range(rounds):
                missed = self._solve(agents, duties, steps, index == len(windows) - 1, True)
                if missed <= _MET:
                    break
                if before * 0.9 < missed < math.inf:
                    return False
                before = missed
            else:
                return False
        return True

    def tighten(self, agents: Sequence[str], duties: Sequence[Duty]) -> None:
        """Make paths that are a plan cheaper, and leave them a plan."""
        for steps in self._windows():
            self._solve(agents, duties, steps, True, False)

    def _windows(self) -> list[range]:
        steps = self.steps
        if len(steps) <= _LONGEST:
            return [steps] if steps else []
        firsts = range(steps.start, steps.stop - _OVERLAP, _WINDOW - _OVERLAP)
        return [range(first, min(first + _WINDOW, steps.stop)) for first in firsts]

    def _solve(
        self,
        agents: Sequence[str],
        duties: Sequence[Duty],
        steps: range,
        rejoin: bool,
        elastic: bool,
    ) -> float:
        problem = self.spec.problem
        ending = Ending.REJOINS if rejoin else Ending.FREE
        if steps.stop == problem.horizon:
            ending = Ending.AT_REST if problem.end_at_rest else Ending.FREE
        self.budget.check()
        rows = Corridor(self.spec, self.paths, agents, steps, self.counted).rows(
            duties, self.radius
        )
        self.budget.work += 3 + len(rows.slack) / 1000
        program = SplineProgram(self.paths, agents, steps, ending, self.budget)
        missed = program.solve(rows, self.radius, elastic)
        if missed is None and elastic:
            # The inputs cannot keep up with the paths, so the corridor says nothing of the answer.
            program.solve(rows, math.inf, elastic)
        return math.inf if missed is None else missed

"""Large-neighbourhood search: change a few robots' paths, and keep the change if it is cheaper.

The kinds of change are drawn in proportion to what they have gained lately for their work.
"""

import random
from collections.abc import Callable, Iterator

import numpy as np

from dpmtl_cloud.planner.checking import meets_tasks
from dpmtl_cloud.planner.geometry.paths import Inputs, effort
from dpmtl_cloud.planner.improvement.rerouting import Rerouting
from dpmtl_cloud.planner.improvement.tightening import JOINT_STEPS, SETTLED, Tightening
from dpmtl_cloud.planner.refinement.smoothing import Smoother
from dpmtl_cloud.planner.routing.router import Router


class NeighbourhoodSearch:
    """Improves the smoother's paths, which must be a plan. With no router it only tightens them."""

    def __init__(self, smoother: Smoother, router: Router | None, best: Inputs) -> None:
        self._smoother, self._router = smoother, router
        self._spec, self._paths, self._budget = smoother.spec, smoother.paths, smoother.budget
        self.plan = Tightening(smoother, best)
        """Its `best` inputs may be replaced between turns."""

    def run(self) -> Iterator[None]:
        """Yields after each change that was tried."""
        names, plan, chance = self._spec.names, self.plan, random.Random(0)
        yield from self._tighten_all()
        if not self._router:
            return
        routes = Rerouting(self._smoother, self._router, plan)
        kinds = [plan.alone, routes.reroute, routes.retime, routes.reschedule]
        if any(self._spec.separations.values()):
            kinds += [plan.together, routes.dodge, routes.give_way, routes.evict]
        gains, works = np.full(len(kinds), 0.002 * effort(plan.best)), np.full(len(kinds), 50.0)
        while effort(plan.best) > 0:
            rates = gains / works + 0.1 * (gains / works).max() + 1e-30
            (kind,) = chance.choices(range(len(kinds)), rates / works)
            (name,) = chance.choices(names, [routes.excess(name) for name in names])
            before = self._budget.work
            gains[kind] += 0.2 * (self._try(kinds[kind], name) - gains[kind])
            works[kind] += 0.2 * (self._budget.work - before + 1 - works[kind])
            yield

    def _tighten_all(self) -> Iterator[None]:
        names, plan = self._spec.names, self.plan
        unsettled = list(names)
        for _ in range(3):
            costs = {name: plan.cost(name) for name in unsettled}
            for name in sorted(unsettled, key=plan.cost, reverse=True):
                self._try(plan.alone, name)
                yield
            if 1 < len(names) <= JOINT_STEPS / len(self._smoother.steps):
                self._try(plan.together, max(names, key=plan.cost))
            unsettled = [name for name in costs if plan.cost(name) < costs[name] * (1 - SETTLED)]

    def _try(self, change: Callable[[str], bool], name: str) -> float:
        """Make a change, and keep it if it is a cheaper plan. Gives the gain."""
        paths, spec = self._paths, self._spec
        for other in spec.names:
            if paths.inputs[other] is not self.plan.best[other]:
                paths.drive(other, self.plan.best[other])
        self._smoother.counted[:] = True
        self._budget.work += 1
        if not change(name):
            return 0.0
        moved = [other for other in spec.names if paths.inputs[other] is not self.plan.best[other]]
        gain = sum(map(self.plan.cost, moved)) - self._smoother.cost(moved)
        if gain < -1e-10 or not meets_tasks(paths, spec.tasks_of(moved, self._smoother.steps)):
            return 0.0
        self.plan.best = self.plan.best | {other: paths.inputs[other] for other in moved}
        return max(gain, 0.0)

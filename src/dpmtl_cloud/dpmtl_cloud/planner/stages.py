"""The stages of a solve. Each is a generator that yields after a small piece of work."""

import math
from collections.abc import Iterator, Mapping
from functools import cached_property
from itertools import product

from dpmtl_cloud.planner.branching.decomposition import FEW
from dpmtl_cloud.planner.branching.groups import GroupSearch
from dpmtl_cloud.planner.budget import Budget
from dpmtl_cloud.planner.geometry.paths import Paths, effort
from dpmtl_cloud.planner.improvement.neighbourhoods import NeighbourhoodSearch
from dpmtl_cloud.planner.incumbent import Incumbent
from dpmtl_cloud.planner.model.encoding import Model, Scope, encode
from dpmtl_cloud.planner.refinement.smoothing import Smoother
from dpmtl_cloud.planner.refinement.witness import witness
from dpmtl_cloud.planner.routing.prioritised import PrioritisedPlanning
from dpmtl_cloud.planner.routing.router import Router
from dpmtl_cloud.planner.specification import Specification
from dpmtl_core.arrays import Array

_SMALL, _AFFORDABLE = (50_000, 400), (400_000, 1_000)
_SMALL_REPLAN = (20_000, 120)
"""The most rows and steps of a whole model."""
_FEW_OBSTACLES = 8
_REPLAN_STEPS = 40
"""A re-plan of a larger problem changes so many steps, and rejoins the previous plan."""
_QUANTILES = (0.9, 0.5, 0.0)
"""Of the margins, for one roadmap after another."""
_BOUND_WORK = 100


class Stages:
    """What the stages share: the paths, the incumbent, and the whole model if there is one."""

    def __init__(
        self, spec: Specification, paths: Paths, incumbent: Incumbent, budget: Budget
    ) -> None:
        self.spec, self.paths, self.incumbent, self._budget = spec, paths, incumbent, budget
        problem = spec.problem
        self.steps = range(problem.first_step, problem.horizon)
        """Those that may change."""
        self._size = spec.size(), len(self.steps)
        self.can_route = paths.are_robots and problem.workspace is not None and len(self.steps) > 1
        few = len(spec.names) <= FEW or len(spec.groups) == 1
        fits = self._fits(_SMALL_REPLAN if problem.first_step else _SMALL)
        self.is_small = not self.can_route or (few and fits)
        """Whether branch and bound on the whole model takes part."""
        self.is_open_floor = self.is_small and (
            not self.can_route or len(spec.shapes.corners) <= _FEW_OBSTACLES
        )
        """Whether it comes first."""
        if problem.first_step and not self.is_small:
            self.steps = self.steps[:_REPLAN_STEPS]
        self.refuted: Model | None = None
        """A model, of all or part of the problem, that is proved to have no solution."""
        self.routing_failed = False
        self._routers: dict[float, Router] = {}
        self._quantile = _QUANTILES[0]
        self._local: NeighbourhoodSearch | None = None

    @property
    def is_affordable(self) -> bool:
        """Whether the whole model can be built at all."""
        return self.is_small or self._fits(_AFFORDABLE)

    @cached_property
    def whole(self) -> GroupSearch:
        """Branch and bound on the whole model, made round the paths as they are then."""
        paths = self.paths if self.is_small else Paths(self.spec.problem)
        model = encode(paths, self.spec.clauses(), check_time=self._budget.check)
        self._budget.work += len(model.circuit.kinds) / 500
        return GroupSearch(model, self._budget)

    @cached_property
    def smoother(self) -> Smoother:
        """For robots only."""
        smoother = Smoother(self.spec, self.paths, self._budget)
        smoother.steps = self.steps
        return smoother

    def resume(self, states: Mapping[str, Array]) -> None:
        """Make a plan that is like these paths, if that is easy."""
        spec, paths = self.spec, self.paths
        for name, own in states.items():
            paths.retrace(name, own)
        if self.is_small:
            self.whole.follow(self.whole.model.fleet.on(paths))
            self._take_from_whole()
        if self.incumbent.offer(paths.inputs) or self.incumbent or not self.can_route:
            return
        duties = witness(paths, spec.tasks_of(spec.names, self.steps))
        if all(self.smoother.mend([name], duties, 3) for name in spec.names):
            self.incumbent.offer(paths.inputs)

    def branching(self) -> Iterator[None]:
        """Branch and bound on the whole model."""
        unfinished, followed = True, math.inf
        while unfinished:
            if self.incumbent.cost < 0.95 * min(followed, self.whole.cost):
                followed = self.incumbent.cost
                self.whole.follow(self.whole.model.fleet.points(self.incumbent.inputs))
            unfinished = self.whole.advance()
            self._take_from_whole()
            yield

    def routing(self) -> Iterator[None]:
        """Prioritised planning, until there is a plan or it has failed in several ways."""
        if not self.can_route or self.spec.problem.first_step:
            return
        margins = self.paths.position_margins
        quantiles = _QUANTILES if margins.max() > 1.02 * margins.min() else _QUANTILES[:1]
        for attempt, quantile in product(range(0, 48, 6), quantiles):
            planning = PrioritisedPlanning(self.smoother, self._router(quantile), attempt)
            yield from planning.run()
            if planning.is_done and (self.incumbent.offer(self.paths.inputs) or self.incumbent):
                return
            self.routing_failed = True
            yield

    def improving(self) -> Iterator[None]:
        """Large-neighbourhood search from the incumbent, whichever stage finds that."""
        if not self.can_route:
            return
        router = None
        if not self.spec.problem.first_step:
            router = self._router(self._quantile)
        self._local = local = NeighbourhoodSearch(self.smoother, router, self.incumbent.inputs)
        # A check takes about as long as this much work, so most improvements go unchecked a while.
        pause, checked_at = len(self.spec.names) * len(self.steps) / 5, self._budget.work
        for _ in local.run():
            if self._budget.work > checked_at + pause:
                self.flush()
                checked_at = self._budget.work
            yield
            if self.incumbent.cost < effort(local.plan.best):
                local.plan.best = dict(self.incumbent.inputs)

    def bounding(self) -> Iterator[None]:
        """A lower bound, or a proof that there is no plan, from each group's tasks alone."""
        spec, total = self.spec, 0.0
        alone: dict[str, Array] = {}
        if spec.problem.first_step or len(self.steps) > _AFFORDABLE[1]:
            return
        paths = Paths(spec.problem)
        for group in spec.groups:
            tasks = [task for task in spec.tasks if task.agents <= set(group)]
            model = encode(paths, tasks, Scope(group, self.steps), self._budget.check)
            self._budget.work += len(model.circuit.kinds) / 500 + len(self.steps) ** 2 / 3000
            search, stop = GroupSearch(model, self._budget), self._budget.work + _BOUND_WORK
            while self._budget.work < stop and search.advance():
                yield
            total += search.lower_bound
            alone |= search.best
            self.bound(total, model)
            yield
        if len(alone) == len(spec.names):
            self.incumbent.offer(alone)

    def flush(self) -> None:
        """Check what the large-neighbourhood search has found since the last check."""
        if self._local and not self.incumbent.offer(self._local.plan.best, tie=True):
            self._local.plan.best = dict(self.incumbent.inputs)

    def shorten(self) -> None:
        """Among plans as cheap as the incumbent, prefer one that drives less far."""
        search = self.__dict__.get("whole")
        if (
            search
            and self.paths.are_robots
            and search.cost <= self.incumbent.cost + 1e-9 < math.inf
        ):
            self.incumbent.offer(search.shortened(), tie=True)

    def bound(self, bound: float, model: Model) -> None:
        """Take note of a lower bound, which was proved on this model."""
        self.incumbent.lower_bound = max(self.incumbent.lower_bound, bound)
        if bound == math.inf:
            self.refuted = self.refuted or model

    def _take_from_whole(self) -> None:
        self.bound(self.whole.lower_bound, self.whole.model)
        if self.whole.cost < self.incumbent.cost:
            self.incumbent.offer(self.whole.best)

    def _router(self, quantile: float) -> Router:
        if quantile not in self._routers:
            self._routers[quantile] = Router(self.smoother, quantile)
        self._quantile = quantile
        return self._routers[quantile]

    def _fits(self, limits: tuple[int, int]) -> bool:
        return self._size[0] <= limits[0] and self._size[1] <= limits[1]

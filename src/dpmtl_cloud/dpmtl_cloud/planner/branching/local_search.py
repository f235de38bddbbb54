"""Local search: plans that make nearly the choices of a known one."""

import random
from collections.abc import Generator, Iterator
from itertools import combinations, product

import numpy as np

from dpmtl_cloud.planner.branching.beam_search import BeamSearch
from dpmtl_cloud.planner.branching.branches import Branch, Guide
from dpmtl_cloud.planner.branching.relaxation import Relaxation
from dpmtl_cloud.planner.model.circuit import SLACK, Kind
from dpmtl_cloud.planner.model.kinematics import resampled
from dpmtl_core.arrays import Array

_MOST_SHIFTS = 100
_LEAPS = 4
"""A descent starts from the best of this many."""
_WORK = 80
"""For searching one neighbourhood."""

_Shift = tuple[tuple[int, ...], int, int]
"""Which steps move, by how many, and for which agent (past the last one: for all)."""


class LocalSearch:
    """Descends by shifting events in time, then leaps to other choices and descends again."""

    def __init__(self, relaxation: Relaxation, chance: random.Random) -> None:
        self._relaxation, self._chance = relaxation, chance
        self._movers = [relaxation.fleet.movers[name] for name in relaxation.agents]
        self._choices = relaxation.circuit.kinds > Kind.ALL
        self._timed = relaxation.circuit.kinds == Kind.WHEN
        self._sides = relaxation.circuit.kinds == Kind.SIDE
        self._visited: set[float] = set()

    def around(self, best: Branch) -> Iterator[Branch | None]:
        """What each small piece of work finds, without end."""
        best = yield from self._descent(best, best.cost)
        while True:
            leaps = []
            for _ in range(_LEAPS):
                yield (leap := self._leap(best))
                if leap and _mark(leap) not in self._visited:
                    leaps.append(leap)
            if leaps:
                found = yield from self._descent(min(leaps, key=_mark), best.cost)
                best = min(best, found, key=_mark)

    def _descent(self, here: Branch, record: float) -> Generator[Branch | None, None, Branch]:
        lucky: list[_Shift] = []
        while _mark(here) not in self._visited:
            self._visited.add(_mark(here))
            points, found = self._relaxation.points(here.inputs), None
            for shift, values in self._shifts(here, points, lucky):
                yield (found := self._best(Guide(values, self._choices), here.cost, 0))
                if found:
                    lucky = [shift]
                    break
            if not found and self._sides.any() and here.cost < 1.15 * record:
                guide = Guide(self._relaxation.circuit.values(points), self._choices & ~self._sides)
                yield (found := self._best(guide, here.cost, _WORK))
            here = found or here
        return here

    def _leap(self, best: Branch) -> Branch | None:
        circuit, fleet, chance = self._relaxation.circuit, self._relaxation.fleet, self._chance
        values = self._relaxation.values(best.inputs)
        step = chance.randint(fleet.first_step, fleet.last_step)
        if self._timed.any() and chance.random() < 0.7:
            # Any plan will do that makes a stretch of the mission's choices afresh, at random.
            kept = self._timed & (np.abs(circuit.deadlines - step) > chance.randint(5, 40))
            return self._best(Guide(values, kept, chance), 3 * best.cost, _WORK, first=True)
        far = np.abs(circuit.deadlines - step) > chance.randint(2, 10)
        return self._best(Guide(values, self._choices & far), best.cost, _WORK)

    def _best(self, guide: Guide, cost: float, work: float, first: bool = False) -> Branch | None:
        tree = BeamSearch(self._relaxation, guide, cost)
        tree.advance(work, first)
        return tree.best

    def _shifts(
        self, here: Branch, points: Array, lucky: list[_Shift]
    ) -> Iterator[tuple[_Shift, Array]]:
        """The circuit's values for the same paths, with some events a step earlier or later."""
        circuit, first_step = self._relaxation.circuit, self._relaxation.fleet.first_step
        events = sorted({step - first_step for step in here.events if step > first_step})
        owners = range(len(self._movers) + (len(self._movers) > 1))
        ends = list(combinations(range(len(events) + 1), 2))
        ends = self._chance.sample(ends, min(len(ends), _MOST_SHIFTS))
        runs = {tuple(events[first:stop]) for first, stop in ends}
        # The visits to one place hold each other by their windows, so they move together too.
        places: dict[int, set[int]] = {}
        for choice in here.choices:
            if (at := int(circuit.steps[choice]) - first_step) in events:
                places.setdefault(int(circuit.families[choice]), set()).add(at)
        runs |= {tuple(sorted(visits)) for visits in places.values()}
        if self._sides.any():
            # Corners are passed at a step too.
            values = circuit.values(points)
            tight = [row for row in here.rows if values[row] < 100 * SLACK]
            runs |= {(int(circuit.steps[row]) - first_step,) for row in tight}
        shifts = list(product(sorted(runs), (1, -1), owners))
        self._chance.shuffle(shifts)
        again = [(tuple(step + by for step in run), by, whose) for run, by, whose in lucky]
        for shift in again + shifts[:_MOST_SHIFTS]:
            if (warped := self._warped(points, events, shift)) is not None:
                yield shift, circuit.values(warped)

    def _warped(self, points: Array, events: list[int], shift: _Shift) -> Array | None:
        run, by, whose = shift
        stride, steps = self._relaxation.fleet.stride, len(self._movers[0].input_low)
        knots = [0, *sorted({*events, *run}), steps + 1]
        moved = [knot + by * (knot in run) for knot in knots]
        if run[0] < 1 or run[-1] > steps or moved != sorted(moved):
            return None
        at = np.interp(np.arange(steps * stride + 1) / stride, moved, knots).clip(0, steps)
        warped = points.copy()
        for mover in self._movers[whose : whose + 1] or self._movers:
            path = points[mover.place].reshape(-1, mover.size)
            warped[mover.place] = resampled(path, at * stride).ravel()
        return warped


def _mark(plan: Branch) -> float:
    """Plans of one cost are almost always the same plan."""
    return round(plan.cost, 7)

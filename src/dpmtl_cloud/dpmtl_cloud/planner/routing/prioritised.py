"""Prioritised planning: group after group, each round those before it.

A group that finds no way evicts the robots that are in it, and they are planned again later.
"""

import math
from collections import Counter, deque
from collections.abc import Iterator, Sequence

import numpy as np

from dpmtl_cloud.planner.refinement.smoothing import Smoother
from dpmtl_cloud.planner.routing.router import Router, Wish
from dpmtl_cloud.planner.routing.timing import Drive

_MOST_ATTEMPTS = 6


class PrioritisedPlanning:
    """Fills the smoother's paths with a first plan."""

    def __init__(self, smoother: Smoother, router: Router, first_attempt: int = 0) -> None:
        self._smoother, self._router, self._spec = smoother, router, smoother.spec
        self._attempts = Counter(dict.fromkeys(self._spec.names, first_attempt))
        self._first_attempt = first_attempt
        self.wishes: dict[str, Wish] = {}
        """By the first robot of each group."""
        self.is_done = False

    def run(self) -> Iterator[None]:
        """Yields after each piece of work. It ends when it `is_done`, or has given up."""
        spec = self._spec
        for group in spec.groups:
            self.lift(group)
        for group in spec.groups:
            if not self._rethink(group):
                return
            yield
        group_of = {name: group for group in spec.groups for name in group}
        queue = deque(sorted(spec.groups, key=lambda group: -max(map(self._haste, group))))
        for _ in range(8 * len(spec.groups) + 12):
            if not queue:
                self.is_done = True
                return
            group = queue.popleft()
            blamed = self.settle(group, self.wishes[group[0]])
            yield
            if blamed is not None:
                evicted = {
                    group_of[name][0]: group_of[name] for name in blamed if name not in group
                }
                for other in (group, *evicted.values()):
                    self.lift(other)
                queue.extend(other for other in evicted.values() if other not in queue)
                queue.appendleft(group)
                if (self._attempts[group[0]] > 1 or not evicted) and not self._rethink(group):
                    return
                self._attempts[group[0]] += bool(evicted)

    def lift(self, group: Sequence[str]) -> None:
        """Take robots' paths away. Others still leave them the time to get off their starts."""
        paths, problem = self._smoother.paths, self._spec.problem
        for name in group:
            paths.drive(name, np.zeros_like(paths.inputs[name]))
            steps = Drive.of(problem, name).duration(4 * self._router.floors[name].clearance)
            self._smoother.until[paths.number[name]] = (
                2 * min(math.ceil(steps), problem.horizon // 8) + 1
            )

    def settle(self, group: Sequence[str], wish: Wish) -> list[str] | None:
        """Place a group's robots. If one finds no way: those in its way."""
        smoother = self._smoother
        for name in sorted(group, key=lambda name: -_length(wish, name)):
            if not self._router.place(name, wish, rounds=4 + self._attempts[group[0]]):
                return self._router.in_the_way(name)
            smoother.until[smoother.paths.number[name]] = 2 * self._spec.problem.horizon + 1
        return None

    def _rethink(self, group: Sequence[str]) -> bool:
        for _ in range(_MOST_ATTEMPTS):
            wish = self._router.wish(group, self._attempts[group[0]])
            self._attempts[group[0]] += 1
            if wish:
                self.wishes[group[0]] = wish
                return True
        return False

    def _haste(self, name: str) -> float:
        wish = next(one for one in self.wishes.values() if name in one.positions)
        return _length(wish, name) / min(Drive.of(self._spec.problem, name).speed, 1e3)


def _length(wish: Wish, name: str) -> float:
    return float(np.linalg.norm(np.diff(wish.positions[name], axis=0), axis=1).sum())

"""Prioritised planning: group after group, each round those before it.

A group that finds no way evicts the robots that are in it, and they are planned again later.
"""

from collections import Counter, deque
from collections.abc import Iterator, Sequence

import numpy as np

from dpmtl_cloud.planner.refinement.smoothing import Smoother
from dpmtl_cloud.planner.routing.bookings import Bookings
from dpmtl_cloud.planner.routing.router import Router
from dpmtl_cloud.planner.routing.timing import Drive
from dpmtl_cloud.planner.routing.wishes import Wish

_MOST_ATTEMPTS = 6


class PrioritisedPlanning:
    """Fills the smoother's paths with a first plan."""

    def __init__(self, smoother: Smoother, router: Router, first_attempt: int = 0) -> None:
        self._smoother, self._router, self._spec = smoother, router, smoother.spec
        self._attempts = Counter(dict.fromkeys(self._spec.names, first_attempt))
        self._bookings = Bookings(self._spec, router.floors)
        self._wishes: dict[str, Wish] = {}
        self.is_done = False

    def run(self) -> Iterator[None]:
        """Yields after each piece of work. It ends when it `is_done`, or has given up."""
        spec = self._spec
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
            blamed = self._settle(group)
            yield
            if blamed is None:
                continue
            evicted = {group_of[name][0]: group_of[name] for name in blamed if name not in group}
            for other in evicted.values():
                self._lift(other, booked=other not in queue)
            queue.extend(other for other in evicted.values() if other not in queue)
            queue.appendleft(group)
            if evicted and self._attempts[group[0]] <= 1:
                self._attempts[group[0]] += 1
                self._lift(group, booked=True)
            elif not self._rethink(group):
                return

    def _lift(self, group: Sequence[str], booked: bool) -> None:
        """Take robots' paths away. Others still leave them their starts a while, and `booked`."""
        for name in group:
            who, positions = (
                self._smoother.paths.number[name],
                self._wishes[name].positions[name].copy(),
            )
            counted, leaves = (
                self._smoother.counted[who],
                2 * self._bookings.time_to_leave(name) + 1,
            )
            counted[:] = self._bookings.slots[who] & booked
            counted[:leaves], counted[leaves : leaves + 6] = True, False
            positions[: leaves + 2] = positions[0]
            self._router.follow(name, positions)

    def _settle(self, group: Sequence[str]) -> list[str] | None:
        """Place a group's robots. If one finds no way: those in its way."""
        smoother, rounds = self._smoother, 4 + self._attempts[group[0]]
        for name in sorted(group, key=lambda name: -self._length(name)):
            if not self._router.place(name, self._wishes[name], rounds):
                return self._router.in_the_way(name)
            smoother.counted[smoother.paths.number[name]] = True
        return None

    def _rethink(self, group: Sequence[str]) -> bool:
        for _ in range(_MOST_ATTEMPTS):
            wish = self._router.wishes.make(group, self._attempts[group[0]], self._bookings)
            self._attempts[group[0]] += 1
            if wish:
                for name in group:
                    self._wishes[name] = wish
                    self._bookings.book(name, wish.positions[name], wish.duties)
                self._lift(group, booked=True)
                return True
        return False

    def _haste(self, name: str) -> float:
        return self._length(name) / min(Drive.of(self._spec.problem, name).speed, 1e3)

    def _length(self, name: str) -> float:
        moves = np.diff(self._wishes[name].positions[name], axis=0)
        return float(np.linalg.norm(moves, axis=1).sum())

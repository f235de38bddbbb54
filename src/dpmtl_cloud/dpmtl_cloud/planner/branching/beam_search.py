"""Branch and bound: depth first for an incumbent, then beam search with an ever wider beam.

Each pass goes through the mission in order of time. It splits only the best few branches of each
stage, and of those that have the same things left to do: a dynamic programme over the times of
visits. What the beam passes over waits for the next pass, so the search is complete.
"""

import heapq
import math
from collections import Counter
from itertools import chain, count

from dpmtl_cloud.planner.branching.branches import Branch, Brancher, Guide
from dpmtl_cloud.planner.branching.relaxation import Relaxation
from dpmtl_cloud.planner.model.circuit import SLACK

GAP = 1e-4
"""A branch is dropped when it cannot be cheaper than the best plan by this share of its cost."""

_MOST_DEAD_ENDS = 10
_MOST_BRANCHES = 100_000


def to_beat(cost: float) -> float:
    """What a plan must cost less than, to be worth finding when one of `cost` is known."""
    return cost * (1 - GAP) - 10 * SLACK


class BeamSearch:
    """The search for inputs that meet the relaxation's circuit and cost less than `cost`."""

    def __init__(
        self, relaxation: Relaxation, guide: Guide | None = None, cost: float = math.inf
    ) -> None:
        self.best: Branch | None = None
        self._budget = relaxation.budget
        self._brancher = Brancher(relaxation, guide, to_beat(cost))
        self._pass = self._dead_ends = 0
        self._stack: list[Branch] = []
        self._queue: list[tuple[tuple[int, ...], float, int, Branch]] = []
        self._waiting: list[Branch] = []
        self._split: Counter[object] = Counter()
        self._tickets = count()
        if root := self._brancher.root():
            self._stack = self._unfinished([root])

    @property
    def finished(self) -> bool:
        """Whether no branch is left."""
        return not (self._stack or self._queue or self._waiting)

    @property
    def lower_bound(self) -> float:
        """No plan is cheaper; infinite if there is none. With a guide: none that follows it."""
        left = chain(self._stack, self._waiting, (entry[-1] for entry in self._queue))
        return min(chain([self._brancher.given_up], (branch.cost for branch in left)))

    def beat(self, cost: float) -> None:
        """Look only for plans that cost less than this."""
        self._brancher.cutoff = min(self._brancher.cutoff, to_beat(cost))

    def advance(self, work: float, first: bool = False) -> None:
        """Search for about this much work; if `first`, only until a plan is found."""
        stop = self._budget.work + work
        while not self.finished and self._budget.work < stop and not (first and self.best):
            self._budget.check()
            if self._stack:
                self._descend()
            elif self._queue:
                self._visit()
            else:
                self._widen()

    def _descend(self) -> None:
        branch = self._stack[-1]
        children = self._children(branch, branch.tried + 1, branch.tried + 3, self._stack)
        self._stack += sorted(children, key=lambda child: -child.rank)
        self._dead_ends += not children
        if self.best or self._dead_ends > _MOST_DEAD_ENDS:
            self._waiting, self._stack = self._stack, []

    def _visit(self) -> None:
        branch = heapq.heappop(self._queue)[-1]
        self._waiting.append(branch)
        alike = (branch.stage, branch.outlook)
        if self._split[branch.stage] >= 2 ** max(0, self._pass - 1):
            return
        if self._split[alike] >= 2 ** max(0, self._pass - 3):
            return
        self._split.update((branch.stage, alike))
        times, others = 2 ** (self._pass + 1) - 1, 2 ** (self._pass + 1) + 1
        if not branch.choices:
            times *= 10  # The lower bound stays at the root's until all of its options are tried.
        for child in self._children(branch, times, others, self._waiting):
            self._enqueue(child)

    def _children(
        self, branch: Branch, times: int, others: int, home: list[Branch]
    ) -> list[Branch]:
        """Split the last branch of `home`. It stays there for as long as it has options left."""
        brancher, tried = self._brancher, branch.tried
        if branch.cost >= brancher.cutoff:
            brancher.give_up(home.pop())
            return []
        try:
            children = brancher.split(branch, times, others, insist=brancher.cutoff == math.inf)
        except BaseException:
            branch.tried = tried
            raise
        if brancher.is_spent(branch):
            home.pop()
        return self._unfinished(children)

    def _unfinished(self, branches: list[Branch]) -> list[Branch]:
        """Those that are not plans. The best plan is kept."""
        for branch in branches:
            if branch.gate is None:
                self._brancher.give_up(branch)
                self.beat(branch.cost)
                if self.best is None or branch.cost < self.best.cost:
                    self.best = branch
        return [branch for branch in branches if branch.gate is not None]

    def _widen(self) -> None:
        self._pass = min(self._pass + 1, 30)
        self._split.clear()
        self._waiting.sort(key=lambda branch: branch.cost)
        for place, branch in enumerate(self._waiting):
            if place < _MOST_BRANCHES and branch.cost < self._brancher.cutoff:
                self._enqueue(branch)
            else:
                self._brancher.give_up(branch)
        self._waiting = []

    def _enqueue(self, branch: Branch) -> None:
        heapq.heappush(self._queue, (branch.stage, branch.rank, next(self._tickets), branch))

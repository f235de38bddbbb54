"""The search for one group of agents: branch and bound, and local search on what it finds."""

import math
import random
from collections.abc import Iterator

from dpmtl_cloud.planner.branching.beam_search import BeamSearch, to_beat
from dpmtl_cloud.planner.branching.branches import Branch, Guide
from dpmtl_cloud.planner.branching.detours import detour
from dpmtl_cloud.planner.branching.local_search import LocalSearch
from dpmtl_cloud.planner.branching.relaxation import Relaxation
from dpmtl_cloud.planner.model.circuit import Kind
from dpmtl_core.arrays import Array

_SLICE = 40
_LOCAL_SHARE = 1.0
"""Work for local search, for each unit that branch and bound does."""
_LOCAL_REWARD = 25
"""Work for local search after a better plan, for each of its first four events."""


class Search:
    """The best inputs known for a relaxation's circuit, and a bound on the best there are."""

    def __init__(self, relaxation: Relaxation, chance: random.Random) -> None:
        self.relaxation = relaxation
        self.best: Branch | None = None
        self._tree: BeamSearch | None = None
        self._moves: Iterator[Branch | None] = iter(())
        self._local = LocalSearch(relaxation, chance)
        self._chance = chance
        self._local_work = 0.0

    @property
    def cost(self) -> float:
        """Of the best inputs; infinite while there are none."""
        return self.best.cost if self.best else math.inf

    @property
    def inputs(self) -> dict[str, Array]:
        """The best inputs by agent, or nothing."""
        return self.relaxation.split(self.best.inputs) if self.best else {}

    @property
    def events(self) -> tuple[int, ...]:
        """The steps that the best inputs choose for things to happen at."""
        return self.best.events if self.best else ()

    @property
    def lower_bound(self) -> float:
        """Infinite if it is proved that nothing meets the circuit."""
        return min(self.cost, self._tree.lower_bound if self._tree else 0.0)

    @property
    def finished(self) -> bool:
        """Whether searching on would be of no use."""
        return to_beat(self.cost) <= 0 or bool(self._tree and self._tree.finished)

    def spend(self, work: float, first: bool = False) -> None:
        """Search for about this much work; if `first`, only until there is a plan."""
        budget = self.relaxation.budget
        stop = budget.work + work
        while budget.work < stop and not self.finished and not (first and self.best):
            self._advance()

    def _advance(self) -> None:
        """Local search goes on for as long as it pays, then takes turns with the tree."""
        budget = self.relaxation.budget
        before = budget.work
        if self.best and self._local_work > 0:
            budget.check()
            budget.work += 0.1
            self._keep(next(self._moves))
            self._local_work -= budget.work - before
            return
        self._tree = self._tree or BeamSearch(self.relaxation, cost=self.cost)
        self._tree.beat(self.cost)
        try:
            self._tree.advance(_SLICE, first=not self.best)
        finally:
            self.offer(self._tree.best)
        self._local_work += _LOCAL_SHARE * (budget.work - before)

    def follow(self, points: Array) -> bool:
        """Try the choices that `points` make. True if that gave a better plan."""
        circuit = self.relaxation.circuit
        return self.attempt(Guide(circuit.values(points), circuit.kinds > Kind.ALL), 0)

    def untangle(self, points: Array, events: tuple[int, ...], work: float) -> bool:
        """Keep the choices of `points`, but look for sides on which to pass what they run into."""
        circuit, budget, before = self.relaxation.circuit, self.relaxation.budget, self.best
        sides = circuit.kinds == Kind.SIDE
        stop = budget.work + work / 2
        while budget.work < stop:
            if not (bent := detour(self.relaxation, points, events, self._chance)):
                break
            self.attempt(bent, 0)
            if self.best and not before:
                return True
        self.attempt(Guide(circuit.values(points), (circuit.kinds > Kind.ALL) & ~sides), work / 2)
        return self.best is not before

    def attempt(self, guide: Guide | None, work: float) -> bool:
        """Search under `guide` until `work` is done or a first plan found. True if it paid."""
        tree = BeamSearch(self.relaxation, guide, self.cost)
        tree.advance(work, first=not self.best)
        return self.offer(tree.best)

    def offer(self, solution: Branch | None) -> bool:
        """Keep `solution` if it is the best so far."""
        if solution is None or not self._keep(solution):
            return False
        self._moves = self._local.around(solution)
        return True

    def _keep(self, solution: Branch | None) -> bool:
        if solution is None or solution.cost >= self.cost:
            return False
        self.best = solution
        self._local_work = max(self._local_work, _LOCAL_REWARD * min(4, len(solution.events)))
        return True

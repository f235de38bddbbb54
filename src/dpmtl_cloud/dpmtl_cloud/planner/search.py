"""The search for one group of agents: branch and bound, and local search on what it finds."""

import math
import random
from collections.abc import Iterator

from dpmtl_cloud.planner.circuit import Kind
from dpmtl_cloud.planner.neighbours import neighbours
from dpmtl_cloud.planner.relaxation import Relaxation
from dpmtl_cloud.planner.tree import Guide, Solution, Tree, to_beat
from dpmtl_core.arrays import Array

_SLICE = 40
LOCAL = 0.5
CREDIT = 100


class Search:
    """The best inputs known for a relaxation's circuit, and a bound on the best there are."""

    def __init__(self, relaxation: Relaxation) -> None:
        self.relaxation = relaxation
        self.best: Solution | None = None
        self.known_bound = 0.0
        """A lower bound that was found elsewhere."""
        self._tree: Tree | None = None
        self._moves: Iterator[tuple[Guide, float]] = iter(())
        self._chance = random.Random(0)
        self._credit = 0.0

    @property
    def cost(self) -> float:
        """Of the best inputs; infinite while there are none."""
        return self.best.cost if self.best else math.inf

    @property
    def lower_bound(self) -> float:
        """Infinite if it is proved that nothing meets the circuit."""
        return min(self.cost, max(self.known_bound, self._tree.lower_bound if self._tree else 0.0))

    @property
    def finished(self) -> bool:
        """Whether searching on would be of no use."""
        return self.known_bound >= to_beat(self.cost) or bool(self._tree and self._tree.finished)

    def advance(self) -> None:
        """Do a little work. Local search goes on for as long as it pays, then takes turns."""
        budget = self.relaxation.budget
        before = budget.work
        if self.best and self._credit > 0:
            guide, work = next(self._moves)
            self.attempt(guide, work)
            budget.work += 1
            self._credit -= budget.work - before
            return
        self._tree = self._tree or Tree(self.relaxation, cost=self.cost)
        self._tree.cost = min(self._tree.cost, self.cost)
        try:
            self._tree.advance(_SLICE, first=not self.best)
        finally:
            self.offer(self._tree.best)
        self._credit += LOCAL * (budget.work - before)

    def follow(self, points: Array, loosely: float = 0) -> bool:
        """Try the choices that `points` make; or, for this much work, all but those of a side."""
        circuit = self.relaxation.circuit
        followed = circuit.kinds > Kind.ALL
        if loosely:
            followed &= circuit.kinds != Kind.SIDE
        return self.attempt(Guide(circuit.values(points), followed), loosely)

    def attempt(self, guide: Guide | None, work: float) -> bool:
        """Search under `guide` until `work` is done or a first plan found. True if it paid."""
        tree = Tree(self.relaxation, guide, self.cost)
        tree.advance(work, first=not self.best)
        return self.offer(tree.best)

    def offer(self, solution: Solution | None) -> bool:
        """Keep `solution` if it is the best so far."""
        if solution is None or solution.cost >= self.cost:
            return False
        self.best = solution
        self._moves = neighbours(self.relaxation, solution, self._chance)
        self._credit = max(self._credit, CREDIT)
        return True

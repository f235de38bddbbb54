"""Branch and bound on the circuit's choices, in sweeps that widen until nothing is left.

A branch holds the choices made so far and the cheapest inputs under them. It is split on a choice
that those inputs violate, so a choice that holds by itself is never made. A sweep goes through the
mission in order of time and expands only the best few branches of each stage, and of those that
have the same things left to do. Narrow sweeps are a dive, wider ones a dynamic programme over the
times of visits; what they pass over waits for the next, so the search is complete.
"""

import heapq
import math
from collections import Counter
from dataclasses import dataclass
from itertools import count

import numpy as np
from numpy.typing import NDArray

from dpmtl_cloud.planner.circuit import SLACK, Ids, Kind, Mask
from dpmtl_cloud.planner.relaxation import Relaxation, Unsolved
from dpmtl_core.arrays import Array

GAP = 1e-4
"""A plan is optimal when nothing can be cheaper by this share of its cost."""

_NEEDED, _SETTLED = 1, 2
_NEVER = 1 << 30
_MOST_BRANCHES = 100_000
_Duties = NDArray[np.int8]


@dataclass(frozen=True, eq=False)
class Guide:
    """Makes the choices in `followed` as another path does, whose `values` these are."""

    values: Array
    followed: Mask


@dataclass(frozen=True, eq=False)
class Solution:
    """Inputs that meet a circuit."""

    inputs: Array
    cost: float
    events: tuple[int, ...]
    """The steps that were chosen for things to happen at."""


@dataclass(eq=False, slots=True)
class _Branch:
    choices: tuple[int, ...]
    rows: tuple[int, ...]
    inputs: Array
    events: tuple[int, ...]
    depth: int
    """Choices since the last choice of a time."""
    cost: float = 0.0
    gate: int = -1
    stage: tuple[int, int, int] = (0, 0, 0)
    outlook: int = 0
    """Equal for branches that have the same left to do."""
    tried: int = 0


def to_beat(cost: float) -> float:
    """What a plan must cost less than, to be worth finding when one of `cost` is known."""
    return cost * (1 - GAP) - 10 * SLACK


class Tree:
    """The search for inputs that meet the relaxation's circuit and cost less than `cost`."""

    def __init__(
        self, relaxation: Relaxation, guide: Guide | None = None, cost: float = math.inf
    ) -> None:
        self._relaxation, self._circuit, self._guide = relaxation, relaxation.circuit, guide
        self.cost = cost
        self.best: Solution | None = None
        self.sweep = 0
        self._abandoned = math.inf
        self._queue: list[tuple[tuple[int, int, int], float, int, _Branch]] = []
        self._waiting: list[tuple[tuple[int, int, int], float, int, _Branch]] = []
        self._expanded: Counter[object] = Counter()
        self._tickets = count()
        circuit = self._circuit
        self._timed = np.flatnonzero(circuit.kinds == Kind.WHEN)
        self._duties = np.zeros(len(circuit.kinds), dtype=np.int8)
        self._duties[circuit.forced[circuit.kinds[circuit.forced] != Kind.ALL]] = _NEEDED
        self._start = relaxation.fleet.first_step
        root = _Branch((), (), relaxation.idle, events=(), depth=0)
        self._settle(root, self._duties.copy(), relaxation.values(root.inputs))

    @property
    def finished(self) -> bool:
        """Whether no branch is left."""
        return not (self._queue or self._waiting)

    @property
    def lower_bound(self) -> float:
        """No plan is cheaper; infinite if there is none. With a guide: none that follows it."""
        left = (entry[1] for entries in (self._queue, self._waiting) for entry in entries)
        return min(self.cost, self._abandoned, min(left, default=math.inf))

    def advance(self, work: float, first: bool = False) -> None:
        """Search for about this many linear programs; if `first`, only until a plan is found."""
        budget = self._relaxation.budget
        stop = budget.work + work
        while not self.finished and budget.work < stop and not (first and self.best is not None):
            budget.check()
            if not self._queue:
                self._next_sweep()
            entry = self._queue[0]
            branch = entry[-1]
            alike = (branch.stage, branch.outlook)
            if branch.cost >= to_beat(self.cost):
                self._abandon(branch)
                heapq.heappop(self._queue)
            elif self._expanded[branch.stage] >= 2**self.sweep or self._expanded[alike] >= 2 ** max(
                0, self.sweep - 3
            ):
                self._waiting.append(heapq.heappop(self._queue))
            else:
                self._expanded.update((branch.stage, alike))
                # It waits from now on, so that the bound stays true if time runs out.
                self._waiting.append(heapq.heappop(self._queue))
                if self._expand(branch):
                    self._waiting.pop()

    def _abandon(self, branch: _Branch) -> None:
        self._abandoned = min(self._abandoned, branch.cost)

    def _next_sweep(self) -> None:
        self.sweep = min(self.sweep + 1, 30)
        self._expanded.clear()
        if len(self._waiting) > _MOST_BRANCHES:
            self._waiting.sort(key=lambda entry: entry[1])
            self._abandon(self._waiting[_MOST_BRANCHES // 2][-1])
            del self._waiting[_MOST_BRANCHES // 2 :]
        self._queue, self._waiting = self._waiting, []
        heapq.heapify(self._queue)

    def _expand(self, branch: _Branch) -> bool:
        """Try this sweep's share of the branch's options. True if none is left."""
        duties = self._duties.copy()
        for choice in branch.choices:
            self._choose(choice, duties)
        values = self._relaxation.values(branch.inputs)
        options = self._options(branch, duties, values)
        timed = self._circuit.kinds[branch.gate] == Kind.WHEN
        share = 2 ** (self.sweep + 1) - 1 if timed else 3 + 2 * self.sweep
        alive = False
        while branch.tried < len(options) and (branch.tried < share or not alive):
            option = int(options[branch.tried])
            child = _Branch(
                choices=(*branch.choices, option),
                rows=branch.rows,
                inputs=branch.inputs,
                events=branch.events + ((int(self._circuit.steps[option]),) if timed else ()),
                depth=0 if timed else branch.depth + 1,
                cost=branch.cost,
            )
            own = duties.copy()
            self._choose(option, own)
            alive |= self._settle(child, own, values) or self.cost < math.inf
            branch.tried += 1
        return branch.tried == len(options)

    def _options(self, branch: _Branch, duties: _Duties, values: Array) -> Ids:
        """The children of the branch's gate, the most promising first."""
        circuit = self._circuit
        options = circuit.children(branch.gate)
        if circuit.kinds[branch.gate] != Kind.WHEN:
            return options[np.argsort(-values[options], kind="stable")]
        # Aim at the pace that spreads all that is still to do evenly before its deadlines.
        undone = self._timed[duties[self._timed] == _NEEDED]
        front = max(branch.events, default=self._start)
        undone = undone[np.argsort(circuit.deadlines[undone], kind="stable")]
        _, firsts = np.unique(circuit.families[undone], return_index=True)
        room = np.sort(circuit.deadlines[undone[firsts]]) - front
        pace = (room / np.arange(1, len(room) + 1)).min()
        distance = np.abs(circuit.steps[options] - (front + pace + 0.01))
        return options[np.argsort(distance, kind="stable")]

    def _choose(self, node: int, duties: _Duties) -> None:
        needed, settled = self._circuit.consequences(node)
        duties[needed] |= _NEEDED
        duties[settled] = _SETTLED

    def _settle(self, branch: _Branch, duties: _Duties, values: Array) -> bool:
        """Add violated rows until none is left, then file the branch. False if it is dropped."""
        circuit, relaxation, guide = self._circuit, self._relaxation, self._guide
        while True:
            violated = ((duties == _NEEDED) & (values < 0)).nonzero()[0]
            rows = violated[: violated.searchsorted(len(circuit.bounds))]
            if guide and len(led := violated[guide.followed[violated]]):
                for gate in led.tolist():
                    if duties[gate] == _NEEDED:
                        options = circuit.children(gate)[::-1]
                        option = int(options[guide.values[options].argmax()])
                        branch.choices += (option,)
                        if circuit.kinds[gate] == Kind.WHEN:
                            branch.events += (int(circuit.steps[option]),)
                        self._choose(option, duties)
                continue
            if not len(rows):
                break
            if len(rows) > (most := 16 * len(relaxation.agents) + len(branch.rows)):
                rows = rows[np.argsort(values[rows], kind="stable")[:most]]
            try:
                if not set(branch.rows).isdisjoint(added := tuple(rows.tolist())):
                    raise Unsolved
                branch.rows += added
                inputs = relaxation.solve(branch.rows)
            except Unsolved:
                self._abandon(branch)
                return False
            if inputs is None:
                return False
            branch.inputs, branch.cost = inputs, float(np.abs(inputs).sum())
            if branch.cost >= to_beat(self.cost):
                self._abandon(branch)
                return False
            values = relaxation.values(inputs)
        branch.cost = float(np.abs(branch.inputs).sum())
        if len(violated):
            self._file(branch, duties, values, violated)
        elif branch.cost < self.cost:
            self.cost = branch.cost
            self.best = Solution(branch.inputs, branch.cost, tuple(sorted(set(branch.events))))
        return True

    def _file(self, branch: _Branch, duties: _Duties, values: Array, violated: Ids) -> None:
        """Pick the choice to split the branch on, and queue it."""
        circuit = self._circuit
        kinds, deadlines = circuit.kinds[violated], circuit.deadlines[violated]
        timed = kinds == Kind.WHEN
        due = int(deadlines.min(initial=_NEVER, where=timed))
        undone = self._timed[duties[self._timed] == _NEEDED]
        left = int((circuit.deadlines[undone] <= due).sum())
        front = max(branch.events, default=self._start)
        # Past the front the path only coasts, so what it runs into there can wait.
        until = front if due < _NEVER else _NEVER
        if len(gates := violated[(kinds == Kind.ANY) & (deadlines <= due)]):
            gate, depth = gates[circuit.steps[gates].argmin()], branch.depth
        elif len(gates := violated[(kinds == Kind.SIDE) & (deadlines <= until)]):
            gate, depth = gates[values[gates].argmin()], branch.depth
        else:
            gates = violated[timed & (deadlines == due)]
            gate, depth = gates[values[gates].argmax()], _NEVER
        branch.gate, branch.stage = int(gate), (due, -left, depth)
        branch.outlook = hash((front, undone.tobytes()))
        rows = np.array(branch.rows, dtype=np.intp)
        branch.rows = tuple(rows[values[rows] < 100 * SLACK].tolist())
        heapq.heappush(self._queue, (branch.stage, branch.cost, next(self._tickets), branch))

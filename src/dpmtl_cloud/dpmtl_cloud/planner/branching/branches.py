"""Branches: some choices made, and the cheapest inputs under them.

A branch is split only on a choice that its inputs violate, and its program holds only rows that
were violated, so whatever holds by itself costs nothing.
"""

import math
import random
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from dpmtl_cloud.planner.branching.relaxation import Relaxation, Unsolved
from dpmtl_cloud.planner.model.circuit import SLACK, Circuit, Kind
from dpmtl_core.arrays import Array, Ids, Mask

_PENALTY = 0.02
"""A guess at the share by which each obstacle in the way raises the cost."""

_NEEDED, _SETTLED = 1, 2
_NEVER = 1 << 30
_Duties = NDArray[np.int8]
"""For each node: whether it must hold, and whether a choice that was made sees to that."""


@dataclass(frozen=True, eq=False)
class Guide:
    """Makes the choices in `followed` as another path does, whose `values` these are."""

    values: Array
    followed: Mask
    chance: random.Random | None = None
    """If given, the other choices are tried in a partly random order."""

    def pick(self, circuit: Circuit, gate: int) -> int:
        """The option that holds best. Of times that hold, the last, which serves most windows."""
        options = circuit.children(gate)[::-1]
        values = self.values[options]
        if circuit.kinds[gate] == Kind.WHEN:
            values = np.minimum(values, 0)
        return int(options[values.argmax()])


@dataclass(eq=False, slots=True)
class Branch:
    """Its inputs meet every row that its choices ask for."""

    inputs: Array
    cost: float = 0.0
    """A lower bound on all plans that make these choices."""
    choices: tuple[int, ...] = ()
    events: tuple[int, ...] = ()
    """The steps that were chosen for things to happen at."""
    rows: tuple[int, ...] = ()
    depth: int = 0
    """Choices since the last choice of a time."""
    gate: int | None = None
    """The violated choice to split on. With none, the inputs are a plan."""
    stage: tuple[int, ...] = ()
    """How far through the mission it is. Costs are comparable within a stage."""
    outlook: int = 0
    """Equal for branches that have the same things left to do."""
    rank: float = 0.0
    """Its cost, with a guess at what its violations will add."""
    tried: int = 0
    """How many of the gate's options have become branches."""


class Brancher:
    """Makes branches that cost less than `cutoff`."""

    def __init__(self, relaxation: Relaxation, guide: Guide | None, cutoff: float) -> None:
        self._relaxation, self._circuit, self._guide = relaxation, relaxation.circuit, guide
        self._chance = guide.chance if guide else None
        self._seed = self._chance.getrandbits(32) if self._chance else 0
        self.cutoff = cutoff
        self.given_up = math.inf
        """The least cost of a branch that was dropped and not proved empty."""
        circuit = self._circuit
        self._timed = np.flatnonzero(circuit.kinds == Kind.WHEN)
        self._forced = np.zeros(len(circuit.kinds), dtype=np.int8)
        self._forced[circuit.forced[circuit.kinds[circuit.forced] != Kind.ALL]] = _NEEDED

    def root(self) -> Branch | None:
        """The branch with no choice made but the guide's."""
        idle = self._relaxation.idle
        self._relaxation.budget.work += 1
        branch = Branch(idle, float(np.abs(idle).sum()))
        return self._settled(branch, self._forced.copy(), self._relaxation.values(idle))

    def split(self, branch: Branch, times: int, others: int, insist: bool) -> list[Branch]:
        """Try options up to this many of `times` or of `others`; if `insist`, until one lives."""
        duties = self._forced.copy()
        for choice in branch.choices:
            self._require(choice, duties)
        gate, values = branch.gate or 0, self._relaxation.values(branch.inputs)
        timed = self._circuit.kinds[gate] == Kind.WHEN
        options = self._circuit.children(gate)
        if timed:
            options = self._times(branch, options, duties, values)
        else:
            options = options[np.argsort(-values[options], kind="stable")]
        children: list[Branch] = []
        for option in options[branch.tried :].tolist():
            if branch.tried >= (times if timed else others) and (children or not insist):
                break
            child = replace(branch, gate=None, depth=0 if timed else branch.depth + 1, tried=0)
            self._choose(child, gate, option, own := duties.copy())
            if self._settled(child, own, values):
                children.append(child)
            branch.tried += 1
        return children

    def is_spent(self, branch: Branch) -> bool:
        """Whether all of its options were tried."""
        return branch.tried == len(self._circuit.children(branch.gate or 0))

    def give_up(self, branch: Branch) -> None:
        """Drop `branch`, but let it count in the lower bound."""
        self.given_up = min(self.given_up, branch.cost)

    def _front(self, branch: Branch) -> int:
        return max(branch.events, default=self._relaxation.fleet.first_step)

    def _times(self, branch: Branch, options: Ids, duties: _Duties, values: Array) -> Ids:
        """Times in order: on pace, where the path is nearest, the deadline, then near the pace.

        The pace is that which spreads what is left to do evenly before its deadlines. If
        that leaves less room than a gap between earlier events, the middle of the gap serves.
        """
        circuit, front = self._circuit, self._front(branch)
        undone = self._timed[duties[self._timed] == _NEEDED]
        undone = undone[np.argsort(circuit.deadlines[undone], kind="stable")]
        _, firsts = np.unique(circuit.families[undone], return_index=True)
        room = np.sort(circuit.deadlines[undone[firsts]]) - front
        pace = (room / np.arange(1, len(room) + 1)).min()
        leaders = [int(values[options].argmax()), len(options) - 1]
        # The order must be the same each time that a branch is split.
        luck = random.Random(hash((self._seed, branch.choices))) if self._seed else None
        if luck:
            pace *= luck.choice((1, luck.uniform(0.6, 1.5)))
        steps = circuit.steps[options]
        taken = np.sort([steps[0] - 1, *(step for step in branch.events if step >= steps[0])])
        gaps = np.diff(taken.clip(max=steps[-1] + 1), append=-1).clip(0)
        target = front + pace if pace >= gaps.max() / 2 else taken[gaps.argmax()] + gaps.max() / 2
        distances = np.abs(steps - (target + 0.01))
        distances[leaders] = np.minimum(distances[leaders], distances.min() + 1e-3)
        if luck and luck.random() < 0.5:
            distances[luck.choice([*leaders, leaders[-1], luck.randrange(len(options))])] = -1
        ordered: Ids = options[np.argsort(distances, kind="stable")]
        return ordered

    def _require(self, node: int, duties: _Duties) -> None:
        needed, settled = self._circuit.consequences(node)
        duties[needed] |= _NEEDED
        duties[settled] = _SETTLED

    def _choose(self, branch: Branch, gate: int, option: int, duties: _Duties) -> None:
        branch.choices += (option,)
        if self._circuit.kinds[gate] == Kind.WHEN:
            branch.events += (int(self._circuit.steps[option]),)
        self._require(option, duties)

    def _settled(self, branch: Branch, duties: _Duties, values: Array) -> Branch | None:
        """Add violated rows, and the guide's choices, until none is left."""
        circuit, relaxation, guide = self._circuit, self._relaxation, self._guide
        while branch.cost < self.cutoff:
            violated = ((duties == _NEEDED) & (values < 0)).nonzero()[0]
            if guide and len(led := violated[guide.followed[violated]]):
                for gate in led.tolist():
                    if duties[gate] == _NEEDED:
                        self._choose(branch, gate, guide.pick(circuit, gate), duties)
                continue
            rows = violated[: violated.searchsorted(len(circuit.bounds))]
            if not len(rows):
                if len(violated):
                    self._assess(branch, duties, values, violated)
                return branch
            if len(rows) > (most := 16 * len(relaxation.agents) + len(branch.rows)):
                rows = rows[np.argsort(values[rows], kind="stable")[:most]]
            if not set(branch.rows).isdisjoint(added := tuple(rows.tolist())):
                break  # The solver's answer misses a row that it was given.
            branch.rows += added
            try:
                inputs = relaxation.solve(branch.rows)
            except Unsolved:
                break
            if inputs is None:
                return None
            branch.inputs, branch.cost = inputs, float(np.abs(inputs).sum())
            if branch.cost < self.cutoff:
                values = relaxation.values(inputs)
        self.give_up(branch)
        return None

    def _assess(self, branch: Branch, duties: _Duties, values: Array, violated: Ids) -> None:
        """Pick the choice to split on, and place the branch among the others."""
        circuit, front = self._circuit, self._front(branch)
        kinds, deadlines = circuit.kinds[violated], circuit.deadlines[violated]
        timed = kinds == Kind.WHEN
        due = int(deadlines.min(initial=_NEVER, where=timed))
        # Past the front the path only coasts, so what it runs into there can wait.
        sides = violated[(kinds == Kind.SIDE) & (deadlines <= (front if due < _NEVER else due))]
        if len(gates := violated[(kinds == Kind.ANY) & (deadlines <= due)]):
            gate, depth = gates[circuit.steps[gates].argmin()], branch.depth
        elif len(sides):
            # At the front the path is pinned, so a contradiction there shows at once.
            pinned = sides[circuit.steps[sides] == front]
            gates = pinned if len(pinned) else sides
            gate, depth = gates[values[gates].argmin()], branch.depth
        else:
            gates = violated[timed & (deadlines == due)]
            nearest = gates[values[gates].argmax()]
            gate, depth = self._chance.choice(gates.tolist()) if self._chance else nearest, _NEVER
        undone = self._timed[duties[self._timed] == _NEEDED]
        left = int((circuit.deadlines[undone] <= due).sum())
        branch.gate, branch.stage = int(gate), (due, -left, front if due < _NEVER else 0, depth)
        branch.outlook = hash((front, undone.tobytes()))
        branch.rank = branch.cost * (1 + _PENALTY * len(sides))
        if self._chance:
            branch.rank *= self._chance.uniform(1, 1.3)
        rows = np.array(branch.rows, dtype=np.intp)
        branch.rows = tuple(rows[values[rows] < 100 * SLACK].tolist())

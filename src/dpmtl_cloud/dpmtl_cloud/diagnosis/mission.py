"""A first plan's problem as the checks read it: its needs, margins and limits on motion."""

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from dpmtl_cloud.diagnosis.causes import Key
from dpmtl_cloud.diagnosis.needs import Demand, Moment, Need, demands
from dpmtl_cloud.diagnosis.trials import Room
from dpmtl_cloud.planner.geometry.paths import NEW, Paths, Weighted
from dpmtl_cloud.planner.specification import MAP, KeepOuts, Specification
from dpmtl_cloud.problem import Problem, Share
from dpmtl_core import formula as f
from dpmtl_core.alternatives import expanded
from dpmtl_core.arrays import Array
from dpmtl_core.scenario import Scenario

TOLERANCE = 1e-6
"""A proof leaves this much for rounding, in metres or m/s."""

_TIGHT = 1.1
"""With less room than this times what is required, the planner's model may have none."""


class Margin(NamedTuple):
    """What an atom must hold by."""

    tested: float
    """For a proof the least that any plan keeps; otherwise a little more than `quoted`."""
    quoted: float
    """As `dpmtl check` gives it: at the start, or once under way."""
    slot: int
    """Where it has that value."""


class Mission:
    """With `proving` off, the checks find what is tight as well as what is impossible."""

    def __init__(self, scenario: Scenario, problem: Problem) -> None:
        self.problem, self.proving = problem, True
        self.scenario = expanded(scenario)
        """Its agents are the problem's bodies."""
        self.paths, self.spec = Paths(problem), Specification(problem, True)
        self.starts = {name: body.state[:2] for name, body in problem.bodies.items()}

    @cached_property
    def demands(self) -> list[Demand]:
        """Of the tasks. Obstacles and distances to keep are in the tables of `spec`."""
        problem, conjuncts = self.problem, f.conjuncts(self.problem.spec)
        return [
            one
            for index in sorted({task.conjunct for task in self.spec.tasks} - {MAP})
            for one in demands(conjuncts[index], problem.horizon, problem.between_steps)
            if not isinstance(one, Need) or one.holds or isinstance(one.atom, f.HalfSpace | f.Slow)
        ]

    def key(self, robot: str, name: str) -> Key:
        """Where one of a robot's values stands in the file."""
        owner, _, alternative = robot.partition("/")
        own = ("alternatives", alternative) if alternative and name == "start" else ()
        return "agents", owner, *own, name

    def sometime(self, atom: f.Predicate, text: str = "") -> Need:
        """The need of an invariant's atom at any one step, or throughout any one interval."""
        stay = int(self.problem.between_steps and self.problem.horizon > 0)
        return Need(atom, True, Moment(range(self.problem.horizon + 1 - stay)), stay, text)

    def is_estimated(self, robot: str) -> bool:
        """Whether the plan starts from the hub's estimate, and not from the scenario's start."""
        return not np.allclose(self.starts[robot], self.scenario.agents[robot].start, 0, TOLERANCE)

    def padded(self, required: float) -> float:
        """What a check asks to be available."""
        return required - TOLERANCE if self.proving else required * _TIGHT

    def slots(self, shares: Sequence[Share]) -> Array:
        """The margin in each slot."""
        weighted: list[Weighted] = []
        for share in shares:
            position, velocity = np.hypot(share.direction[::2], share.direction[1::2])
            weighted.append((NEW, self.paths.number[share.agent], position, velocity))
        return self.paths.joint_margin(weighted, np.arange(2 * self.problem.horizon + 1))

    def at_steps(self, need: Need, solid: bool = False) -> Array:
        """The least margin that the need keeps at each step. A `solid` one holds between steps."""
        slots = self.slots(shares_of(need.atom)) * need.keeps_margin
        if not ((solid or self.problem.between_steps) and self.problem.horizon):
            return slots[::2]
        intervals = np.pad(slots[1::2], 1, constant_values=np.inf)
        adjacent = np.minimum(intervals[:-1], intervals[1:])
        return np.asarray(adjacent if need.stay else np.minimum(adjacent, slots[::2]))

    def margin(self, need: Need, solid: bool = False) -> Margin:
        """For a need as a whole, if the plan meets it at the best time."""
        steps = need.moment.steps
        later = np.arange(2 * steps[len(steps) // 2], 2 * (steps[-1] + need.stay) + 1)
        if not (solid or self.problem.between_steps):
            later = later[::2]
        slots = self.slots(shares_of(need.atom))
        slot = int(later[slots[later].argmax()])
        least = float(worst_in_stay(self.at_steps(need, solid), need).min())
        quoted = float(slots[slot])
        return Margin(least if self.proving else quoted * need.keeps_margin, quoted, slot)

    def room(self, atom: f.Predicate, slot: int, kept: float = 0.0) -> Room:
        """The measure of an atom's margin, and of the distance `kept` if that is for the radii."""
        radii = sum(self.problem.bodies[name].radius for name in atom.agents)
        return Room(atom.agents if abs(kept - radii) < TOLERANCE else (), shares_of(atom), slot)


def covers(table: KeepOuts, steps: range) -> bool:
    """Whether its entries count at each of these steps."""
    return table.steps.start <= steps.start and steps.stop <= table.steps.stop + table.between


def worst_in_stay(values: Array, need: Need) -> Array:
    """For each step at which the need may begin, the largest of the values during its stay."""
    steps = need.moment.steps
    during = values[steps.start : steps.stop + need.stay]
    return np.asarray(np.lib.stride_tricks.sliding_window_view(during, need.stay + 1).max(axis=1))


def shares_of(atom: f.Predicate) -> tuple[Share, ...]:
    """Each robot's part in the atom's margin."""
    if not isinstance(atom, f.HalfSpace):
        return tuple(Share(name, np.eye(4)[f.nearness(atom).index]) for name in atom.agents)
    directions = {name: np.zeros(4) for name in atom.agents}
    for name, index, weight in atom.terms:
        directions[name][index] += weight
    return tuple(Share(name, direction) for name, direction in directions.items())

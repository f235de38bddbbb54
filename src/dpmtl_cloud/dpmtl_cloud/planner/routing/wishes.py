"""What each group would drive if it had the floor to itself: a schedule at an even, easy pace."""

import math
import random
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from dpmtl_cloud.planner.budget import Budget
from dpmtl_cloud.planner.geometry.paths import Paths
from dpmtl_cloud.planner.model.kinematics import resampled
from dpmtl_cloud.planner.refinement.witness import Duty, is_about_place, witness
from dpmtl_cloud.planner.routing.agenda import Agenda
from dpmtl_cloud.planner.routing.bookings import Bookings
from dpmtl_cloud.planner.routing.floors import Floor
from dpmtl_cloud.planner.routing.scheduling import Scheduler
from dpmtl_cloud.planner.routing.timing import Drive, last_moving_step
from dpmtl_cloud.planner.specification import Clause, Specification
from dpmtl_cloud.problem import Problem
from dpmtl_core import formula as f
from dpmtl_core import normal_form as n
from dpmtl_core.arrays import Array
from dpmtl_core.robustness import sampled_signal

_PATIENCE = 60
_HASTES = (1.0, 0.85, 0.7)
"""The shares of a rest-to-rest drive's time in which legs are tried, while no schedule is found."""


@dataclass(frozen=True, eq=False)
class Wish:
    """Routes, and the duties by which they meet the group's tasks, but for zone rules."""

    positions: dict[str, Array]
    """At each half step."""
    duties: list[Duty]


class Wishes:
    """Makes them. The paths are used for sketches, and left as they were."""

    def __init__(
        self, spec: Specification, paths: Paths, floors: Mapping[str, Floor], budget: Budget
    ) -> None:
        self._spec, self._paths, self._floors, self._budget = spec, paths, floors, budget
        self._schedulers: dict[str, Scheduler] = {}

    def make(self, group: Sequence[str], attempt: int, bookings: Bookings | None) -> Wish | None:
        """Later attempts vary. With `bookings` they also search longer, and keep to those."""
        if group[0] not in self._schedulers:
            agenda = Agenda(self._spec, group, self._floors)
            self._schedulers[group[0]] = Scheduler(self._spec.problem, agenda, self._budget)
        scheduler, chance = self._schedulers[group[0]], random.Random(attempt)
        patience = _PATIENCE * (1 + attempt * bool(bookings))
        positions = None
        for kept in dict.fromkeys([bookings, None]):
            scheduler.bookings = kept
            if positions := _unhurried(scheduler, attempt, patience, chance):
                break
        if not positions:
            return None
        tasks, taken = self._spec.tasks_of(group), {}
        if bookings:
            taken = {name: bookings.taken(name, positions[name], group) for name in group}
        tasks = [task for task in tasks if not is_zone_rule(task)]
        any_time = chance if attempt > 1 and attempt % 2 else None
        paths = self._paths
        for name in group:
            paths.sketch(name, positions[name])
        duties = witness(paths, tasks, any_time, taken)
        for name in group:
            paths.drive(name, paths.inputs[name])
        return Wish(self.spread(positions, duties), duties)

    def spread(self, positions: Mapping[str, Array], duties: Sequence[Duty]) -> dict[str, Array]:
        """The same routes, each evenly over the time between the places that it must be at."""
        problem, even = self._spec.problem, {}
        for name, own in positions.items():
            even[name], drive = own.copy(), Drive.of(problem, name)
            for first, last in pairwise(pins_of(problem, duties, name)):
                if last > first + 1:
                    leg = slice(2 * first, 2 * last + 1)
                    even[name][leg] = self._slowed(name, drive.along(own[leg], last - first))
        return even

    def _slowed(self, name: str, leg: Array) -> Array:
        """The leg in the same time, but slower wherever a rule limits the speed."""
        limits = np.full(len(leg), np.inf)
        margin = self._paths.velocity_margins[0, self._paths.number[name]].max()
        for task in filter(is_zone_rule, self._spec.tasks_of([name])):
            ways = n.members(getattr(task.form, "operand", task.form), every=False)
            speeds = [a.limit for w in ways if isinstance(a := getattr(w, "atom", 0), f.Slow)]
            places = [w for w in ways if all(is_about_place(one.atom) for one in n.literals(w))]
            if speeds:
                clear = sampled_signal(n.junction(False, places), range(len(leg)), {name: leg})
                inside = clear < self._floors[name].clearance + self._floors[name].margin
                limits[inside] = limits[inside].clip(max=max(0.9 * max(speeds) - margin, 1e-3))
        lengths = np.linalg.norm(np.diff(leg, axis=0), axis=1)
        needed = lengths / np.minimum(limits[1:], limits[:-1]) / (self._spec.problem.step / 2)
        if needed.max() <= 1:
            return leg
        share = 1.0
        for _ in range(30):
            times = np.concatenate([[0], np.maximum(needed, share).cumsum()])
            share *= len(lengths) / times[-1]
        return resampled(
            leg, np.interp(np.linspace(0, times[-1], len(leg)), times, range(len(leg)))
        )


def _unhurried(
    scheduler: Scheduler, attempt: int, patience: int, chance: random.Random
) -> dict[str, Array] | None:
    """Effort falls with the square of the time, so every leg should take as long as it may."""
    for low in _HASTES[: 1 + attempt]:
        if best := scheduler.search(low, attempt, patience):
            break
    else:
        return None
    high = math.inf if scheduler.legs > 1 else low
    while high > 1.12 * low and low < 64:
        stretch = min(2 * low, math.sqrt(low * high)) * chance.uniform(0.97, 1.03)
        found = scheduler.search(stretch, attempt, patience // 3)
        best, low, high = (found, stretch, high) if found else (best, low, stretch)
    if attempt > 1 and low > 1 and chance.random() < 0.5:
        return scheduler.search(low ** chance.uniform(0.5, 1), attempt, patience) or best
    return best


def is_zone_rule(task: Clause) -> bool:
    """Whether it is like "slowly in the hall", where the path decides when which side applies."""
    form = getattr(task.form, "operand", task.form)
    if len(task.agents) > 1 or not (n.is_timeless(task.form) and isinstance(form, n.Junction)):
        return False
    return not all(is_about_place(literal.atom) for literal in n.literals(form))


def pins_of(problem: Problem, duties: Sequence[Duty], name: str) -> list[int]:
    """In order, the steps at which a robot begins or ceases to have to be somewhere, or to move."""
    pins = {0, last_moving_step(problem, name)}
    for duty in duties:
        atom, lasting = duty.literal.atom, len(duty.slots) >= problem.horizon
        meets = isinstance(atom, f.Collide) and duty.literal.holds
        if name in atom.agents and (is_about_place(atom) or meets) and not lasting:
            gaps = np.diff(duty.slots) > 2
            ends = duty.slots[np.append(True, gaps) | np.append(gaps, True)]
            pins.update((ends // 2).tolist(), ((ends + 1) // 2).tolist())
    return sorted(pins)

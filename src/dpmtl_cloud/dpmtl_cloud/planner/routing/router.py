"""Routes for robots: what each would drive if it were alone, and then round the others."""

import math
import random
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from dpmtl_cloud.planner.geometry.encounters import robots_near
from dpmtl_cloud.planner.refinement.smoothing import Smoother
from dpmtl_cloud.planner.refinement.witness import Duty, is_about_place, witness
from dpmtl_cloud.planner.routing.agenda import Agenda
from dpmtl_cloud.planner.routing.floors import floors
from dpmtl_cloud.planner.routing.scheduling import Scheduler
from dpmtl_cloud.planner.routing.space_time import Reservations, way_round
from dpmtl_cloud.planner.routing.timing import Drive, last_moving_step
from dpmtl_cloud.problem import Problem
from dpmtl_core import normal_form as n
from dpmtl_core.arrays import Array

_BREADTHS = (60, 400, 4000)
_PATIENCE = 60


@dataclass(frozen=True, eq=False)
class Wish:
    """How a group would meet its tasks if no other robot were there."""

    positions: dict[str, Array]
    """At each half step."""
    duties: list[Duty]


class Router:
    """Works on the smoother's paths. Its roadmaps allow for this quantile of the margins."""

    def __init__(self, smoother: Smoother, quantile: float) -> None:
        self._smoother, self._spec, self._paths = smoother, smoother.spec, smoother.paths
        self._budget = smoother.budget
        self.floors = floors(self._spec, self._paths, quantile, self._budget.check)
        self._schedulers: dict[str, Scheduler] = {}
        self._tables: dict[tuple[object, float], Reservations] = {}

    def wish(self, group: Sequence[str], attempt: int, patient: bool = True) -> Wish | None:
        """A schedule at an easy pace. Later attempts search longer, and vary."""
        if group[0] not in self._schedulers:
            agenda = Agenda(self._spec, group, self.floors)
            self._schedulers[group[0]] = Scheduler(self._spec.problem, agenda, self._budget)
        scheduler, chance = self._schedulers[group[0]], random.Random(attempt)
        patience = _PATIENCE * (1 + attempt * patient)
        for low in (1.0, 0.85, 0.7)[: 1 + attempt]:
            if best := scheduler.search(low, attempt, patience):
                break
        else:
            return None
        if scheduler.legs > 1:
            # Effort falls with the square of the time, so every leg should take as long as it may.
            high = math.inf
            while high > 1.12 * low and low < 64:
                stretch = min(2 * low, math.sqrt(low * high)) * chance.uniform(0.97, 1.03)
                found = scheduler.search(stretch, attempt, patience // 3)
                best, low, high = (found, stretch, high) if found else (best, low, stretch)
            if attempt > 1 and chance.random() < 0.5:
                best = scheduler.search(low ** chance.uniform(0.5, 1), attempt, patience) or best
        held = {name: self._paths.inputs[name] for name in group}
        for name in group:
            self._paths.sketch(name, best[name])
        any_time = chance if attempt > 1 and attempt % 2 else None
        duties = witness(self._paths, self._spec.tasks_of(group), any_time)
        for name in group:
            self._paths.drive(name, held[name])
        return self.spread(best, duties)

    def spread(self, positions: dict[str, Array], duties: list[Duty]) -> Wish:
        """The same routes, each evenly over the time between the places that it must be at."""
        problem, even = self._spec.problem, {}
        for name, own in positions.items():
            even[name], drive = own.copy(), Drive.of(problem, name)
            for first, last in pairwise(pins_of(problem, duties, name)):
                if last > first + 1:
                    leg = slice(2 * first, 2 * last + 1)
                    even[name][leg] = drive.along(own[leg], last - first)
        return Wish(even, duties)

    def place(self, name: str, wish: Wish, rounds: int = 4) -> bool:
        """Put a robot on a path that meets its duties, and is clear of all that counts."""
        paths, positions = self._paths, wish.positions[name]
        duties = [duty for duty in wish.duties if name in duty.literal.atom.agents]
        self.follow(name, positions)
        tied = any(self._is_tie(duty, name) for duty in duties)
        if not (tied or self.in_the_way(name)) and self._smoother.mend([name], duties, rounds):
            return True
        table, until = self._table(name, positions), self._smoother.until
        binding = [
            duty for duty in duties if is_about_place(duty.literal.atom) or self._is_tie(duty, name)
        ] + self._passing_obstacles(name)
        table.follow(
            {
                self._spec.names[other]: (float(keep.distances[other]), int(until[other]))
                for keep in self._spec.separations[name]
                for other in np.flatnonzero(np.isfinite(keep.distances) & (until > 0))
            }
        )
        for breadth in _BREADTHS[2 * tied :]:
            way, trouble = way_round(table, paths, name, positions, binding, breadth, self._budget)
            if not trouble or breadth >= len(table.floor.roadmap.nodes):
                break
        self.follow(name, way)
        return self._smoother.mend([name], duties, rounds)

    def follow(self, name: str, positions: Array) -> None:
        """Put a robot near positions at each half step, whatever inputs that takes."""
        self._paths.steer(name, np.vstack([positions[:1], positions[1::2], positions[-1:]]))

    def in_the_way(self, name: str) -> list[str]:
        """The robots that count, and that this one's path comes too near."""
        slots, until = range(2 * self._spec.problem.horizon + 1), self._smoother.until
        near = robots_near(self._spec, self._paths, name, slots, 0.0, until)
        met = {other for one in near for other in one.others[one.slack < 0].tolist()}
        return [self._spec.names[other] for other in sorted(met)]

    def _is_tie(self, duty: Duty, name: str) -> bool:
        """Whether it binds the robot to others, all of which are planned."""
        others = [self._paths.number[who] for who in duty.literal.atom.agents if who != name]
        return bool(others) and self._smoother.until[others].min() > duty.slots[-1]

    def _passing_obstacles(self, name: str) -> list[Duty]:
        """Those that the robot's roadmap lacks."""
        return [
            Duty(next(n.literals(clause.form)), 2 * np.array(clause.steps) + table.between, False)
            for table in self._spec.obstacles[name]
            for shape in np.flatnonzero(np.isfinite(table.distances) & ~self.floors[name].avoided)
            for clause in [self._spec.avoidance(name, table, int(shape))]
        ]

    def _table(self, name: str, positions: Array) -> Reservations:
        """With ticks in which the robot can drive one edge, and that let it keep its pace."""
        floor, drive = self.floors[name], Drive.of(self._spec.problem, name)
        spacing = floor.roadmap.spacing
        natural = max(spacing / drive.speed, math.sqrt(spacing / drive.accel))
        pace = np.quantile(np.linalg.norm(np.diff(positions[::2], axis=0), axis=1), 0.9)
        ticks = min(round(math.log2(natural)), math.floor(math.log2(spacing / (1.1 * pace + 1e-9))))
        if (key := (floor, 2.0 ** max(ticks, -4))) not in self._tables:
            self._tables[key] = Reservations(floor, self._paths, key[1])
        return self._tables[key]


def pins_of(problem: Problem, duties: Sequence[Duty], name: str) -> list[int]:
    """In order, the steps at which a robot begins or ceases to have to be somewhere, or to move."""
    pins = {0, last_moving_step(problem, name)}
    for duty in duties:
        lasting = len(duty.slots) >= problem.horizon
        if (
            duty.literal.atom.agents == (name,)
            and is_about_place(duty.literal.atom)
            and not lasting
        ):
            gaps = np.diff(duty.slots) > 2
            ends = duty.slots[np.append(True, gaps) | np.append(gaps, True)]
            pins.update((ends // 2).tolist(), ((ends + 1) // 2).tolist())
    return sorted(pins)

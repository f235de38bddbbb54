"""Putting one robot on its wished route, or on a way near that round the others."""

import math

import numpy as np

from dpmtl_cloud.planner.geometry.encounters import robots_near
from dpmtl_cloud.planner.refinement.smoothing import Smoother
from dpmtl_cloud.planner.refinement.witness import Duty, is_about_place, witness
from dpmtl_cloud.planner.routing.bends import bend
from dpmtl_cloud.planner.routing.floors import floors
from dpmtl_cloud.planner.routing.space_time import Reservations, way_round
from dpmtl_cloud.planner.routing.timing import Drive
from dpmtl_cloud.planner.routing.wishes import Wish, Wishes, is_zone_rule, pins_of
from dpmtl_core import normal_form as n
from dpmtl_core.arrays import Array

_BREADTHS = (60, 400, 4000)


class Router:
    """Works on the smoother's paths. Its roadmaps allow for this quantile of the margins."""

    def __init__(self, smoother: Smoother, quantile: float) -> None:
        self._smoother, self._spec, self._paths = smoother, smoother.spec, smoother.paths
        self._budget = smoother.budget
        self.floors = floors(self._spec, self._paths, quantile, self._budget.check)
        self.wishes = Wishes(self._spec, self._paths, self.floors, self._budget)
        self._draws = np.random.default_rng(0)
        self._tables: dict[tuple[object, float], Reservations] = {}

    def place(self, name: str, wish: Wish, rounds: int = 4) -> bool:
        """Put a robot on a path that meets its duties, and is clear of all that counts."""
        paths, positions = self._paths, wish.positions[name]
        duties = [duty for duty in wish.duties if name in duty.literal.atom.agents]
        self.follow(name, positions)
        tied = any(self._is_tie(duty, name) for duty in duties)
        if not (tied or self.in_the_way(name)) and self._mend(name, duties, rounds):
            return True
        if not (tied or self.floors[name].avoided.any()) and self.dodge(name, wish):
            return True
        table, counted = self._table(name, positions), self._smoother.counted
        binding = [
            duty for duty in duties if is_about_place(duty.literal.atom) or self._is_tie(duty, name)
        ] + self._passing_obstacles(name)
        table.follow(
            {
                self._spec.names[other]: (float(keep.distances[other]), counted[other].tobytes())
                for keep in self._spec.separations[name]
                for other in np.flatnonzero(np.isfinite(keep.distances) & counted.any(axis=1))
            }
        )
        for breadth in _BREADTHS[2 * tied :]:
            way, trouble = way_round(table, paths, name, positions, binding, breadth, self._budget)
            if not trouble or breadth >= len(table.floor.roadmap.nodes):
                break
        self.follow(name, way)
        return self._mend(name, duties, rounds)

    def dodge(self, name: str, wish: Wish) -> bool:
        """The same by bending the wished route, which on open floor gives the smoother way."""
        duties = [duty for duty in wish.duties if name in duty.literal.atom.agents]
        self.follow(name, wish.positions[name])
        if self._spec.separations[name]:
            pins = pins_of(self._spec.problem, duties, name)
            bend(self._smoother, self.floors[name], name, pins, self._draws)
        return self._mend(name, duties, 3)

    def follow(self, name: str, positions: Array) -> None:
        """Put a robot near positions at each half step, whatever inputs that takes."""
        self._paths.steer(name, np.vstack([positions[:1], positions[1::2], positions[-1:]]))

    def in_the_way(self, name: str) -> list[str]:
        """The robots that count, and that this one's path comes too near."""
        slots = range(2 * self._spec.problem.horizon + 1)
        near = robots_near(self._spec, self._paths, name, slots, 0.0, self._smoother.counted)
        met = {other for one in near for other in one.others[one.slack < 0].tolist()}
        return [self._spec.names[other] for other in sorted(met)]

    def _mend(self, name: str, duties: list[Duty], rounds: int) -> bool:
        rules = filter(is_zone_rule, self._spec.tasks_of([name]))
        return self._smoother.mend([name], duties + witness(self._paths, rules), rounds)

    def _is_tie(self, duty: Duty, name: str) -> bool:
        """Whether it binds the robot to others, all of which are planned."""
        others = [self._paths.number[who] for who in duty.literal.atom.agents if who != name]
        return bool(others and self._smoother.counted[others].all())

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

"""One robot's visits: the distances between them, and an order in which to make them."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
import shapely

from dpmtl_cloud.diagnosis.mission import TOLERANCE
from dpmtl_cloud.diagnosis.needs import Need
from dpmtl_cloud.diagnosis.ways.floor import Floor
from dpmtl_cloud.diagnosis.ways.survey import Survey, goal
from dpmtl_core.arrays import Array


class Tour:
    """Distances are as `Pace` takes them. None stands for the start."""

    def __init__(self, survey: Survey, visits: Sequence[Need]) -> None:
        self.survey, self.robot = survey, goal(visits[0]).agent
        self.visits = list({visit.moment: visit for visit in reversed(visits)}.values())[::-1]
        """One for each moment."""
        self.start = survey.mission.starts[self.robot]
        self._areas = {visit: survey.place(visit.at_any_step()) for visit in self.visits}
        last = max(visit.deadline for visit in self.visits)
        self.floor = survey.floor(self.robot, last)
        self.opening = 0
        """If obstacles that count for a while bar the way to a visit: the step at which they go."""
        tables = survey.mission.spec.obstacles[self.robot]
        ends = {one.steps.stop + one.between for one in tables if one.steps.start == 0}
        for end in sorted(end for end in ends if last < end <= survey.mission.problem.horizon):
            if self.barred(self.floor):
                self.floor, self.opening = survey.floor(self.robot, end), end
        self._places: dict[Need | None, shapely.Geometry] = {None: shapely.Point(self.start)}
        self._least: dict[tuple[Need | None, Need], Array] = {}

    def barred(self, floor: Floor) -> list[Need]:
        """The visits that the floor does not join to the start."""
        return [visit for visit, area in self._areas.items() if not floor.joins(self.start, area)]

    def place(self, visit: Need | None) -> shapely.Geometry:
        """Where the robot can be at any step of it."""
        if visit is not None and visit not in self._places:
            area, part = self._areas[visit], self.floor.part_at(self.start)
            whole = part.contains(area) or not part.intersects(area)
            self._places[visit] = area if whole else area & part
        return self._places[visit]

    def spot(self, visit: Need | None) -> Array:
        """A point of that place."""
        return np.asarray(shapely.get_coordinates(self.place(visit).point_on_surface())[0])

    def straight(self, origin: Need | None, target: Need) -> Array:
        """Lower bounds that take no notice of obstacles."""
        one, other = self.place(origin), self.place(target)
        (low, high), (their_low, their_high) = np.reshape([one.bounds, other.bounds], (2, 2, 2))
        along = np.maximum(low - their_high, their_low - high)
        return np.asarray((np.append(along, one.distance(other)) - TOLERANCE).clip(0))

    def least(self, origin: Need | None, target: Need) -> Array:
        """Lower bounds round the obstacles."""
        if (origin, target) not in self._least:
            distances, place = self.straight(origin, target), self.place(target)
            if not self._sees(origin, target) and (
                lattice := self.survey.lattice(self.floor, place)
            ):
                distances[2] = max(distances[2], lattice.least(self.place(origin), place))
            self._least[origin, target] = distances
        return self._least[origin, target]

    def enough(self, origin: Need | None, target: Need) -> Array:
        """Distances that are no less than `least`, and take next to no work."""
        distances, ends = self.straight(origin, target), (self.spot(origin), self.spot(target))
        if distances[2]:
            lattice = self.survey.lattice(self.floor)
            distances[2] = min(
                self.floor.detour(*ends), lattice.enough(*ends) if lattice else np.inf
            )
        return distances

    def way(self, origin: Array, target: Need) -> Array | None:
        """The corners of a short way to the visit; None if that cannot be afforded."""
        place = self.place(target)
        line = shapely.shortest_line(shapely.Point(origin), place)
        if line.length and not self.floor.free.covers(line):
            if not (lattice := self.survey.lattice(self.floor, place)):
                return None
            line = shapely.LineString(lattice.way(origin, place)).simplify(3 * lattice.cell)
        return np.asarray(shapely.get_coordinates(line))

    @cached_property
    def earlier(self) -> dict[Need, list[Need]]:
        """For each visit, those that the formula puts before it."""
        return {
            visit: [one for one in self.visits if visit.moment.since(one.moment)]
            for visit in self.visits
        }

    @cached_property
    def order(self) -> list[Need]:
        """As the formula allows: the earliest deadline first, and then the nearest."""
        order: list[Need] = []
        while waiting := [visit for visit in self.visits if visit not in order]:
            last = order[-1] if order else None
            ready = [one for one in waiting if all(visit in order for visit in self.earlier[one])]
            order.append(min(ready, key=lambda one: (one.deadline, self.straight(last, one)[2])))
        return order

    def _sees(self, origin: Need | None, target: Need) -> bool:
        line = shapely.shortest_line(self.place(origin), self.place(target))
        return not line.length or bool(self.floor.free.covers(line))

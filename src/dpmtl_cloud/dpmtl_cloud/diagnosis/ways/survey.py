"""Which obstacles count for a robot and when; its floors; and where it can meet a visit."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from typing import cast

import numpy as np
import shapely

from dpmtl_cloud.diagnosis.mission import TOLERANCE, Margin, Mission, covers
from dpmtl_cloud.diagnosis.needs import Demand, Need
from dpmtl_cloud.diagnosis.ways.bottleneck import Gaps
from dpmtl_cloud.diagnosis.ways.floor import Floor, Obstacle, cleared
from dpmtl_cloud.diagnosis.ways.lattice import Lattice
from dpmtl_cloud.diagnosis.ways.pace import Pace
from dpmtl_cloud.planner.geometry.shapes import outline
from dpmtl_core import formula as f
from dpmtl_core.arrays import Array
from dpmtl_core.geometry import Region

_MOST_OBSTACLES, _MOST_NODES = 8_000, 1_200_000
"""Over all floors, and over all tables of ways. Beyond them the checks prove less."""
_FLOOR_COST = 30
"""Of a floor itself, in obstacles."""


def goal(visit: Need) -> f.Inside:
    """A visit is a need to be in a region."""
    return cast(f.Inside, visit.atom)


def is_visit(need: Need) -> bool:
    """See `goal`. The start is none."""
    return isinstance(need.atom, f.Inside) and need.holds and need.deadline > 0


def shrunk(region: Region, distance: float) -> shapely.Geometry:
    """All points that are this far inside the region, or at most minus that far outside."""
    growth = region.rounding - distance
    # An arc's chords lie inside it, and GEOS may move an outline by 1% of the distance.
    return outline(region.core).buffer(growth + 0.011 * abs(growth) + TOLERANCE, quad_segs=8)


class Survey:
    """Works out each floor once, and only so many that a large mission is not held up."""

    def __init__(self, mission: Mission) -> None:
        self.mission, self._problem = mission, mission.problem
        self.closed: dict[str, tuple[f.Inside, ...]] = {}
        """More regions that a robot must never enter."""
        self._floors: dict[object, Floor] = {}
        self._lattices: dict[Floor, Lattice] = {}
        self._gaps: dict[Floor, Gaps] = {}
        self._paces: dict[str, Pace] = {}
        self._places: dict[Need, shapely.Geometry] = {}
        self._obstacles = self._nodes = 0

    def pace(self, robot: str) -> Pace:
        """See `Pace`."""
        if robot not in self._paces:
            self._paces[robot] = Pace.of(self.mission, robot)
        return self._paces[robot]

    def margin(self, robot: str) -> Margin:
        """What the robot keeps from obstacles on its way."""
        anywhere = self.mission.sometime(f.Inside(robot, self.mission.scenario.workspace))
        return self.mission.margin(anywhere, solid=bool(self._problem.walls))

    def ground(self, robot: str, at_steps: bool = True) -> shapely.Geometry:
        """What the centre stays in at the steps, or else between them too."""
        problem = self._problem
        assert problem.workspace
        start = shapely.Point(self.mission.starts[robot])
        grounds = [outline(wall.corners) for wall in problem.walls]
        if at_steps or problem.between_steps or not len(problem.blocks):
            workspace = outline(problem.workspace.corners)
            grounds.append(
                workspace if workspace.covers(start) else (workspace | start).convex_hull
            )
        return shapely.intersection_all(grounds).buffer(TOLERANCE, join_style="mitre")

    def inside(self, visit: Need) -> shapely.Geometry:
        """Where the centre is in the visit's region, with its margin."""
        margin = self.mission.padded(self.mission.margin(visit).tested)
        return shrunk(goal(visit).region, margin - goal(visit).reach)

    def place(self, visit: Need) -> shapely.Geometry:
        """The part of that which is on the ground, and clear of obstacles."""
        if visit not in self._places:
            area = self.inside(visit) & self.ground(goal(visit).agent)
            self._places[visit] = cleared(area, self.obstacles_during(visit, area))
        return self._places[visit]

    def obstacles_during(self, visit: Need, area: shapely.Geometry) -> list[Obstacle]:
        """Those near the area that count at every step at which the visit may be going on."""
        mission, robot, instant = self.mission, goal(visit).agent, visit.at_any_step()
        if area.is_empty:
            return []
        margin = mission.margin(replace(instant, keeps_margin=True), solid=True).tested
        reaches = np.full(len(self._outlines), -np.inf)
        for table in mission.spec.obstacles[robot]:
            if covers(table, instant.moment.steps):
                reaches = np.maximum(reaches, table.distances)
        within = mission.padded(reaches.max(initial=0) + margin)
        near = np.sort(mission.spec.shapes.near(np.reshape(area.bounds, (1, 2, 2)), within)[1])
        found = [
            self._shape(shape, reaches[shape], margin, 0.0)
            for shape in near[np.isfinite(reaches[near])].tolist()
        ]
        found += [
            self._region(one.region, one.reach, margin, 0.0) for one in self.closed.get(robot, ())
        ]
        return [*found, *self._sides(robot, margin)]

    def floor(self, robot: str, last: int, doors: Sequence[f.Inside] = ()) -> Floor:
        """With the obstacles that count from the start to step `last`, and with these doors."""
        if (key := (robot, last, *doors)) not in self._floors:
            self._floors[key] = self._shared_floor(robot, last, doors)
        return self._floors[key]

    def visits(self, demands: Sequence[Demand]) -> dict[str, list[Need]]:
        """Those that have a place, for each robot whose start is clear of the obstacles.

        The robots with the least time come first, since only so many ways are worked out.
        """
        starts, tours = self.mission.starts, dict[str, list[Need]]()

        def haste(visit: Need) -> float:
            way = goal(visit).region.core.mean(axis=0) - starts[goal(visit).agent]
            return float(np.hypot(*way)) / visit.deadline

        every = (one for one in demands if isinstance(one, Need) and is_visit(one))
        for visit in sorted(every, key=haste, reverse=True):
            if not self.place(visit).is_empty:
                tours.setdefault(goal(visit).agent, []).append(visit)
        return {robot: visits for robot, visits in tours.items() if self._can_leave(robot)}

    def gaps(self, floor: Floor) -> Gaps:
        """Between the floor's obstacles."""
        if floor not in self._gaps:
            self._gaps[floor] = Gaps(floor.obstacles)
        return self._gaps[floor]

    def lattice(self, floor: Floor, target: shapely.Geometry | None = None) -> Lattice | None:
        """The floor's lattice, if it has one. For a target, if the ways there can be afforded."""
        lattice = self._lattices.get(floor)
        if target is None or (lattice and lattice.knows(target)):
            return lattice
        if self._nodes > _MOST_NODES or not floor.obstacles or floor.free.is_empty:
            return None
        if lattice is None:
            clearance = max(one.distance for one in floor.obstacles)
            lattice = self._lattices[floor] = Lattice(floor.free, clearance)
            self._nodes += 2 * len(lattice.points)
        self._nodes += len(lattice.points)
        return lattice

    def _shared_floor(self, robot: str, last: int, doors: Sequence[f.Inside]) -> Floor:
        mission, problem = self.mission, self._problem
        margin, closed = self.margin(robot).tested, self.closed.get(robot, ())
        stride = float(np.diff(self.pace(robot).covered[:, 2]).max(initial=0)) * mission.proving
        # Row 0 is for what counts at the steps alone, and row 1 for what counts between them too.
        reaches = np.full((2, len(self._outlines)), -np.inf)
        for table in mission.spec.obstacles[robot]:
            usable = table.between or not problem.between_steps
            if usable and covers(table, range(last + 1)):
                row = int(table.between)
                reaches[row] = np.maximum(reaches[row], table.distances)
        ground, hop = self.ground(robot, at_steps=False), 0.0 if problem.between_steps else stride
        shut = [(zone.region, zone.reach, margin, hop) for zone in closed]
        # At the step of its key, a robot need no longer be clear of the door.
        shut += [(door.region, door.reach, margin - hop, 0.0) for door in doors]
        key = (reaches.tobytes(), *shut, margin, hop, problem.bodies[robot].radius, ground.wkb)
        if key not in self._floors:
            rows, shapes = (one.tolist() for one in np.isfinite(reaches).nonzero())
            cost = len(shapes) + _FLOOR_COST
            if self._obstacles + cost > _MOST_OBSTACLES * (1 if self._obstacles else 2):
                return Floor(ground, ())
            self._obstacles += cost
            found = [
                self._shape(shape, reaches[row, shape], margin, 0.0 if row else hop)
                for row, shape in zip(rows, shapes, strict=True)
            ]
            found += [self._region(*one) for one in shut]
            kept = [one for one in found if one.distance >= -TOLERANCE]
            self._floors[key] = Floor(ground, (*kept, *self._sides(robot, margin)))
        return self._floors[key]

    def _can_leave(self, robot: str) -> bool:
        free, start = self.floor(robot, self._problem.horizon).free, self.mission.starts[robot]
        return not self.mission.proving or bool(shapely.intersects_xy(free, *start))

    @cached_property
    def _outlines(self) -> Array:
        return self.mission.spec.shapes.outlines

    def _shape(self, shape: int, reach: float, margin: float, hop: float) -> Obstacle:
        if shape >= len(self._outlines) - len(self._problem.blocks):
            distance = self.mission.padded(reach + margin)
            return Obstacle("an obstacle of the map", self._outlines[shape], reach, distance)
        region = self.mission.spec.region(shape)
        return self._region(region, reach - region.rounding, margin, hop)

    def _region(self, region: Region, reach: float, margin: float, hop: float) -> Obstacle:
        """A robot that keeps clear at the steps alone, `hop` apart, comes nearer between them."""
        distance = self.mission.padded(reach + margin)
        if hop and distance <= hop / 2:
            distance = -math.inf
        elif hop and len(self._problem.blocks):  # the floor is for the curve, as the map is
            distance -= hop / 2
        elif hop:  # the floor is for the chords from step to step
            distance = math.sqrt(distance**2 - hop**2 / 4)
        return Obstacle(f"'{region.name}'", outline(region.corners), reach, distance, region)

    def _sides(self, robot: str, margin: float) -> Iterator[Obstacle]:
        problem, radius = self._problem, self._problem.bodies[robot].radius
        assert problem.workspace
        for region in dict.fromkeys([*problem.walls, problem.workspace]):
            solid = region in problem.walls
            reach, distance = (
                (radius, self.mission.padded(radius + margin)) if solid else (0.0, 0.0)
            )
            for ends in zip(region.corners, np.roll(region.corners, 1, axis=0), strict=True):
                line = shapely.LineString(ends)
                yield Obstacle(f"the edge of the {region.name}", line, reach, distance, None, solid)

"""The floor that obstacles leave to a robot's centre."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import shapely

from dpmtl_cloud.diagnosis.mission import TOLERANCE
from dpmtl_core.arrays import Array
from dpmtl_core.geometry import Region

_MANY = 300
"""With more obstacles than this, their corners are rounded more coarsely."""


@dataclass(frozen=True, eq=False)
class Obstacle:
    """A convex shape, or one side of the workspace or the map."""

    label: str
    outline: shapely.Geometry
    reach: float
    """What the centre keeps from it before any margin: the radius, or nothing."""
    distance: float
    """What a check takes the centre to keep from it."""
    region: Region | None = None
    has_margin: bool = True


def cleared(ground: shapely.Geometry, obstacles: Sequence[Obstacle]) -> shapely.Geometry:
    """All of the ground that is far enough from the obstacles, and a little more at corners."""
    outlines = np.array([one.outline for one in obstacles], dtype=object)
    distances = np.array([one.distance for one in obstacles]) - TOLERANCE
    grown = shapely.buffer(outlines, distances, quad_segs=4 if len(obstacles) > _MANY else 8)
    return ground.difference(shapely.union_all(grown)) if obstacles else ground


@dataclass(frozen=True, eq=False)
class Floor:
    """No path of the robot leaves the part of it in which the robot starts."""

    ground: shapely.Geometry
    obstacles: tuple[Obstacle, ...]

    @cached_property
    def free(self) -> shapely.Geometry:
        """Where the centre may be."""
        free = cleared(self.ground, self.obstacles)
        shapely.prepare(free)
        return free

    @cached_property
    def _parts(self) -> Array:
        parts = shapely.get_parts(self.free)
        shapely.prepare(parts)
        return np.asarray(parts[shapely.area(parts) > 0])

    def part_at(self, start: Array) -> shapely.Geometry:
        """The connected part that holds the start, or is nearest to it."""
        if not len(self._parts):
            return shapely.Point(start)
        holds = shapely.intersects_xy(self._parts, *start)
        if holds.any():
            return self._parts[holds.argmax()]
        return self._parts[shapely.distance(self._parts, shapely.Point(start)).argmin()]

    def joins(self, start: Array, place: shapely.Geometry) -> bool:
        """Whether a way may lead from the start to the place."""
        return bool(self.part_at(start).intersects(place))

    def detour(self, one: Array, other: Array) -> float:
        """A way between connected points: straight on, and round each outline that it meets."""
        line = shapely.LineString([one, other])
        met = self._rings.geometries[self._rings.query(line, "intersects")]
        return float(line.length + shapely.length(met).sum() / 2)

    @cached_property
    def _rings(self) -> shapely.STRtree:
        return shapely.STRtree(shapely.get_rings(self._parts))

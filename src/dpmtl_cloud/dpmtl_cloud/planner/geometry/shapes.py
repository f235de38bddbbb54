"""Distances from pieces of a path to convex obstacles."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import shapely

from dpmtl_core.arrays import Array, Ids
from dpmtl_core.geometry import outward_normals


class Separation(NamedTuple):
    """For each triangle and polygon, the half-plane that parts them best."""

    gap: Array
    """The distance between them; if they overlap, minus the depth of that."""
    direction: Array
    """A unit vector, towards the triangle."""
    offset: Array
    """The polygon lies in `direction @ p <= offset`."""


def separation(triangles: Array, corners: Array) -> Separation:
    """For triangles (count, 3, 2) and one convex polygon, or one for each. Either may be a point.

    By the separating axis theorem, the best direction is normal to an edge of one of the two, or
    else joins their nearest corners.
    """
    count, corners = len(triangles), corners.reshape(-1, *corners.shape[-2:])
    every = np.arange(count)
    # The pairs go along the last axis, where numpy is quickest.
    x, y = np.ascontiguousarray(triangles.T)
    corner_x, corner_y = np.ascontiguousarray(corners.T)
    across, up = x - corner_x[:, None], y - corner_y[:, None]
    nearest = (across**2 + up**2).argmin(axis=0)[None]
    along_x = np.vstack([np.take_along_axis(across, nearest, 0)[0], y[[1, 2, 0]] - y])
    along_y = np.vstack([np.take_along_axis(up, nearest, 0)[0], x - x[[1, 2, 0]]])
    along_x[np.hypot(along_x, along_y) < 1e-12] = 1.0
    length = np.hypot(along_x, along_y)
    along_x, along_y = along_x / length, along_y / length
    own = x[:, None] * along_x + y[:, None] * along_y
    theirs = corner_x[:, None] * along_x + corner_y[:, None] * along_y
    options = [
        (along_x, along_y, own.min(axis=0), theirs.max(axis=0)),
        (-along_x[3:], -along_y[3:], -own[:, 3:].max(axis=0), -theirs[:, 3:].min(axis=0)),
    ]
    if len(corner_x) > 1:
        normal_x, normal_y = np.broadcast_to(outward_normals(corners).T, (2, len(corner_x), count))
        lowest = (x[:, None] * normal_x + y[:, None] * normal_y).min(axis=0)
        options.insert(0, (normal_x, normal_y, lowest, normal_x * corner_x + normal_y * corner_y))
    along_x, along_y, lowest, offsets = map(np.vstack, zip(*options, strict=True))
    best = (lowest - offsets).argmax(axis=0), every
    direction = np.column_stack([along_x[best], along_y[best]])
    return Separation(lowest[best] - offsets[best], direction, offsets[best])


def outline(corners: Array) -> shapely.Geometry:
    """A convex polygon, or a single corner, for shapely."""
    return shapely.Polygon(corners) if len(corners) > 1 else shapely.Point(corners[0])


class Shapes:
    """Convex polygons by number, in an R-tree."""

    def __init__(self, corners: Sequence[Array]) -> None:
        self.corners = corners
        self._sizes = np.array([len(one) for one in corners], dtype=np.intp)
        self._places = np.zeros(len(corners), dtype=np.intp)
        self._stacks: dict[int, Array] = {}
        self.outlines = np.empty(len(corners), dtype=object)
        for size in np.unique(self._sizes).tolist():
            alike = np.flatnonzero(self._sizes == size)
            self._stacks[size] = stack = np.array([corners[index] for index in alike.tolist()])
            self._places[alike] = np.arange(len(alike))
            made = shapely.polygons(stack) if size > 1 else shapely.points(stack[:, 0])
            self.outlines[alike] = made
        self._tree = shapely.STRtree(self.outlines)

    def near(self, triangles: Array, distance: Array | float) -> tuple[Ids, Ids]:
        """Pairs of a triangle and a shape: all that are within the distance along both axes."""
        spare = np.reshape(distance, (-1, 1))
        low, high = triangles.min(axis=1) - spare, triangles.max(axis=1) + spare
        which, shapes = self._tree.query(shapely.box(*low.T, *high.T))
        return which, shapes

    def separation(self, triangles: Array, shapes: Ids) -> Separation:
        """Of each triangle from the shape with that number."""
        count = len(shapes)
        whole = Separation(np.empty(count), np.empty((count, 2)), np.empty(count))
        for size, stack in self._stacks.items():
            if len(alike := np.flatnonzero(self._sizes[shapes] == size)):
                part = separation(triangles[alike], stack[self._places[shapes[alike]]])
                for field, values in zip(whole, part, strict=True):
                    field[alike] = values
        return whole

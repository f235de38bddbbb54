"""Convex regions of the plane."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from dpmtl_core.arrays import Array
from dpmtl_core.errors import InputError

Point = tuple[float, float]


@dataclass(frozen=True)
class Region:
    """A convex polygon, anticlockwise from its leftmost vertex. Build with `box` or `polygon`."""

    name: str
    vertices: tuple[Point, ...]

    @classmethod
    def box(cls, name: str, x: Point, y: Point) -> "Region":
        """The box with these (low, high) ranges."""
        for axis, (low, high) in (("x", x), ("y", y)):
            if not low < high:
                raise InputError(f"'{name}': the {axis} range [{low:g}, {high:g}] must increase")
        return cls.polygon(name, [(x[0], y[0]), (x[1], y[0]), (x[1], y[1]), (x[0], y[1])])

    @classmethod
    def polygon(cls, name: str, points: Sequence[Point]) -> "Region":
        """A convex polygon in either winding. Repeated and collinear vertices are dropped."""
        ring = np.array(points, dtype=float).reshape(-1, 2)
        ring = ring[np.any(ring != np.roll(ring, 1, axis=0), axis=1)]
        turns = _turns(ring)
        corners = np.abs(turns) > 1e-9
        if corners.sum() < 3:
            raise InputError(f"'{name}': a polygon needs three corners that are not in a line")
        once_round = np.isclose(np.abs(turns).sum(), 2 * np.pi)
        if not (once_round and np.isclose(abs(turns.sum()), 2 * np.pi)):
            raise InputError(
                f"'{name}': the polygon is not convex; split it into convex regions and join "
                "them in the formula with |"
            )
        vertices = [(float(x), float(y)) for x, y in ring[corners][:: 1 if turns.sum() > 0 else -1]]
        first = vertices.index(min(vertices))
        return cls(name, tuple(vertices[first:] + vertices[:first]))

    @cached_property
    def corners(self) -> Array:
        """The vertices as an array, one a row."""
        return np.array(self.vertices)

    @cached_property
    def normals(self) -> Array:
        """Outward unit normals: the region is `normals @ p <= offsets`."""
        outward = self._edges @ np.array([[0.0, -1.0], [1.0, 0.0]])
        return np.asarray(outward / np.linalg.norm(outward, axis=1, keepdims=True))

    @cached_property
    def offsets(self) -> Array:
        """See `normals`."""
        return np.asarray(np.sum(self.normals * self.corners, axis=1))

    @cached_property
    def _edges(self) -> Array:
        return np.asarray(np.roll(self.corners, -1, axis=0) - self.corners)

    def signed_distance(self, points: Array) -> Array:
        """Euclidean distance of each row to the boundary, positive inside."""
        depth = np.min(self.offsets - points @ self.normals.T, axis=-1)
        relative = points[..., None, :] - self.corners
        along = np.sum(relative * self._edges, axis=-1) / np.sum(self._edges**2, axis=-1)
        gaps = relative - np.clip(along, 0, 1)[..., None] * self._edges
        outside = np.min(np.linalg.norm(gaps, axis=-1), axis=-1)
        return np.asarray(np.where(depth >= 0, depth, -outside))


def _turns(ring: Array) -> Array:
    """The signed angle by which the boundary turns at each vertex."""
    before, after = ring - np.roll(ring, 1, axis=0), np.roll(ring, -1, axis=0) - ring
    cross = before[:, 0] * after[:, 1] - before[:, 1] * after[:, 0]
    return np.asarray(np.arctan2(cross, np.sum(before * after, axis=1)))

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
        return outward_normals(self.corners)

    @cached_property
    def offsets(self) -> Array:
        """See `normals`."""
        return np.asarray(np.sum(self.normals * self.corners, axis=1))

    @property
    def core(self) -> Array:
        """The region is exactly what lies within `rounding` of the polygon with these corners."""
        return self.corners

    @property
    def rounding(self) -> float:
        """See `core`."""
        return 0.0

    def signed_distance(self, points: Array) -> Array:
        """Euclidean distance of each row to the boundary, positive inside."""
        return signed_distance(self.core, points) + self.rounding


@dataclass(frozen=True)
class Disc(Region):
    """A disc. Its `vertices` are those of a polygon just inside it, for drawing."""

    center: Point
    radius: float

    @classmethod
    def around(cls, name: str, center: Point, radius: float) -> "Disc":
        """The disc with this centre and radius."""
        angles = np.linspace(0, 2 * np.pi, 48, endpoint=False)
        rim = np.array(center) - radius * np.column_stack([np.cos(angles), np.sin(angles)])
        # Rounded, so that machines whose sines differ agree on the scenario's digest.
        return cls(name, tuple((x, y) for x, y in rim.round(9).tolist()), center, radius)

    @property
    def core(self) -> Array:
        """See `Region`."""
        return np.array([self.center])

    @property
    def rounding(self) -> float:
        """See `Region`."""
        return self.radius


def outward_normals(corners: Array) -> Array:
    """The unit normal of the edge after each corner, for polygons along the last two axes."""
    outward = (np.roll(corners, -1, axis=-2) - corners)[..., ::-1] * [1.0, -1.0] + 0.0
    return np.asarray(outward / np.linalg.norm(outward, axis=-1, keepdims=True))


def signed_distance(corners: Array, points: Array) -> Array:
    """From each point to a convex polygon's boundary, positive inside. One corner is a point."""
    # The corners go along the first axis, over which numpy reduces most quickly.
    x, y = corners.T.reshape(2, -1, *[1] * (points.ndim - 1))
    across, up = points[..., 0] - x, points[..., 1] - y
    if len(corners) == 1:
        return np.asarray(-np.hypot(across[0], up[0]))
    run, rise = (np.concatenate([one[1:], one[:1]]) - one for one in (x, y))
    lengths = np.hypot(run, rise)
    depth = np.min(up * (run / lengths) - across * (rise / lengths), axis=0)
    along = np.clip((across * run + up * rise) / lengths**2, 0, 1)
    outside = np.sqrt(np.min((across - along * run) ** 2 + (up - along * rise) ** 2, axis=0))
    return np.asarray(np.where(depth >= 0, depth, -outside))


def _turns(ring: Array) -> Array:
    """The signed angle by which the boundary turns at each vertex."""
    before, after = ring - np.roll(ring, 1, axis=0), np.roll(ring, -1, axis=0) - ring
    cross = before[:, 0] * after[:, 1] - before[:, 1] * after[:, 0]
    return np.asarray(np.arctan2(cross, np.sum(before * after, axis=1)))

"""A building's occupancy grid, as the geometry that robots must keep clear of."""

import hashlib
import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from dpmtl_core import rectangles
from dpmtl_core.arrays import Array, Mask
from dpmtl_core.errors import InputError
from dpmtl_core.geometry import Point, Region
from dpmtl_core.limits import MAX_MAP_CORNERS
from dpmtl_core.rectangles import Rectangles

FREE, OCCUPIED, UNKNOWN = 0, 100, -1
"""A cell's occupancy, as in nav_msgs/OccupancyGrid. It may also lie between the first two."""


@dataclass(frozen=True, eq=False)
class Grid:
    """Square cells, and where they lie."""

    occupancy: NDArray[np.int8]
    """Rows of cells. Row 0 is the bottom one, so it is an image's last."""
    resolution: float
    """A cell's side, in metres."""
    origin: tuple[float, float, float] = (0.0, 0.0, 0.0)
    """The x and y of the lower left corner, and the yaw by which the grid is turned about it."""

    @cached_property
    def free(self) -> Mask:
        """The cells where a robot may be."""
        return np.asarray(self.occupancy == FREE)

    @property
    def _axes(self) -> Array:
        cos, sin = math.cos(self.origin[2]), math.sin(self.origin[2])
        return np.array([[cos, sin], [-sin, cos]])

    def to_cells(self, points: Array) -> Array:
        """Points of the world as (column, row), which are whole numbers at the cells' corners."""
        return np.asarray((points - self.origin[:2]) @ self._axes.T / self.resolution)

    def corners(self, boxes: Rectangles) -> Array:
        """Rectangles of cells in the world: (count, 4, 2), anticlockwise from the lower left.

        They are rounded to a nanometre, so that machines whose sines differ agree on them.
        """
        cells = boxes[:, [[0, 1], [2, 1], [2, 3], [0, 3]]]
        return np.asarray(np.round(self.resolution * cells @ self._axes + self.origin[:2], 9) + 0.0)

    def is_free(self, cells: Array) -> Mask:
        """Whether each (column, row) is in a free cell. Nothing outside the grid is."""
        size = np.array(self.free.shape[::-1])
        column, row = np.clip(cells, 0, size - 1).astype(int).T
        return np.asarray(self.free[row, column] & np.all((cells >= 0) & (cells < size), axis=1))

    def touched_by(self, center: Point, radius: float) -> bool:
        """Whether a disc reaches into a cell that is not free, or out of the grid."""
        place, reach = self.to_cells(np.array(center)), (radius - 1e-9) / self.resolution
        low, high = place - reach, place + reach
        if not self.is_free(place[np.newaxis])[0]:
            return True
        if (low < 0).any() or (high > self.free.shape[::-1]).any():
            return True
        (left, bottom), (right, top) = low.astype(int), high.astype(int) + 1
        rows, columns = np.nonzero(~self.free[bottom:top, left:right])
        gaps = np.abs(np.column_stack([columns + left, rows + bottom]) + 0.5 - place) - 0.5
        return bool((np.linalg.norm(np.maximum(gaps, 0), axis=1) < reach).any())

    def free_bounds(self) -> tuple[Point, Point]:
        """The ranges of x and of y that hold all free cells."""
        corners = self.corners(rectangles.runs(self.free)).reshape(-1, 2)
        (left, bottom), (right, top) = corners.min(axis=0).tolist(), corners.max(axis=0).tolist()
        return (left, right), (bottom, top)


@dataclass(frozen=True)
class MapSource:
    """What a map was read from, so that it can be written again."""

    settings: Mapping[str, object]
    """The keys of its YAML file, but for `image`."""
    image: bytes
    suffix: str
    """For a file that holds `image`, with the dot."""


@dataclass(frozen=True)
class FloorPlan:
    """No robot may touch a cell that is not free, or leave the map. Build one with `of`."""

    outline: Region
    """The map's edge, in the world frame."""
    blocks: Array = field(compare=False, repr=False)
    """Rectangles that cover exactly the cells that are not free: (count, 4, 2), anticlockwise.

    They may overlap.
    """
    digest: str
    """Identifies the cells and their places."""
    grid: Grid = field(compare=False, repr=False)
    warnings: tuple[str, ...] = field(default=(), compare=False, repr=False)
    """Sentences on what its files probably do not mean."""
    source: MapSource | None = field(default=None, compare=False, repr=False)

    @classmethod
    def of(cls, grid: Grid) -> "FloorPlan":
        """The floor plan of a grid, or an `InputError` if it has no use or too much detail."""
        if not grid.free.any():
            raise InputError("the map has no free cell; see to its negate and free_thresh")
        if (count := rectangles.corner_count(~grid.free)) > MAX_MAP_CORNERS:
            raise InputError(
                f"the map's obstacles have {count:,} corners, and the limit is "
                f"{MAX_MAP_CORNERS:,}; clean the speckles out of its image, or crop it"
            )
        height, width = grid.free.shape
        (edge,) = grid.corners(np.array([[0, 0, width, height]]))
        place = repr([float(one) for one in (width, height, grid.resolution, *grid.origin)])
        digest = hashlib.sha256(place.encode() + np.packbits(grid.free).tobytes()).hexdigest()
        blocks = grid.corners(rectangles.cover(~grid.free))
        return cls(Region.polygon("map", edge.tolist()), blocks, digest[:16], grid)

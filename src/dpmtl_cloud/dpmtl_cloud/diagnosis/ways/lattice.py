"""Lower bounds on the length of a way round obstacles, by Dijkstra on a lattice.

Take the square cells that meet the free floor. The shortest way through them bends only at their
corners, and each straight piece of it can be replaced by moves between their corners in 16
directions, which are longer by a factor of at most `_STRETCH`.
"""

import math
from itertools import product

import numpy as np
import shapely
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from dpmtl_cloud.planner.routing.roadmap import way_from
from dpmtl_core.arrays import Array, Ids, Mask

_STRETCH = 1 / math.cos(math.atan(1 / 2) / 2)
_MOVES = [(x, y) for x, y in product(range(-2, 3), repeat=2) if math.gcd(x, y) == 1]
_FEWEST_CELLS, _MOST_CELLS = 25_000, 120_000
_BORDER = 4
"""Cells round the floor, so that no move leaves the lattice."""


class Lattice:
    """Over a floor whose obstacles are grown by about `clearance`."""

    def __init__(self, free: shapely.Geometry, clearance: float) -> None:
        low, high = np.reshape(free.bounds, (2, 2))
        area = max(float(np.prod(high - low)), float(max(high - low)) ** 2 / 1000)
        sizes = math.sqrt(area / _MOST_CELLS), math.sqrt(area / _FEWEST_CELLS)
        self.cell = float(np.clip(clearance / 3, *sizes))
        self._origin = low - _BORDER * self.cell
        shape = tuple(np.ceil((high - low) / self.cell).astype(int) + 2 * _BORDER)
        usable = self._corners_of_free_cells(free, shape)
        self._places = np.argwhere(usable)
        self.points: Array = self._origin + self.cell * self._places
        self._numbers = np.full(shape, -1, dtype=np.int32)
        self._numbers[usable] = np.arange(len(self.points))
        self._graph = self._moves()
        self._tables: dict[bytes, tuple[Array, Ids]] = {}

    def knows(self, target: shapely.Geometry) -> bool:
        """Whether the ways to this target have been worked out."""
        return target.wkb in self._tables

    def least(self, origin: shapely.Geometry, target: shapely.Geometry) -> float:
        """No way from one to the other is shorter."""
        lengths, _ = self._table(target)
        shortest = float(lengths[self._near(origin)].min(initial=np.inf))
        return shortest / _STRETCH - math.sqrt(2) * self.cell

    def enough(self, one: Array, other: Array) -> float:
        """About the length of a way between two points, by way of a known target."""
        ends = [self._node(one), self._node(other)]
        return min((float(table[ends].sum()) for table, _ in self._tables.values()), default=np.inf)

    def way(self, origin: Array, target: shapely.Geometry) -> Array:
        """The points of a short way, which may graze the obstacles."""
        nodes = way_from(self._node(origin), self._table(target)[1])
        return np.vstack([origin, self.points[nodes]])

    def _table(self, target: shapely.Geometry) -> tuple[Array, Ids]:
        if not self.knows(target):
            lengths, following, _ = dijkstra(
                self._graph, indices=self._near(target), return_predecessors=True, min_only=True
            )
            self._tables[target.wkb] = lengths, following
        return self._tables[target.wkb]

    def _node(self, point: Array) -> int:
        column, row = np.rint((point - self._origin) / self.cell).astype(int)
        columns, rows = self._numbers.shape
        if 0 <= column < columns and 0 <= row < rows and self._numbers[column, row] >= 0:
            return int(self._numbers[column, row])
        return int(np.square(self.points - point).sum(axis=1).argmin())

    def _near(self, shape: shapely.Geometry) -> Ids:
        """Among them is the nearest corner to each free point of the shape."""
        grown = shape.buffer(0.75 * self.cell)
        low, high = ((np.reshape(grown.bounds, (2, 2)) - self._origin) / self.cell).clip(0)
        box = self._numbers[int(low[0]) : int(high[0]) + 2, int(low[1]) : int(high[1]) + 2]
        nodes = box[box >= 0]
        near = nodes[shapely.contains_xy(grown, *self.points[nodes].T)]
        return near if len(near) else np.array([self._node(shapely.get_coordinates(shape)[0])])

    def _corners_of_free_cells(self, free: shapely.Geometry, shape: tuple[int, ...]) -> Mask:
        x, y = self._origin[:, None, None] + self.cell * (np.indices(shape) + 0.5)
        cells = shapely.contains_xy(free, x, y)
        # Any other cell that meets the floor meets its outline, close to one of these points.
        outline = shapely.get_coordinates(shapely.segmentize(free, self.cell / 4))
        for offset in product((-1 / 8, 1 / 8), repeat=2):
            cells[tuple(((outline - self._origin) / self.cell + offset).astype(int).T)] = True
        cells |= np.roll(cells, 1, axis=0)
        return np.asarray(cells | np.roll(cells, 1, axis=1))

    def _moves(self) -> csr_array:
        rows, numbers = self._numbers.shape[1], self._numbers.ravel()
        here = self._places @ (rows, 1)
        heads = np.empty((len(here), len(_MOVES)), dtype=np.int32)
        for index, (x, y) in enumerate(_MOVES):
            # A knight's move passes between two corners, and needs one of them.
            passed = [here + way(x / 2) * rows + way(y / 2) for way in (math.floor, math.ceil)]
            is_open = (numbers[passed[0]] >= 0) | (numbers[passed[1]] >= 0) | (abs(x * y) < 2)
            heads[:, index] = np.where(is_open, numbers[here + x * rows + y], -1)
        used = heads >= 0
        lengths = np.broadcast_to(self.cell * np.hypot(*np.transpose(_MOVES)), heads.shape)
        firsts = np.append(0, used.sum(axis=1).cumsum()).astype(np.int32)
        return csr_array((lengths[used], heads[used], firsts), shape=(len(here),) * 2)

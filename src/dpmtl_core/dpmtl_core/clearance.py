"""How far a path keeps from the cells of a map that are not free.

Distances are to the edge of the free space, and negative outside it. So a seam between two
occupied cells is no way through, even for a robot of radius 0. The work is done in units of cells,
where that edge has whole coordinates.
"""

from functools import lru_cache

import numpy as np
import shapely
from numpy.typing import NDArray

from dpmtl_core import rectangles
from dpmtl_core.arrays import Array
from dpmtl_core.floor_plan import Grid

_Indices = NDArray[np.int64]

_STRETCH = 32
"""So many segments are first tested as one line, since most of a path is of no interest."""
_TOUCHING = 1e-6  # cells
_ZOOMS, _PROBES = 3, 17


def clearances(grid: Grid, times: Array, places: Array, radius: float) -> tuple[Array, Array]:
    """Some times, and a disc's clearance then, as it goes in straight lines between `places`.

    If the disc stays clear, they include its closest approach. If not, they include a moment in the
    first segment on which it does not.
    """
    path, reach = _Path(grid, places), radius / grid.resolution
    segments = path.segments_to_test(reach)
    rows = np.union1d(segments, segments + 1)
    values = path.signed_distances(rows)
    before, after = (values[rows.searchsorted(ends)] for ends in (segments, segments + 1))
    lowest = (before + after - path.lengths[segments]) / 2
    first_failure = rows[values < reach - _TOUCHING].min(initial=len(places))
    may_fail_first = (lowest < reach) & (segments < first_failure)
    hidden = path.turning_points(segments[may_fail_first | (lowest < values.min())])
    along, values = path.with_more(rows, values, hidden)
    for _ in range(_ZOOMS if values.min() < 0 else 0):  # for the depth inside an obstacle
        deepest = int(values.argmin())
        low, high = along[max(deepest - 1, 0) : deepest + 2][[0, -1]]
        along, values = path.with_more(along, values, np.linspace(low, high, _PROBES))
    return np.interp(along, np.arange(len(times)), times), grid.resolution * values - radius


class _Path:
    """A path among the cells. A point of it is a segment's index plus a share of that segment."""

    def __init__(self, grid: Grid, places: Array) -> None:
        self._grid, self._edges = grid, _edges(grid)
        self._cells = grid.to_cells(places if len(places) > 1 else places[[0, 0]])
        self.lengths = np.linalg.norm(np.diff(self._cells, axis=0), axis=1)

    def segments_to_test(self, reach: float) -> _Indices:
        """Those of the closest stretch, and of each that comes within `reach` of an obstacle."""
        count = len(self.lengths)
        rows = np.arange(0, count, _STRETCH)[:, None] + np.arange(_STRETCH + 1)
        stretches = self._cells[np.minimum(rows, count)]
        apart = self._distances(shapely.linestrings(stretches))
        apart[~self._grid.is_free(stretches[:, 0])] = 0
        chosen = apart < reach + _TOUCHING
        chosen[apart.argmin()] = True
        segments = rows[chosen, :-1].ravel()
        return np.asarray(segments[segments < count])

    def turning_points(self, segments: _Indices) -> Array:
        """On each segment, where it is nearest to the edge or crosses it, and points in between."""
        lines = shapely.linestrings(self._cells[np.add.outer(segments, np.arange(2))])
        nearest = self._distances(lines) + _TOUCHING
        line, edge = self._edges.query(lines, "dwithin", nearest)
        gaps = shapely.shortest_line(lines[line], self._edges.geometries[edge])
        offsets = shapely.get_coordinates(gaps)[::2] - self._cells[segments[line]]
        shares = np.linalg.norm(offsets, axis=1) / np.maximum(self.lengths[segments[line]], 1e-12)
        found = np.unique(np.r_[segments, segments + 1, segments[line] + shares.clip(0, 1)])
        return np.union1d(found, (found[:-1] + found[1:]) / 2)

    def signed_distances(self, along: Array | _Indices) -> Array:
        rows = np.arange(len(self._cells))
        points = np.column_stack([np.interp(along, rows, axis) for axis in self._cells.T])
        distances = self._distances(shapely.points(points))
        return np.where(self._grid.is_free(points), distances, -distances)

    def with_more(self, along: Array | _Indices, values: Array, more: Array) -> tuple[Array, Array]:
        """The points and their signed distances, with `more` of them, in order."""
        merged, first = np.unique(np.r_[along, more], return_index=True)
        return merged, np.r_[values, self.signed_distances(more)][first]

    def _distances(self, shapes: Array) -> Array:
        _, distances = self._edges.query_nearest(shapes, return_distance=True, all_matches=False)
        return np.asarray(distances)


@lru_cache(maxsize=2)
def _edges(grid: Grid) -> shapely.STRtree:
    """The straight pieces of the free space's edge."""
    level, upright = (
        rectangles.runs(np.diff(free, axis=0, prepend=False, append=False))
        for free in (grid.free, grid.free.T)
    )
    ends = np.vstack([level[:, [0, 1, 2, 1]], upright[:, [1, 0, 1, 2]]])
    return shapely.STRtree(shapely.linestrings(ends.reshape(-1, 2, 2)))

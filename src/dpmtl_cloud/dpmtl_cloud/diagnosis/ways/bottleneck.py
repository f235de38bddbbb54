"""The narrowest place on the widest way between two points.

Points along the obstacles are triangulated. A way crosses the triangles' edges, each of which spans
a gap, and the way whose narrowest gap is widest lies in a maximum spanning tree.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import shapely
from scipy.sparse import csr_array
from scipy.sparse.csgraph import breadth_first_order, minimum_spanning_tree
from scipy.spatial import Delaunay

from dpmtl_cloud.diagnosis.ways.floor import Obstacle
from dpmtl_cloud.planner.routing.roadmap import way_from
from dpmtl_core.arrays import Array

_MOST_POINTS = 15_000
"""Beside the obstacles' corners."""


class Gap(NamedTuple):
    """Between two obstacles. A way through a wall has the same one on both sides."""

    sides: tuple[Obstacle, Obstacle]
    ends: Array

    @property
    def width(self) -> float:
        """In metres."""
        return float(np.linalg.norm(self.ends[1] - self.ends[0]))


class Gaps:
    """Among obstacles that enclose the floor."""

    def __init__(self, obstacles: Sequence[Obstacle]) -> None:
        self._obstacles = obstacles
        self._outlines = np.array([one.outline for one in obstacles], dtype=object)
        distances = np.array([one.distance for one in obstacles])
        total = shapely.length(self._outlines).sum()
        self._spacing = float(np.clip(distances.max() / 2, total / _MOST_POINTS, total / 400))
        dense = shapely.segmentize(self._outlines, self._spacing)
        points, owners = shapely.get_coordinates(dense, return_index=True)
        self._points, firsts = np.unique(points.round(9), axis=0, return_index=True)
        self._owners, self._centre = owners[firsts], points.mean(axis=0)
        # Qhull is slow on points in lines and circles, so these are moved a little.
        jitter = 1e-4 * self._spacing * np.random.default_rng(0).uniform(-1, 1, self._points.shape)
        self._mesh = mesh = Delaunay(self._points - self._centre + jitter)
        ones, corners = np.nonzero(mesh.neighbors > np.arange(len(mesh.neighbors))[:, None])
        ends = mesh.simplices[ones[:, None], (corners[:, None] + [1, 2]) % 3]
        sides = self._owners[ends]
        widths = np.linalg.norm(np.diff(self._points[ends], axis=1)[:, 0], axis=1)
        short = (widths < 2 * self._spacing) & (sides[:, 0] != sides[:, 1])
        widths[short] = shapely.distance(*self._outlines[sides[short].T])
        lacks = distances[sides].sum(axis=1) - widths
        # A way that has to cross something goes through a wall, and not off the floor.
        is_edge = shapely.get_dimensions(self._outlines)[sides].min(axis=1) < 2
        closed = (sides[:, 0] == sides[:, 1]) | (widths < 1e-9)
        lacks[closed] = 2 * distances.max() + 1 + is_edge[closed]
        pairs = ones.astype(np.int32), mesh.neighbors[ones, corners]
        graph = csr_array((lacks - lacks.min() + 1, pairs), shape=(len(mesh.simplices),) * 2)
        tree = minimum_spanning_tree(graph)
        self._tree = csr_array(tree + tree.T)

    def narrowest(self, start: Array, targets: Array) -> Gap | None:
        """On the best way to any of the targets. None if no gap lies between."""
        first, *lasts = self._mesh.find_simplex(np.vstack([start, targets]) - self._centre).tolist()
        if first < 0 or first in lasts:
            return None
        before = breadth_first_order(self._tree, first)[1]
        worst = []
        for last in (one for one in lasts if one >= 0 and before[one] >= 0):
            way = way_from(last, before)[::-1]
            lacks = np.asarray(self._tree[way[:-1], way[1:]]).ravel().round(9)
            worst.append((lacks.max(), way[lacks.argmax()], way[lacks.argmax() + 1]))
        return self._between(*min(worst)[1:]) if worst else None

    def _between(self, one: int, other: int) -> Gap:
        ends = np.intersect1d(self._mesh.simplices[one], self._mesh.simplices[other])
        first, second = sorted(self._owners[ends].tolist())
        vicinity = shapely.LineString(self._points[ends]).buffer(2 * self._spacing)
        line = shapely.shortest_line(
            *shapely.intersection(self._outlines[[first, second]], vicinity)
        )
        return Gap((self._obstacles[first], self._obstacles[second]), shapely.get_coordinates(line))

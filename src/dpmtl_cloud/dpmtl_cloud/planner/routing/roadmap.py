"""A graph of the floor on which a robot's centre may be: a lattice, and the outline of the walls.

The outline's nodes lead through any gap that is wide enough, however coarse the lattice is.
"""

import math
from collections.abc import Callable
from functools import cached_property

import numpy as np
import shapely
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra
from scipy.spatial import KDTree

from dpmtl_core.arrays import Array, Ids, Mask

_FEWEST_NODES, _MOST_NODES = 400, 10_000
"""Of the lattice."""
_EDGE = 1.5
"""The longest edge, in spacings of the lattice."""
_HEADINGS, _TURN, _DETOUR = 8, 0.03, 1.15
"""A turn to the next heading is worth `_TURN` of a way's length."""
_ROUGHNESS = 0.1
"""The share of the clearance by which an edge may cut a corner. Later stages mend that."""


def free_floor(
    floor: shapely.Geometry,
    obstacles: Array,
    distances: Array,
    check_time: Callable[[], None] = lambda: None,
) -> shapely.Geometry:
    """The part of the floor that is at least its distance away from each obstacle."""
    for distance in np.unique(distances).tolist():
        check_time()
        alike = shapely.union_all(obstacles[distances == distance])
        if shapely.get_num_coordinates(alike) > 1000:  # the stairs of a map's slanted walls
            alike = shapely.simplify(alike, _ROUGHNESS * distance)
        floor = floor.difference(alike.buffer(distance, quad_segs=4))
    return floor


class Roadmap:
    """Each edge is listed in both directions, and each node has one to itself."""

    def __init__(self, free: shapely.Geometry, clearance: float, places: Array) -> None:
        """`places` become the first nodes. `clearance` is the robot's radius with its margin."""
        area = max(free.area, 1e-9)
        self.spacing = float(
            np.clip(2.2 * clearance, math.sqrt(area / _MOST_NODES), math.sqrt(area / _FEWEST_NODES))
        )
        rough = _ROUGHNESS * clearance
        simple = shapely.simplify(free, rough)
        self.free = simple.buffer(0.5 * rough, join_style="mitre", mitre_limit=1.5)
        self._walls = self.free.boundary
        shapely.prepare([self.free, self._walls])
        outline = shapely.get_coordinates(shapely.segmentize(simple.boundary, self.spacing))
        outline = np.unique(outline, axis=0)
        self.nodes = np.vstack([places, outline, self._lattice(outline)])
        self.tree = KDTree(self.nodes)
        pairs = self.tree.query_pairs(_EDGE * self.spacing, output_type="ndarray")
        pairs = pairs[self.sees(self.nodes[pairs[:, 0]], self.nodes[pairs[:, 1]])]
        loops = np.arange(len(self.nodes)).repeat(2).reshape(-1, 2)
        pairs = np.vstack([pairs, self._rescues(places)])
        self.tails, self.heads = np.unique(np.vstack([pairs, pairs[:, ::-1], loops]), axis=0).T
        self.lengths = np.linalg.norm(self.nodes[self.heads] - self.nodes[self.tails], axis=1)

    def sees(self, ones: Array, others: Array) -> Mask:
        """Whether the straight way between two free points is free."""
        lines = shapely.linestrings(np.stack(np.broadcast_arrays(ones, others), axis=1))
        return np.asarray(~shapely.intersects(self._walls, lines))

    def towards(self, targets: Mask, usable: Mask | None = None) -> tuple[Array, Ids]:
        """Dijkstra: each node's distance to the nearest target, and the next node on the way."""
        usable = np.ones(len(self.tails), dtype=bool) if usable is None else usable
        if not targets.any():
            return np.full(len(self.nodes), np.inf), np.full(len(self.nodes), -1)
        ends = self.tails[usable].astype(np.int32), self.heads[usable].astype(np.int32)
        graph = csr_array((self.lengths[usable] + 1e-9, ends), shape=(len(self.nodes),) * 2)
        distances, following, _ = dijkstra(
            graph, indices=np.flatnonzero(targets), return_predecessors=True, min_only=True
        )
        return distances, following

    def straightest(self, way: list[int], usable: Mask | None = None) -> list[int]:
        """A way between the same ends with fewer turns, if one is hardly longer.

        Effort goes into turning, and between racks very many ways are equally short. This is
        Dijkstra's search over pairs of a node and a heading.
        """
        length, ends = self.length(way), self.nodes[[way[0], way[-1]]]
        detours = np.linalg.norm(self.nodes[:, None] - ends, axis=2).sum(axis=1)
        near = detours <= _DETOUR * length
        edges = near[self.tails] & near[self.heads] & (self.tails != self.heads)
        edges = np.flatnonzero(edges if usable is None else edges & usable)
        number, kept = near.cumsum() - 1, np.flatnonzero(near)
        states = np.arange(_HEADINGS * len(kept)).reshape(-1, _HEADINGS)
        tails, heads = (
            np.concatenate([states[number[side[edges]], self._headings[edges]], *turns])
            for side, turns in (
                (self.tails, [states.ravel()] * 2),
                (self.heads, [np.roll(states, by, axis=1).ravel() for by in (-1, 1)]),
            )
        )
        weights = np.append(self.lengths[edges] + 1e-9, np.full(2 * states.size, _TURN * length))
        graph = csr_array((weights, (tails.astype(np.int32), heads.astype(np.int32))))
        costs, before, _ = dijkstra(
            graph, indices=states[number[way[0]]], return_predecessors=True, min_only=True
        )
        last = min(states[number[way[-1]]].tolist(), key=costs.__getitem__)
        found = list(dict.fromkeys(kept[np.array(way_from(last, before)) // _HEADINGS].tolist()))
        return found[::-1] if len(found) > 1 and self.length(found) <= _DETOUR * length else way

    def length(self, way: list[int]) -> float:
        """In metres."""
        return float(np.linalg.norm(np.diff(self.nodes[way], axis=0), axis=1).sum())

    @cached_property
    def _headings(self) -> Ids:
        across, up = (self.nodes[self.heads] - self.nodes[self.tails]).T
        return np.asarray(
            np.rint(np.arctan2(up, across) / math.tau * _HEADINGS).astype(int) % _HEADINGS
        )

    @cached_property
    def leaving(self) -> Ids:
        """For each node a row of its edges, filled up with its loop."""
        counts = np.bincount(self.tails)
        table = np.tile(np.flatnonzero(self.tails == self.heads)[:, None], counts.max())
        table[np.arange(counts.max()) < counts[:, None]] = np.arange(len(self.tails))
        return table

    def _lattice(self, outline: Array) -> Array:
        if not len(outline):
            return outline
        axes = zip(outline.min(axis=0), outline.max(axis=0), strict=True)
        x, y = np.meshgrid(*(np.arange(low, high, self.spacing) for low, high in axes))
        points = np.column_stack([x.ravel(), y.ravel()])
        points = points[shapely.contains_xy(self.free, points)]
        return np.asarray(points[KDTree(outline).query(points)[0] > 0.25 * self.spacing])

    def _rescues(self, places: Array) -> Ids:
        """An edge out for each place that is just within the margin of a wall."""
        caught = np.flatnonzero(~shapely.contains_xy(self.free, places))
        if not len(caught) or len(self.nodes) == len(places):
            return np.zeros((0, 2), dtype=np.intp)
        nearest = KDTree(self.nodes[len(places) :]).query(places[caught])[1] + len(places)
        return np.column_stack([caught, nearest])


def way_from(node: int, following: Ids) -> list[int]:
    """The nodes from `node` to the nearest target, by the table of `Roadmap.towards`."""
    way = [node]
    while (node := int(following[node])) >= 0:
        way.append(node)
    return way

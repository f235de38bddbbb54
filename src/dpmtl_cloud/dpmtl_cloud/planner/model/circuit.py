"""A formula unrolled in time: an and/or graph whose leaves are linear inequalities."""

from dataclasses import dataclass, field, replace
from enum import IntEnum
from functools import cached_property
from itertools import pairwise

import numpy as np
from scipy.sparse import csr_array

from dpmtl_cloud.planner.checking.slack import ROUNDING
from dpmtl_core.arrays import Array, Ids

FALSE, TRUE = -2, -1
"""What stands in place of a node whose value is known."""

SLACK = 1e-6
"""Solvers are asked for this much more than a row needs, so that their tolerance does no harm."""


class Kind(IntEnum):
    """What a node is. The last three are choices: they hold if one of their children does."""

    ROW = 0
    ALL = 1
    ANY = 2
    """Which of several subformulas holds."""
    WHEN = 3
    """At which step something happens."""
    SIDE = 4
    """On which side something is passed."""


@dataclass(frozen=True, eq=False)
class Circuit:
    """Node i < len(bounds) is the row `matrix[i] @ points >= bounds[i]`. Children come first."""

    matrix: csr_array
    bounds: Array
    kinds: Ids
    steps: Ids
    """The mission's step of which each node speaks."""
    families: Ids
    """The same for the nodes that one subformula gives at different steps."""
    layers: Ids
    """Nodes of one layer are neighbours, of one operation, and independent of each other."""
    starts: Ids
    """The children of node i are `edges[starts[i]:starts[i + 1]]`."""
    edges: Ids
    roots: Ids
    """The nodes that must hold."""
    _consequences: dict[int, tuple[Ids, Ids]] = field(default_factory=dict, init=False, repr=False)

    def children(self, node: int) -> Ids:
        """The nodes directly below `node`."""
        return self.edges[self.starts[node] : self.starts[node + 1]]

    def values(self, points: Array) -> Array:
        """By how much each node holds; negative if it does not."""
        values = np.empty(len(self.kinds))
        np.subtract(self.matrix @ points, self.bounds, out=values[: len(self.bounds)])
        for operation, nodes, edges, starts in self._schedule:
            operation.reduceat(values.take(edges), starts, out=values[nodes])
        return values

    def below(self, nodes: Ids, through_choices: bool) -> Ids:
        """`nodes` and their descendants, in order."""
        seen = np.zeros(len(self.kinds), dtype=bool)
        while len(nodes):
            seen[nodes] = True
            if not through_choices:
                nodes = nodes[self.kinds[nodes] == Kind.ALL]
            nodes = self.edges[spans(self.starts, nodes)]
            nodes = np.unique(nodes[~seen[nodes]])
        return np.flatnonzero(seen)

    def consequences(self, node: int) -> tuple[Ids, Ids]:
        """The rows and choices that must hold with `node`, and the choices that it settles."""
        if node not in self._consequences:
            implied = np.array([node])
            if self.kinds[node] == Kind.ALL:
                implied = self.below(implied, through_choices=False)
            starts, parents = self._parents
            settled = parents[spans(starts, implied)]
            self._consequences[node] = (
                implied[self.kinds[implied] != Kind.ALL],
                settled[self.kinds[settled] > Kind.ALL],
            )
        return self._consequences[node]

    @cached_property
    def forced(self) -> Ids:
        """The nodes that must hold whatever is chosen."""
        return self.below(self.roots, through_choices=False)

    @cached_property
    def deadlines(self) -> Ids:
        """For a choice of time, the last step on offer; for other nodes, their own step."""
        deadlines, timed = self.steps.copy(), self.kinds == Kind.WHEN
        deadlines[timed] = self.steps[self.edges[self.starts[1:][timed] - 1]]
        return deadlines

    def restricted(self, roots: Ids) -> "Circuit":
        """The circuit in which only `roots` must hold."""
        kept = self.below(roots, through_choices=True)
        rows = kept[kept < len(self.bounds)]
        smaller = replace(self, matrix=self.matrix[rows], bounds=self.bounds[rows], roots=roots)
        return smaller.renumbered(kept)

    def renumbered(self, order: Ids) -> "Circuit":
        """The circuit whose node i is `order[i]`. The matrix must be in that order already."""
        number = np.empty(len(self.kinds), dtype=np.intp)
        number[order] = np.arange(len(order))
        counts = self.starts[order + 1] - self.starts[order]
        return replace(
            self,
            kinds=self.kinds[order],
            steps=self.steps[order],
            families=self.families[order],
            layers=self.layers[order],
            starts=np.concatenate([[0], np.cumsum(counts)]),
            edges=number[self.edges[spans(self.starts, order)]],
            roots=number[self.roots],
        )

    @cached_property
    def _schedule(self) -> list[tuple[np.ufunc, slice, Ids, Ids]]:
        cuts = np.flatnonzero(np.diff(self.layers, prepend=0, append=-1))
        return [
            (
                np.minimum if self.kinds[first] == Kind.ALL else np.maximum,
                slice(first, last),
                self.edges[self.starts[first] : self.starts[last]],
                self.starts[first:last] - self.starts[first],
            )
            for first, last in pairwise(cuts)
        ]

    @cached_property
    def _parents(self) -> tuple[Ids, Ids]:
        size = len(self.kinds)
        flipped = csr_array(
            (np.ones(len(self.edges), dtype=bool), self.edges, self.starts), shape=(size, size)
        ).tocsc()
        return flipped.indptr, flipped.indices


def spans(starts: Ids, chosen: Ids) -> Ids:
    """The ranges `starts[i]:starts[i + 1]` for each chosen i, one after another."""
    first = starts[chosen]
    counts = starts[chosen + 1] - first
    offsets = (first - counts.cumsum() + counts).repeat(counts)
    indices: Ids = offsets + np.arange(len(offsets))
    return indices


class Builder:
    """Makes nodes, an array at a time, and none whose value is known.

    `low` and `high` bound each entry of the vector of points that the rows read.
    """

    def __init__(self, low: Array, high: Array) -> None:
        self._low, self._high = low, high
        self._size = 0
        self._depths = np.zeros(1024, dtype=np.intp)
        nothing = np.zeros(0, dtype=np.intp)
        self._nodes: list[tuple[Kind, int, Ids, Ids, Ids]] = [
            (Kind.ROW, 0, nothing, nothing, nothing)
        ]
        self._rows: list[tuple[Ids, Array, Array, Ids]] = [
            (nothing, np.zeros(0), np.zeros(0), nothing)
        ]

    def narrow(self, low: Array, high: Array) -> None:
        """Use tighter bounds from now on."""
        self._low, self._high = low, high

    def rows(self, columns: Ids, weights: Array, bounds: Array, steps: Ids) -> Ids:
        """Nodes for Σ weights·points[columns] ≥ bounds, summed along the last axis."""
        at_low, at_high = weights * self._low[columns], weights * self._high[columns]
        least, most = np.minimum(at_low, at_high).sum(-1), np.maximum(at_low, at_high).sum(-1)
        nodes = np.where(least >= bounds - ROUNDING * (least == most), TRUE, FALSE)
        new = (nodes == FALSE) & (most >= bounds)
        if count := int(new.sum()):
            shape = (*new.shape, columns.shape[-1])
            self._rows.append(
                (
                    np.broadcast_to(columns, shape)[new].ravel(),
                    np.broadcast_to(weights, shape)[new].ravel(),
                    np.broadcast_to(bounds, new.shape)[new],
                    np.full(count, shape[-1]),
                )
            )
            childless = np.zeros(count, dtype=np.intp)
            at = np.broadcast_to(steps, new.shape)[new]
            nodes[new] = self._add(Kind.ROW, 0, at, childless, childless[:0])
        return nodes

    def gates(self, kind: Kind, children: Ids, steps: Ids) -> Ids:
        """Nodes that join `children` along the last axis."""
        decisive, neutral = (FALSE, TRUE) if kind == Kind.ALL else (TRUE, FALSE)
        live = children >= 0
        counts = live.sum(-1)
        decided = (children == decisive).any(-1)
        nodes = np.where(decided, decisive, children.max(-1, initial=neutral))
        new = ~decided & (counts > 1)
        if new.any():
            edges = children[live & new[..., None]]
            depth = int(self._depths[edges].max()) + 1
            at = np.broadcast_to(steps, new.shape)[new]
            nodes[new] = self._add(kind, depth, at, counts[new], edges)
        return nodes

    def circuit(self, roots: Ids) -> Circuit:
        """All that was made, with `roots` in the order given."""
        kinds, depths, steps, counts, edges = zip(*self._nodes, strict=True)
        columns, weights, bounds, widths = map(np.concatenate, zip(*self._rows, strict=True))
        starts = np.concatenate([[0], np.cumsum(widths)])
        matrix = csr_array((weights, columns, starts), shape=(len(bounds), len(self._low)))
        matrix.eliminate_zeros()
        families = np.repeat(np.arange(len(kinds)), [len(one) for one in steps])
        layers = (2 * np.array(depths) + (np.array(kinds) > Kind.ALL))[families]
        as_made = Circuit(
            matrix=matrix,
            bounds=bounds,
            kinds=np.array(kinds, dtype=np.int8)[families],
            steps=np.concatenate(steps),
            families=families,
            layers=layers,
            starts=np.concatenate([[0], np.cumsum(np.concatenate(counts))]),
            edges=np.concatenate(edges),
            roots=roots,
        )
        return as_made.renumbered(np.argsort(layers, kind="stable"))

    def _add(self, kind: Kind, depth: int, steps: Ids, counts: Ids, edges: Ids) -> Ids:
        first, self._size = self._size, self._size + len(steps)
        if self._size > len(self._depths):
            self._depths = np.resize(self._depths, 2 * self._size)
        self._depths[first : self._size] = depth
        self._nodes.append((kind, depth, steps, counts, edges))
        return np.arange(first, self._size)

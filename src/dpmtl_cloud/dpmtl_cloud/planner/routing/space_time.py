"""A way through space and time, round the robots that are planned already.

It is the cheapest path in the time-expanded roadmap, found by dynamic programming. Meeting another
robot is dear but allowed, so there is always an answer, and it shows who is in the way.
"""

import math
from collections.abc import Iterable, Mapping

import numpy as np
from scipy.ndimage import maximum_filter1d
from scipy.spatial import KDTree

from dpmtl_cloud.planner.budget import Budget
from dpmtl_cloud.planner.geometry.paths import NEW, Paths
from dpmtl_cloud.planner.model.kinematics import resampled
from dpmtl_cloud.planner.refinement.witness import Duty, is_about_place
from dpmtl_cloud.planner.routing.floors import Floor
from dpmtl_core import formula as f
from dpmtl_core.arrays import Array, Ids, Mask
from dpmtl_core.robustness import depth

_CONFLICT, _BREACH = 1e3, 1e4
"""The price of meeting a robot for one tick, and of missing a duty, in moves of one spacing."""
_PULL = 0.3
"""The price of being one spacing from the wished route for one tick."""


class Reservations:
    """For each tick of `length` steps, how many robots are in the way along each edge."""

    def __init__(self, floor: Floor, paths: Paths, length: float) -> None:
        self.floor, self._paths, roadmap = floor, paths, floor.roadmap
        horizon = paths.problem.horizon
        self.times = np.linspace(0, horizon, math.ceil(horizon / length) + 1)
        self.counts = np.zeros((len(self.times) - 1, len(roadmap.tails)), dtype=np.uint8)
        self._middles = (roadmap.nodes[roadmap.tails] + roadmap.nodes[roadmap.heads]) / 2
        self._moves = roadmap.nodes[roadmap.heads] - roadmap.nodes[roadmap.tails]
        self._tree = KDTree(self._middles, balanced_tree=False)
        self._booked: dict[str, tuple[Array, tuple[float, bytes], Ids]] = {}
        self._counted: set[str] = set()

    def follow(self, others: Mapping[str, tuple[float, bytes]]) -> None:
        """Count just these robots on their present paths, each at a distance, in some slots."""
        counts, inputs = self.counts.ravel(), self._paths.inputs
        stale = {
            name
            for name, terms in others.items()
            if (held := self._booked.get(name)) is None
            or held[0] is not inputs[name]
            or held[1] != terms
        }
        for name in self._counted - (others.keys() - stale):
            counts[self._booked[name][2]] -= 1
        for name in stale:
            self._booked[name] = inputs[name], others[name], self._blocked(name, *others[name])
        for name in others.keys() - (self._counted - stale):
            counts[self._booked[name][2]] += 1
        self._counted = set(others)

    def _blocked(self, name: str, distance: float, counted: bytes) -> Ids:
        paths, slots = self._paths, (self.times[1:] + self.times[:-1]).astype(int)
        own = np.flatnonzero(maximum_filter1d(np.frombuffer(counted, dtype=bool), 3)[slots])
        places = resampled(paths.states[name][:, :2], self.times)
        middles, moves = ((places[1:] + places[:-1]) / 2)[own], np.diff(places, axis=0)[own]
        margins = paths.position_margins[NEW, paths.number[name], slots[own]]
        needed = distance + self.floor.margin + margins
        longest = self.floor.roadmap.lengths.max() + np.linalg.norm(moves, axis=1).max(initial=0)
        near = KDTree(middles).sparse_distance_matrix(
            self._tree, needed.max(initial=0) + longest / 2, output_type="ndarray"
        )
        ticks, edges = near["i"], near["j"]
        x, y = (self._middles[edges] - middles[ticks]).T
        across, up = (self._moves[edges] - moves[ticks]).T
        closest = (-(x * across + y * up) / (across**2 + up**2 + 1e-12)).clip(-0.5, 0.5)
        hit = (x + closest * across) ** 2 + (y + closest * up) ** 2 < needed[ticks] ** 2
        return np.asarray(own[ticks[hit]] * len(self._middles) + edges[hit])


def way_round(
    table: Reservations,
    paths: Paths,
    name: str,
    wish: Array,
    duties: Iterable[Duty],
    breadth: int,
    budget: Budget,
) -> tuple[Array, int]:
    """Positions at each half step, near `wish` and within the duties; and the ticks in trouble.

    At each tick only the `breadth` nodes nearest to the wished position are tried.
    """
    roadmap, times = table.floor.roadmap, table.times
    breadth = min(breadth, len(roadmap.nodes))
    distances, nodes = roadmap.tree.query(resampled(wish, 2 * times), breadth)
    nodes = nodes.reshape(len(times), -1)
    prices = _PULL * distances.reshape(nodes.shape) / roadmap.spacing
    closed = _add_duties(prices, nodes, table, paths, name, duties)
    # An edge's twin, which arrives at its tail, is found by sorting on the heads.
    arriving = np.lexsort((roadmap.tails, roadmap.heads))[roadmap.leaving]
    sources, moving = roadmap.tails[arriving], (roadmap.lengths[arriving] / roadmap.spacing) ** 2
    costs, rows = np.full(len(roadmap.nodes), np.inf), np.arange(breadth)
    costs[table.floor.starts[name]], taken = 0.0, np.empty((len(times) - 1, breadth), dtype=np.intp)
    for tick, here in enumerate(nodes[1:]):
        if tick % 64 == 0:
            budget.check()
        edges = arriving[here]
        options = costs[sources[here]] + moving[here] + _CONFLICT * table.counts[tick][edges]
        for first, stop, barred in closed:
            if first <= tick < stop:
                options += _BREACH * barred[edges]
        best = options.argmin(axis=1)
        costs.fill(np.inf)
        costs[here], taken[tick] = options[rows, best] + prices[tick + 1], edges[rows, best]
    budget.work += len(times) * (0.05 + breadth / 1500)
    way = [int(costs.argmin())]
    if costs[way[0]] == np.inf:
        return wish, len(times)
    trouble = 0
    for tick in reversed(range(len(taken))):
        edge = taken[tick, (nodes[tick + 1] == way[-1]).argmax()]
        trouble += int(table.counts[tick, edge] > 0)
        way.append(int(roadmap.tails[edge]))
    at = np.linspace(0, len(times) - 1, len(wish))
    return resampled(roadmap.nodes[way[::-1]], at), trouble + int(costs.min() // _BREACH)


def _add_duties(
    prices: Array, nodes: Ids, table: Reservations, paths: Paths, name: str, duties: Iterable[Duty]
) -> list[tuple[int, int, Mask]]:
    """Price the nodes that miss a duty. Gives the edges that are barred, and during which ticks."""
    floor, closed = table.floor, []
    per_slot = (len(table.times) - 1) / (2 * paths.problem.horizon)
    for duty in duties:
        atom, holds = duty.literal.atom, duty.literal.holds
        if any(index > 1 for index in f.coordinates_read(atom).get(name, (2,))):
            continue
        if isinstance(atom, f.Inside) and not holds:
            barred = ~floor.edges_where(duty.literal)
            runs = np.split(duty.slots, np.flatnonzero(np.diff(duty.slots) > 2) + 1)
            spans = (((run[0] - 1) * per_slot, (run[-1] + 1) * per_slot) for run in runs)
            closed += [(round(first), round(stop), barred) for first, stop in spans]
            continue
        ticks, firsts = np.unique(np.rint(duty.slots * per_slot).astype(int), return_index=True)
        others = paths.at(dict.fromkeys(atom.agents, NEW), duty.slots[firsts])
        states = {who: one[:, 1:2] for who, one in others.items()}
        states[name] = floor.roadmap.nodes[nodes[ticks]]
        values = depth(atom, states) * (1 if holds else -1)
        needed = np.minimum(
            floor.margin * len(atom.agents), values.max(axis=1, keepdims=True).clip(0)
        )
        missed = (needed - values).clip(0) / floor.roadmap.spacing
        prices[ticks] += (_BREACH if is_about_place(atom) else _CONFLICT) * missed
    return closed

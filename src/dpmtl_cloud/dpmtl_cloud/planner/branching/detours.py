"""Bending paths round what they run into, to learn on which side to pass it.

Among many moving obstacles, sides that are picked one at a time soon contradict each other. Sides
that are read from one continuous path do not.
"""

import math
import random
from collections.abc import Sequence

import numpy as np

from dpmtl_cloud.planner.branching.branches import Guide
from dpmtl_cloud.planner.branching.relaxation import Relaxation
from dpmtl_cloud.planner.model.circuit import Kind, spans
from dpmtl_core.arrays import Array, Ids

_TRIES = 10
_ROUNDS = 8


def detour(
    relaxation: Relaxation, points: Array, events: Sequence[int], chance: random.Random
) -> Guide | None:
    """The choices of `points`, but sides from paths bent between the `events`, if any is hit."""
    circuit, fleet = relaxation.circuit, relaxation.fleet
    watched = circuit.forced[circuit.kinds[circuit.forced] == Kind.SIDE]
    straight = values = circuit.values(points)
    depth = -values[watched].min(initial=0)
    if depth <= 0 or all(fleet.movers[name].size < 2 for name in relaxation.agents):
        return None
    draws = np.random.default_rng(chance.getrandbits(32))
    ends = np.unique([fleet.first_step, *events, fleet.last_step + 1])
    depth *= chance.choice((1, 2, 4))
    for finer in range(_ROUNDS):
        # Later rounds bend shorter stretches as well.
        cuts = draws.uniform(ends[:-1], ends[1:], (finer // 2, len(ends) - 1)).round()
        points = _bent(relaxation, points, watched, np.union1d(ends, cuts), depth, draws)
        values = circuit.values(points)
        if values[watched].min() >= 0:
            break
    sides = circuit.edges[spans(circuit.starts, watched)]
    straight[sides] = values[sides]
    return Guide(straight, circuit.kinds > Kind.ALL)


def _bent(
    relaxation: Relaxation,
    points: Array,
    watched: Ids,
    knots: Array,
    depth: float,
    draws: np.random.Generator,
) -> Array:
    """For each leg between two knots, the best of some random bends, or none."""
    circuit, fleet, count = relaxation.circuit, relaxation.fleet, len(knots) - 1
    movers = [mover for name in relaxation.agents if (mover := fleet.movers[name]).size > 1]
    steps = np.arange(len(movers[0].low)) / fleet.stride + fleet.first_step
    legs = np.searchsorted(knots, steps, side="right") - 1
    along = (steps - knots[legs]) / np.diff(knots)[legs]
    leg_of = np.searchsorted(knots, circuit.steps[watched], side="right") - 1

    def trouble(paths: Array) -> Array:
        relaxation.budget.check()
        relaxation.budget.work += 0.3 + len(circuit.kinds) / 20_000
        depths = -circuit.values(paths)[watched].clip(max=0)
        return np.bincount(leg_of, np.sqrt(depths), count).astype(float)

    best, least = points.copy(), trouble(points)
    for _ in range(_TRIES):
        size = depth * 24 ** draws.random(count) / 3
        angle, peak = draws.uniform(0, 2 * math.pi, count), draws.uniform(0.2, 0.8, count)
        height = np.minimum(along / peak[legs], (1 - along) / (1 - peak[legs])) * size[legs]
        bend = height[:, None] * np.column_stack([np.cos(angle), np.sin(angle)])[legs]
        tried, mover = points.copy(), movers[draws.integers(len(movers))]
        tried[mover.place].reshape(-1, mover.size)[:, :2] += bend
        score = trouble(tried) + 0.05 * size / math.sqrt(depth)
        better, least = (score < least)[legs], np.minimum(least, score)
        for mover in movers:
            kept, new = (paths[mover.place].reshape(-1, mover.size) for paths in (best, tried))
            kept[better] = new[better]
    return best

"""Bending paths round what they run into, to learn on which side to pass it.

Among many moving obstacles, sides that are picked one at a time soon contradict each other. Sides
that are read from one continuous path do not.
"""

import math
import random

import numpy as np

from dpmtl_cloud.planner.branching import Guide
from dpmtl_cloud.planner.circuit import Kind, spans
from dpmtl_cloud.planner.relaxation import Relaxation
from dpmtl_core.arrays import Array

_TRIES = 16
_ROUNDS = 4


def detour(
    relaxation: Relaxation, points: Array, events: tuple[int, ...], chance: random.Random
) -> Guide:
    """The choices of `points`, with sides taken from a path that is bent between the `events`."""
    circuit, fleet = relaxation.circuit, relaxation.fleet
    movers = [mover for name in relaxation.agents if (mover := fleet.movers[name]).size > 1]
    steps = np.arange(len(movers[0].low)) / fleet.stride + fleet.first_step
    knots = np.unique([fleet.first_step, *events, steps[-1] + 1])
    legs = np.searchsorted(knots, steps, side="right") - 1
    along = (steps - knots[legs]) / np.diff(knots)[legs]
    watched = circuit.forced[circuit.kinds[circuit.forced] == Kind.SIDE]
    leg_of = np.searchsorted(knots, circuit.steps[watched], side="right") - 1
    draws, count = np.random.default_rng(chance.getrandbits(32)), len(knots) - 1

    def trouble(values: Array) -> Array:
        return np.bincount(leg_of, np.sqrt(-values[watched].clip(max=0)), count)

    straight = values = circuit.values(points)
    depth = -values[watched].min(initial=0)
    for _ in range(_ROUNDS):
        if not (least := trouble(values)).any():
            break
        before, points = points, points.copy()
        for _ in range(_TRIES):
            bent = before.copy()
            mover = chance.choice(movers)
            path = bent[mover.place].reshape(-1, mover.size)
            size = depth * 16 ** draws.random(count) / 2
            angle, peak = draws.uniform(0, 2 * math.pi, count), draws.uniform(0.2, 0.8, count)
            tent = np.minimum(along / peak[legs], (1 - along) / (1 - peak[legs])) * size[legs]
            path[:, :2] += tent[:, None] * np.column_stack([np.cos(angle), np.sin(angle)])[legs]
            score = trouble(circuit.values(bent)) + 0.05 * size / math.sqrt(depth)
            better = (score < least)[legs]
            least = np.minimum(least, score)
            for one in movers:
                kept, new = (all_[one.place].reshape(-1, one.size) for all_ in (points, bent))
                kept[better] = new[better]
            relaxation.budget.work += 0.3 + len(circuit.kinds) / 20_000
        values = circuit.values(points)
    options = circuit.edges[spans(circuit.starts, watched)]
    straight = straight.copy()
    straight[options] = values[options]
    return Guide(straight, circuit.kinds > Kind.ALL)

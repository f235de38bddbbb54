"""Local search: plans that make nearly the choices of the best one."""

import random
from collections.abc import Iterator
from itertools import combinations_with_replacement, product

import numpy as np

from dpmtl_cloud.planner.circuit import Kind
from dpmtl_cloud.planner.kinematics import resampled
from dpmtl_cloud.planner.relaxation import Relaxation
from dpmtl_cloud.planner.tree import Guide, Solution
from dpmtl_core.arrays import Array

_MOST_SHIFTS = 200


def neighbours(
    relaxation: Relaxation, solution: Solution, chance: random.Random
) -> Iterator[tuple[Guide, float]]:
    """Guides to search under, each with the work that it deserves. The cheap ones come first."""
    circuit, fleet = relaxation.circuit, relaxation.fleet
    points = relaxation.points(solution.inputs)
    values = circuit.values(points)
    choices, sides = circuit.kinds > Kind.ALL, circuit.kinds == Kind.SIDE
    events = np.array([step - fleet.first_step for step in solution.events], dtype=int)
    events = events[events > 0]
    movers = [fleet.movers[name] for name in relaxation.agents]
    last = len(movers[0].input_low)

    def warped(moved: Array, whom: int) -> Array:
        """The values of the same paths, driven so that the events fall on `moved`."""
        knots = (np.concatenate([[0], one, [last + 1]]) for one in (moved, events))
        at = np.interp(np.arange(len(movers[0].low)) / fleet.stride, *knots).clip(0, last)
        shifted = points.copy()
        for mover in movers[whom : whom + 1] or movers:
            path = points[mover.place].reshape(-1, mover.size)
            shifted[mover.place] = resampled(path, at * fleet.stride).ravel()
        return circuit.values(shifted)

    runs = combinations_with_replacement(range(len(events)), 2)
    shifts = list(product(runs, (1, -1), range(len(movers) + (len(movers) > 1))))
    chance.shuffle(shifts)
    for (first, final), by, whom in shifts[:_MOST_SHIFTS]:
        moved = events.astype(float)
        moved[first : final + 1] += by
        if (np.diff(moved, prepend=0, append=last + 1) > 0).all():
            yield Guide(warped(moved, whom), choices), 0
    if sides.any():
        yield Guide(values, choices & ~sides), 100
    while True:
        if sides.any() and len(events) and chance.random() < 0.5:
            moved = events + np.array([chance.choice((-2, -1, 0, 0, 1, 2)) for _ in events])
            moved = np.sort(moved).clip(1, last)
            yield Guide(warped(moved, chance.randrange(len(movers) + 1)), choices & ~sides), 30
            continue
        start = fleet.first_step + chance.randint(0, last)
        radius = chance.randint(1, 10)
        near = np.abs(circuit.deadlines - start) <= radius
        yield Guide(values, choices & ~near), 100

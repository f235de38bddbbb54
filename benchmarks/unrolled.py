"""A first plan's formula, unrolled the plain way. It shares no code with the planner."""

import math
import time
from dataclasses import dataclass
from functools import cache

import numpy as np

from dpmtl_cloud.problem import Problem, Share
from dpmtl_core import formula as f
from dpmtl_core.arrays import Array
from dpmtl_core.geometry import Region

DIRECTIONS = [np.array([math.cos(a), math.sin(a)]).round(15) for a in np.arange(8) * math.pi / 4]


@dataclass(frozen=True, eq=False)
class Row:
    """Σ directions[agent]·state[agent] ≥ bound at `step`."""

    directions: dict[str, Array]
    bound: float
    step: int


@dataclass(frozen=True, eq=False)
class Gate:
    """`every` one of the children holds, or else some."""

    every: bool
    children: list["Row | Gate"]


def unrolled(problem: Problem, deadline: float = math.inf) -> Row | Gate:
    """The tightened formula and the map, at the steps only.

    Positive `touches` and `collide`, and speeds, raise `NotImplementedError`.
    """

    def row(directions: dict[str, Array], bound: float, step: int) -> Row:
        full = {
            agent: np.pad(one, (0, len(problem.bodies[agent].state) - len(one)))
            for agent, one in directions.items()
        }
        return Row(full, bound + problem.margin(map(Share, full, full.values()), step), step)

    def atom(node: f.Atom, holds: bool, step: int) -> Row | Gate:
        sign = 1.0 if holds else -1.0
        if isinstance(node, f.Constant):
            return Gate(node.value == holds, [])
        if isinstance(node, f.HalfSpace):
            weights = {name: np.zeros(len(problem.bodies[name].state)) for name, _, _ in node.terms}
            for agent, index, weight in node.terms:
                weights[agent][index] = sign * weight
            return row(dict(weights), sign * node.bound, step)
        if isinstance(node, f.Slow) or (holds and (isinstance(node, f.Collide) or node.reach > 0)):
            raise NotImplementedError
        if isinstance(node, f.Collide):
            apart = [{node.first: way, node.second: -way} for way in DIRECTIONS]
            return Gate(False, [row(one, node.distance, step) for one in apart])
        faces = zip(
            -sign * node.region.normals, node.reach - sign * node.region.offsets, strict=True
        )
        return Gate(holds, [row({node.agent: normal}, bound, step) for normal, bound in faces])

    @cache
    def at(node: f.Formula, holds: bool, step: int) -> Row | Gate:
        if time.monotonic() > deadline:
            raise TimeoutError
        if isinstance(node, f.Atom):
            return atom(node, holds, step)
        if isinstance(node, f.Not):
            return at(node.operand, not holds, step)
        every = isinstance(node, f.And | f.Always) == holds
        if isinstance(node, f.And | f.Or):
            return Gate(every, [at(one, holds, step) for one in node.operands])
        window = f.window(node, step, problem.horizon)
        if not isinstance(node, f.Until):
            return Gate(every, [at(node.operand, holds, later) for later in window])
        ways = [
            [at(node.right, holds, end), *(at(node.left, holds, k) for k in range(step, end))]
            for end in window
        ]
        return Gate(every, [Gate(holds, way) for way in ways])

    blocks = [Region("map", tuple(map(tuple, corners))) for corners in problem.blocks.tolist()]
    solids: list[f.Formula] = []
    for name, body in problem.bodies.items():
        solids += [f.Inside(name, wall, -body.radius) for wall in problem.walls]
        solids += [f.Not(f.Inside(name, block, body.radius)) for block in blocks]
    clear = [at(one, True, step) for one in solids for step in range(problem.horizon + 1)]
    return Gate(True, [at(problem.spec, True, 0), *clear]) if clear else at(problem.spec, True, 0)

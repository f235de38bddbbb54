"""The linear program of a corridor: least effort, over the moves of B-spline control points.

With control points c, a robot has p[k] = (c[k−1] + c[k])/2, v[k] = (c[k] − c[k−1])/h and
u[k] = (c[k+1] − 2c[k] + c[k−1])/h². So the program is sparse, however long the mission is.
"""

from collections.abc import Sequence
from enum import Enum
from functools import lru_cache
from typing import Any

import highspy
import numpy as np

from dpmtl_cloud.planner.budget import Budget
from dpmtl_cloud.planner.geometry.paths import Paths
from dpmtl_cloud.planner.highs import SIMPLEX, new_highs, run
from dpmtl_cloud.planner.model.circuit import SLACK
from dpmtl_cloud.planner.model.kinematics import tie_break
from dpmtl_cloud.planner.refinement.corridor import Rows
from dpmtl_core.arrays import Array, Ids, Mask

_PENALTY = 100.0
"""For each metre by which a row is missed, in metres of bend."""
_PLACES = np.array([[0.5, 0.5, 0], [0, 1, 0]])
_SPEEDS = np.array([[-1, 1, 0], [-0.5, 0, 0.5]])
"""The weights of three control points in a state at a step, and half a step later."""


class Ending(Enum):
    """What holds at the end of the steps that are changed."""

    FREE = 0
    AT_REST = 1
    REJOINS = 2


class SplineProgram:
    """Few rows ever bind, so a row is loaded when it is tight or violated, and not before."""

    def __init__(
        self, paths: Paths, agents: Sequence[str], steps: range, ending: Ending, budget: Budget
    ) -> None:
        self._paths, self._agents, self._steps = paths, agents, steps
        self._ending, self._budget, self._h = ending, budget, paths.problem.step
        self._first = steps.start - paths.problem.first_step
        self._shape = (len(agents), len(steps) + 2, 2)
        self._moves, self._bends = int(np.prod(self._shape)), 2 * len(agents) * len(steps)
        self._highs: Any = None

    def solve(self, rows: Rows, radius: float, elastic: bool) -> float | None:
        """Move the paths, and say by how much they miss their rows in all. None if unsolvable.

        Only an `elastic` program may miss a row.
        """
        self._begin(radius, elastic)
        count = 2 * len(self._steps) + 1
        local = rows.points % count
        fixed = (rows.points < 0) | (local == 0)
        fixed |= (local == 1) & ~rows.directions[..., 2:].any(axis=2)
        if self._ending == Ending.REJOINS:
            fixed |= (local == count - 1) | (local == count - 2) & ~rows.directions[..., 2:].any(
                axis=2
            )
        waiting = ~fixed.all(axis=1)
        stuck = -float(rows.slack[~waiting].min(initial=0.0))
        # Rows are asked for a little more than they need, but not for more than they have.
        spare = np.where(rows.slack > 1e-8, (rows.slack - SLACK).clip(0), rows.slack - SLACK)
        new = waiting & (spare < (0 if elastic else SLACK))
        while True:
            self._load(rows, new, spare)
            waiting &= ~new
            if (solution := self._run()) is None:
                return None
            moves = solution[: self._moves].reshape(self._shape)
            values = spare + np.einsum(
                "ijk,ijk->i", rows.directions, self._points(moves)[rows.points]
            )
            if not (new := waiting & (values < -1e-9)).any():
                break
            new = self._worst(rows, new, values)
        self._apply(moves)
        return float(solution[self._moves + 2 * self._bends :].sum()) + (
            stuck if stuck > 1e-9 else 0
        )

    def _worst(self, rows: Rows, violated: Mask, values: Array) -> Mask:
        """Of the violated rows, the worst one at each point."""
        found = np.flatnonzero(violated)
        found = found[np.argsort(values[found], kind="stable")]
        _, firsts = np.unique(rows.points[found].max(axis=1) // 2, return_index=True)
        worst = np.zeros(len(values), dtype=bool)
        worst[found[firsts]] = True
        return worst

    def _begin(self, radius: float, elastic: bool) -> None:
        """The columns are the moves, the bends h²u⁺ and h²u⁻, and one excess for each step."""
        paths, steps, squared = self._paths, self._steps, self._h**2
        bodies = [paths.problem.bodies[name] for name in self._agents]
        own = slice(self._first, self._first + len(steps))
        inputs = np.array([paths.inputs[name][own] for name in self._agents])
        low = squared * np.ravel([body.input_low[steps.start : steps.stop] for body in bodies])
        high = squared * np.ravel([body.input_high[steps.start : steps.stop] for body in bodies])
        speeds = np.array(
            [paths.states[name][own.start : own.stop + 1, 2:] for name in self._agents]
        )
        tilt = np.ravel([tie_break(one) for one in speeds])
        reach = np.full(self._shape, radius)
        reach[:, :2] = 0
        if self._ending == Ending.REJOINS:
            reach[:, -2:] = 0
        excess = np.full(len(steps), np.inf if elastic else 0.0)
        costs = np.concatenate(
            [np.zeros(self._moves), 1 + tilt, 1 - tilt, np.full(len(steps), _PENALTY)]
        )
        lower = np.concatenate([-reach.ravel(), low.clip(0), (-high).clip(0), np.zeros(len(steps))])
        upper = np.concatenate([reach.ravel(), high.clip(0), (-low).clip(0), excess])
        self._highs = highs = new_highs(SIMPLEX)
        highs.addCols(len(costs), costs, lower, upper, 0, [], [], [])
        columns, basis = _structure(len(self._agents), len(steps))
        bends = -squared * inputs.ravel()
        self._add(columns, np.tile([1.0, -2, 1, -1, 1], (len(columns), 1)), bends, bends)
        highs.setBasis(basis)
        if self._ending == Ending.AT_REST:
            last = np.arange(self._moves).reshape(self._shape)[:, -2:].swapaxes(1, 2).reshape(-1, 2)
            change = -self._h * speeds[:, -1].ravel()
            self._add(last, np.tile([-1.0, 1], (len(last), 1)), change, change)

    def _load(self, rows: Rows, new: Mask, spare: Array) -> None:
        points, directions = rows.points[new], rows.directions[new]
        agent, local = np.divmod(points.clip(0), 2 * len(self._steps) + 1)
        step, half = np.divmod(local, 2)
        # Axes: row, term, control point, coordinate.
        weights = _PLACES[half][..., None] * directions[:, :, None, :2]
        weights += _SPEEDS[half][..., None] / self._h * directions[:, :, None, 2:]
        weights[points < 0] = 0
        columns = 2 * (agent * self._shape[1] + step)[..., None] + np.arange(6)
        excess = self._moves + 2 * self._bends + (step.max(axis=1) - 1).clip(0)
        width = 6 * points.shape[1]
        self._add(
            np.column_stack([columns.reshape(-1, width), excess]),
            np.column_stack([weights.reshape(-1, width), np.ones(len(points))]),
            -spare[new],
            np.full(len(points), np.inf),
        )

    def _add(self, columns: Ids, weights: Array, lower: Array, upper: Array) -> None:
        used = np.abs(weights) > 1e-9
        starts = np.concatenate([[0], used.sum(axis=1).cumsum()]).astype(np.int32)
        entries = columns[used].astype(np.int32), weights[used]
        self._highs.addRows(len(lower), lower, upper, starts[-1], starts[:-1], *entries)

    def _run(self) -> Array | None:
        self._budget.check()
        status = run(self._highs, self._budget)
        pivots = self._highs.getInfo().simplex_iteration_count
        self._budget.work += 1 + (20 + pivots) * self._moves / 3_000
        if status != highspy.HighsModelStatus.kOptimal:
            self._budget.check()
            return None
        return np.array(self._highs.getSolution().col_value)

    def _points(self, moves: Array) -> Array:
        """The moves of the states, half a step apart, and of one that stays."""
        points = np.zeros((len(moves) * (2 * len(self._steps) + 1) + 1, 4))
        own = points[:-1].reshape(len(moves), -1, 4)
        own[:, ::2, :2] = (moves[:, :-1] + moves[:, 1:]) / 2
        own[:, ::2, 2:] = np.diff(moves, axis=1) / self._h
        own[:, 1::2, :2] = moves[:, 1:-1]
        own[:, 1::2, 2:] = (own[:, :-1:2, 2:] + own[:, 2::2, 2:]) / 2
        return points

    def _apply(self, moves: Array) -> None:
        paths, steps = self._paths, self._steps
        own = slice(self._first, self._first + len(steps))
        for name, move in zip(self._agents, moves, strict=True):
            body, inputs = paths.problem.bodies[name], paths.inputs[name].copy()
            # What follows keeps its control points, so two more inputs may change.
            bends = np.diff(np.pad(move, ((0, 2), (0, 0))), 2, axis=0)[: len(inputs) - own.start]
            inputs[own.start : own.start + len(bends)] += bends / self._h**2
            inputs[np.abs(inputs) < 1e-12 / self._h**2] = 0
            bounds = (
                limit[steps.start : steps.stop] for limit in (body.input_low, body.input_high)
            )
            inputs[own] = np.clip(inputs[own], *bounds)
            paths.drive(name, inputs)


@lru_cache(maxsize=32)
def _structure(agents: int, steps: int) -> tuple[Ids, Any]:
    """The columns of each bend's equation, and the basis in which the robots coast."""
    moves = np.arange(2 * agents * (steps + 2)).reshape(agents, steps + 2, 2)
    bends = moves.size + np.arange(2 * agents * steps)
    controls = [moves[:, first : first + steps].ravel() for first in range(3)]
    basis, status = highspy.HighsBasis(), highspy.HighsBasisStatus
    basic = np.zeros(moves.size + 2 * len(bends) + steps, dtype=bool)
    basic[controls[-1]] = True
    basis.col_status = [status.kBasic if one else status.kLower for one in basic.tolist()]
    basis.row_status = [status.kLower] * len(bends)
    basis.alien = False
    return np.column_stack([*controls, bends, bends + len(bends)]), basis

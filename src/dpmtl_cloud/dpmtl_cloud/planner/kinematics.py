"""The points of each agent's path that rows can read, as affine functions of its inputs.

The points are the states at the steps. With `between_steps` each interval's middle Bézier control
point is added: the path from one step to the next lies in the convex hull of those three points.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from dpmtl_cloud.problem import Body, Problem
from dpmtl_core.arrays import Array
from dpmtl_core.linear import SampledSystem

Inputs = Mapping[str, Array]
"""For each agent, a row for each step from the problem's first."""


@dataclass(frozen=True, eq=False)
class Grid:
    """Point j of a step is `from_state[j] @ x + from_input[j] @ u`; the last is the next state."""

    from_state: Array
    from_input: Array

    def within(self, states: Array, inputs: Array) -> Array:
        """The points of each step that is driven from `states`: shape (steps, points, state)."""
        driven = self.from_state @ states[: len(inputs)].T + self.from_input @ inputs.T
        return driven.transpose(2, 0, 1)

    def points(self, states: Array, inputs: Array) -> Array:
        """All points of a path without jumps, one a row."""
        later = self.within(states, inputs)[:, 1:].reshape(-1, states.shape[1])
        return np.vstack([states[:1], later])


@dataclass(frozen=True, eq=False)
class Mover:
    """One agent's place in the fleet's vector of points, and how its inputs move them."""

    grid: Grid
    place: slice
    size: int
    """Of its state."""
    coasting: Array
    """Its points with no input."""
    response: Array
    """[k, i] is what input i at step k adds to them."""
    input_low: Array
    input_high: Array
    low: Array
    """Bounds on the points that it can reach, one a row."""
    high: Array

    def points(self, inputs: Array) -> Array:
        """Its points under `inputs`, which are mostly zero."""
        used = inputs.nonzero()
        moved: Array = self.coasting + inputs[used] @ self.response[used]
        return moved


@dataclass(frozen=True, eq=False)
class Fleet:
    """Every agent's points, end to end in one vector."""

    movers: Mapping[str, Mover]
    stride: int
    """Points for each step."""
    first_step: int
    last_step: int

    @classmethod
    def of(cls, problem: Problem, check_time: Callable[[], None]) -> "Fleet":
        """The fleet of a problem."""
        movers, start = {}, 0
        stride = 2 if problem.between_steps else 1
        for name, body in problem.bodies.items():
            check_time()
            movers[name] = _mover(problem, body, stride, start)
            start = movers[name].place.stop
        return cls(movers, stride, problem.first_step, problem.horizon)

    def points(self, inputs: Inputs) -> Array:
        """The vector under `inputs`. An agent that is not named coasts."""
        return np.concatenate(
            [
                mover.points(inputs[name]) if name in inputs else mover.coasting
                for name, mover in self.movers.items()
            ]
        )

    def along(self, states: Mapping[str, Array]) -> Array:
        """The vector of paths through `states`, roughly: good enough to read choices from."""
        points = self.points({})
        for name, path in states.items():
            mover = self.movers[name]
            at = np.linspace(0, len(path) - 1, (len(path) - 1) * self.stride + 1)
            points[mover.place] = resampled(path, at).ravel()
        return points


def resampled(rows: Array, at: Array) -> Array:
    """`rows` at fractional indices, by linear interpolation."""
    before = at.astype(int)
    after = np.minimum(before + 1, len(rows) - 1)
    between: Array = rows[before] + (at - before)[:, None] * (rows[after] - rows[before])
    return between


def effort(inputs: Inputs) -> float:
    """The cost, Σ|u|."""
    return float(sum(np.abs(one).sum() for one in inputs.values()))


def _mover(problem: Problem, body: Body, stride: int, start: int) -> Mover:
    steps = problem.horizon - problem.first_step
    grid, powers, response, size_of_response = _responses(body.system, problem.step, stride, steps)
    coasting = (powers @ body.state).ravel()
    low, high = (
        np.asarray(bound[problem.first_step : problem.horizon], dtype=float)
        for bound in (body.input_low, body.input_high)
    )
    # Infinite bounds would give 0·∞.
    finite_low, finite_high = np.maximum(low, -1e9), np.minimum(high, 1e9)
    centre = coasting + np.einsum("ki,kip->p", (finite_high + finite_low) / 2, response)
    radius = np.einsum("ki,kip->p", (finite_high - finite_low) / 2, size_of_response)
    size = len(body.state)
    return Mover(
        grid=grid,
        place=slice(start, start + len(coasting)),
        size=size,
        coasting=coasting,
        response=response,
        input_low=low,
        input_high=high,
        low=(centre - radius).reshape(-1, size),
        high=(centre + radius).reshape(-1, size),
    )


@lru_cache(maxsize=16)
def _responses(
    system: SampledSystem, step: float, stride: int, steps: int
) -> tuple[Grid, Array, Array, Array]:
    """The grid; the points' response to the first state, to each input, and the latter's size."""
    grid = _grid(system, step, stride)
    size, width = system.input_matrix.shape
    powers = [np.eye(size)[None]]
    for _ in range(steps):
        powers.append(grid.from_state[1:] @ powers[-1][-1])
    from_state = np.concatenate(powers)
    impulse = np.concatenate([grid.from_input, from_state[1:] @ system.input_matrix])
    # A later input's response is the first one's, delayed: all are views of one padded array.
    length = len(from_state) * size
    padded = np.zeros((width, 2 * length - size))
    padded[:, length - size :] = impulse[: len(from_state)].reshape(length, width).T
    response, magnitude = (
        sliding_window_view(one, length, axis=1)[:, :: -stride * size][:, :steps].swapaxes(0, 1)
        for one in (padded, np.abs(padded))
    )
    return grid, from_state, response, magnitude


def _grid(system: SampledSystem, step: float, stride: int) -> Grid:
    size, width = system.input_matrix.shape
    from_state = np.array([np.eye(size), system.transition])
    from_input = np.array([np.zeros((size, width)), system.input_matrix])
    if stride == 1:
        return Grid(from_state, from_input)
    # The middle control point: p + v·h/2 for the position, v + u·h/2 for the velocity.
    coast = np.eye(4) + step / 2 * np.eye(4, k=2)
    push = step / 2 * np.eye(4, 2, k=-2)
    return Grid(np.insert(from_state, 1, coast, axis=0), np.insert(from_input, 1, push, axis=0))

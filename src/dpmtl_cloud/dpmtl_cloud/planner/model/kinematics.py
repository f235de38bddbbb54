"""The points of each agent's path that rows can read, as affine functions of its inputs.

The points are the states at the steps. With `between_steps` each interval's middle Bézier control
point is added: the path from one step to the next lies in the convex hull of those three points.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from dpmtl_cloud.planner.geometry.paths import Inputs, Paths
from dpmtl_core.arrays import Array
from dpmtl_core.linear import SampledSystem

_TIE_BREAK = 1e-3


@dataclass(frozen=True, eq=False)
class Grid:
    """Point j of a step is `from_state[j] @ x + from_input[j] @ u`; the last is the next state."""

    from_state: Array
    from_input: Array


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
    def of(
        cls, paths: Paths, agents: Sequence[str], steps: range, check_time: Callable[[], None]
    ) -> "Fleet":
        """These agents during these steps, from where the paths have them at the first."""
        problem, movers, start = paths.problem, {}, 0
        stride = 2 if problem.between_steps or problem.walls or len(problem.blocks) else 1
        for name in agents:
            check_time()
            movers[name] = _mover(paths, name, steps, stride, start)
            start = movers[name].place.stop
        return cls(movers, stride, steps.start, steps.stop)

    def on(self, paths: Paths) -> Array:
        """The vector of these paths."""
        first = self.first_step - paths.problem.first_step
        own = slice(first, first + self.last_step - self.first_step)
        return self.points({name: paths.inputs[name][own] for name in self.movers})

    def points(self, inputs: Inputs) -> Array:
        """The vector under `inputs`. An agent that is not named coasts."""
        return np.concatenate(
            [
                mover.points(inputs[name]) if name in inputs else mover.coasting
                for name, mover in self.movers.items()
            ]
        )


def resampled(rows: Array, at: Array) -> Array:
    """`rows` at fractional indices, by linear interpolation."""
    before = at.astype(int)
    after = np.minimum(before + 1, len(rows) - 1)
    between: Array = rows[before] + (at - before)[:, None] * (rows[after] - rows[before])
    return between


def tie_break(velocities: Array) -> Array:
    """What each input adds to the length of a path near this one, at a small weight.

    Added to the inputs' costs, it picks the shorter of two ways that take the same effort.
    """
    signs = np.sign(velocities.round(7))
    # Where a robot stands, driving on as before would lengthen its path.
    latest = np.maximum.accumulate(np.arange(len(signs))[:, None] * (signs != 0))
    onward = np.take_along_axis(signs, latest, 0)[:0:-1].cumsum(axis=0)[::-1]
    return np.asarray(_TIE_BREAK * onward / len(velocities))


def _mover(paths: Paths, name: str, steps: range, stride: int, start: int) -> Mover:
    problem, body = paths.problem, paths.problem.bodies[name]
    grid, powers, response, size_of_response = _responses(
        body.system, problem.step, stride, len(steps)
    )
    coasting = (powers @ paths.states[name][steps.start - problem.first_step]).ravel()
    low, high = (
        np.asarray(bound[steps.start : steps.stop], dtype=float)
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

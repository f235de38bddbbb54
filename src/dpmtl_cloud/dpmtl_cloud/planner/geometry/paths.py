"""Every agent's nominal path and margins, slot by slot.

Slot 2k is the instant of step k, and slot 2k + 1 is the interval after it. Under a constant input a
robot's path is a quadratic Bézier curve, so during a slot it stays in the triangle of three control
points: its states at both ends, and p + v·step/2 between them.
"""

from collections.abc import Iterator, Mapping, Sequence
from itertools import combinations, product
from typing import cast

import numpy as np

from dpmtl_cloud.problem import Problem, Share, joint_bound
from dpmtl_core.arrays import Array, Ids
from dpmtl_core.linear import SampledSystem
from dpmtl_core.tube import DiscTube

NEW, PREVIOUS = 0, 1
"""In a re-plan an agent may end up on either of two tracks."""

MOST_MIXED = 6
"""A re-plan cannot rely on a literal that reads more agents than this: there are 2ⁿ mixes."""

Weighted = tuple[int, Ids | int, Array | float, Array | float]
"""A track, an agent, and the weights of its position and its velocity."""

Inputs = Mapping[str, Array]
"""For each agent, a row for each step from the problem's first."""


def effort(inputs: Inputs) -> float:
    """The cost, Σ|u|."""
    return float(sum(np.abs(one).sum() for one in inputs.values()))


def slots_of(steps: range, between: bool) -> Ids:
    """The instants of `steps`, or the intervals after them."""
    return np.arange(2 * steps.start + between, 2 * steps.stop, 2)


def is_double_integrator(system: SampledSystem, step: float) -> bool:
    """Whether it is a planar robot whose input is its acceleration."""
    exact = np.kron([[1, step, step**2 / 2], [0, 1, step]], np.eye(2))
    own = np.hstack([system.transition, system.input_matrix])
    return own.shape == exact.shape and bool(np.abs(own - exact).max() <= 1e-12 * exact.max())


class Paths:
    """The paths that a solve works on. Each agent coasts until it is given inputs.

    Arrays are indexed by track, agent and slot. Up to the take-over, the new track is the previous.
    """

    def __init__(self, problem: Problem) -> None:
        self.problem, bodies = problem, problem.bodies.values()
        self.number = {name: index for index, name in enumerate(problem.bodies)}
        self.are_round = all(isinstance(body.tube, DiscTube) for body in bodies)
        """Whether a margin is the same in every direction."""
        self.are_robots = self.are_round and all(
            is_double_integrator(body.system, problem.step) for body in bodies
        )
        self.past = 2 * problem.first_step + bool(problem.first_step)
        """The slots before this one have been driven."""
        shape = (2 if problem.first_step else 1, len(bodies), 2 * problem.horizon + 1)
        self.triangles = np.zeros((*shape, 3, max(4, *(len(body.state) for body in bodies))))
        """The three control points' states."""
        self.spreads = np.zeros(shape)
        """No control point is further than this from the middle one."""
        self.position_margins, self.velocity_margins = np.zeros(shape), np.zeros(shape)
        self._plans = np.full(shape, problem.first_step)
        self._allowances = np.array([body.tracking_error for body in bodies])
        self.inputs: dict[str, Array] = {}
        self.states: dict[str, Array] = {}
        for name, body in problem.bodies.items():
            self._begin(name)
            self.drive(name, np.zeros_like(body.input_low[problem.first_step : problem.horizon]))

    def drive(self, name: str, inputs: Array) -> None:
        """Put an agent on the path that these inputs give."""
        body, step = self.problem.bodies[name], self.problem.step
        states = np.tile(np.asarray(body.state, dtype=float), (len(inputs) + 1, 1))
        if self.are_robots:
            states[1:, 2:] += step * inputs.cumsum(axis=0)
            states[1:, :2] += step / 2 * (states[1:, 2:] + states[:-1, 2:]).cumsum(axis=0)
        else:
            for index, push in enumerate(inputs @ body.system.input_matrix.T):
                states[index + 1] = body.system.transition @ states[index] + push
        self.inputs[name], self.states[name] = inputs, states
        self._fill(NEW, name, self.problem.first_step, states[:-1], states[1:])
        if not self.past:
            self.triangles[NEW, self.number[name], 0, :, : states.shape[1]] = states[0]

    def controls(self, name: str) -> Array:
        """A robot's middle control points, with one more before and after: a B-spline's."""
        return controls_of(self.states[name], self.problem.step)

    def steer(self, name: str, controls: Array) -> None:
        """Put a robot on the path of these `controls`. The first two are its start's."""
        self.drive(name, self._inputs_along(name, controls))

    def _inputs_along(self, name: str, controls: Array) -> Array:
        start, step = self.problem.bodies[name].state[np.newaxis], self.problem.step
        bends = np.diff(np.vstack([controls_of(start, step), controls[2:]]), 2, axis=0)
        return np.where(np.abs(bends) < 1e-12, 0.0, bends / step**2)

    def retrace(self, name: str, states: Array) -> None:
        """Put an agent on a path from its own start that is like the one through `states`."""
        body = self.problem.bodies[name]
        if self.are_robots:
            inputs = self._inputs_along(name, controls_of(states, self.problem.step))
        else:
            pushes = states[1:] - states[:-1] @ body.system.transition.T
            inputs = pushes @ np.linalg.pinv(body.system.input_matrix).T
        # Rounding puts an input that was at its limit just beyond it, which no check lets pass.
        steps = slice(self.problem.first_step, self.problem.horizon)
        limited = inputs.clip(body.input_low[steps], body.input_high[steps])
        self.drive(name, np.where(np.isclose(inputs, limited, rtol=1e-8, atol=0), limited, inputs))

    def sketch(self, name: str, positions: Array) -> None:
        """Put a robot's first plan through positions at each half step, whatever its dynamics."""
        points = np.hstack([positions, np.gradient(positions, self.problem.step / 2, axis=0)])
        triangles = self.triangles[NEW, self.number[name]]
        triangles[::2] = points[::2, np.newaxis]
        triangles[1::2] = np.stack([points[:-1:2], points[1::2], points[2::2]], axis=1)

    def mixes(self, agents: Sequence[str], mixed: bool) -> Iterator[dict[str, int]]:
        """Each agent's track, in each case for which a literal must hold."""
        for count in range(len(agents) + 1 if mixed and self.past else 1):
            for behind in combinations(agents, count):
                yield {name: PREVIOUS if name in behind else NEW for name in agents}

    def at(self, tracks: Mapping[str, int], slots: Ids) -> dict[str, Array]:
        """The triangles of these agents."""
        return {name: self.triangles[on, self.number[name], slots] for name, on in tracks.items()}

    def margins(
        self, directions: Mapping[str, Array], tracks: Mapping[str, int], slots: Ids
    ) -> Array:
        """`Problem.margin` at each slot, for each row of the agents' directions."""
        if not self.are_round:
            return self._directional_margins(directions, tracks, slots)
        shares: list[Weighted] = []
        for name, ways in directions.items():
            x, y, vx, vy = widened(ways, 4).T
            shares.append((tracks[name], self.number[name], np.hypot(x, y), np.hypot(vx, vy)))
        return self.joint_margin(shares, slots[:, np.newaxis])

    def joint_margin(self, shares: Sequence[Weighted], slots: Ids) -> Array:
        """The margin of a sum over several agents with round tubes."""
        bounds = [
            position * self.position_margins[on, who, slots]
            + velocity * self.velocity_margins[on, who, slots]
            for on, who, position, velocity in shares
        ]
        if not self.problem.joint_tube:
            return np.asarray(sum(bounds))
        parts = [
            (bound, position * self._allowances[who], self._plans[on, who, slots])
            for bound, (on, who, position, _) in zip(bounds, shares, strict=True)
        ]
        return np.asarray(joint_bound(parts))

    def _directional_margins(
        self, directions: Mapping[str, Array], tracks: Mapping[str, int], slots: Ids
    ) -> Array:
        bodies, count = self.problem.bodies, len(next(iter(directions.values())))
        margins = np.empty((len(slots), count))
        for face, (row, slot) in product(range(count), enumerate(slots.tolist())):
            behind = {name: on == PREVIOUS or slot < self.past for name, on in tracks.items()}
            shares = [
                Share(name, ways[face, : len(bodies[name].state)], behind[name])
                for name, ways in directions.items()
            ]
            margins[row, face] = self.problem.margin(shares, slot // 2, slot % 2 == 1)
        return margins

    def _begin(self, name: str) -> None:
        body, who = self.problem.bodies[name], self.number[name]
        tubes = [body.tube]
        if self.past and (track := body.previous):
            tubes.append(track.tube)
            ends = track.states[:-1] @ body.system.transition.T
            ends += track.inputs @ body.system.input_matrix.T
            self._fill(PREVIOUS, name, 0, track.states[:-1], ends)
            self.triangles[PREVIOUS, who, 0, :, : len(body.state)] = track.states[0]
            for step in track.take_overs:
                self._plans[PREVIOUS, who, 2 * step + 1 :] = step
            self._plans[PREVIOUS, who, 0] = 0
        for on, tube in enumerate(cast(list[DiscTube], tubes if self.are_round else [])):
            self.position_margins[on, who, ::2] = tube.position
            self.position_margins[on, who, 1::2] = tube.position_between
            self.velocity_margins[on, who, ::2] = tube.velocity
            self.velocity_margins[on, who, 1::2] = tube.velocity_between
        margins = (self.position_margins, self.velocity_margins)
        for table in (self.triangles, self.spreads, self._plans, *margins) if self.past else ():
            table[NEW, who, : self.past] = table[PREVIOUS, who, : self.past]

    def _fill(self, track: int, name: str, step: int, begins: Array, ends: Array) -> None:
        who, size = self.number[name], begins.shape[1]
        triangles = self.triangles[track, who, 2 * step + 1 :, :, :size]
        middles = (begins + ends) / 2
        if size == 4:
            middles[:, :2] = begins[:, :2] + self.problem.step / 2 * begins[:, 2:]
        triangles[::2, 0], triangles[::2, 1], triangles[::2, 2] = begins, middles, ends
        triangles[1::2] = ends[:, np.newaxis]
        arms = [np.linalg.norm((one - middles)[:, :2], axis=1) for one in (begins, ends)]
        self.spreads[track, who, 2 * step + 1 :: 2] = np.maximum(*arms)


def controls_of(states: Array, step: float) -> Array:
    """See `Paths.controls`."""
    half = step / 2 * states[:, 2:]
    return np.vstack([states[:1, :2] - half[:1], states[:, :2] + half])


def widened(directions: Array, size: int, index: int = 0) -> Array:
    """Directions in some coordinates, from `index` on, as directions in the space of states."""
    whole = np.zeros((*directions.shape[:-1], size))
    whole[..., index : index + directions.shape[-1]] = directions[..., : size - index]
    return whole

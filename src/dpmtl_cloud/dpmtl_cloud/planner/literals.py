"""Literals as nodes at every step, tightened by the margins. The past folds into constants."""

from collections.abc import Collection
from itertools import combinations

import numpy as np

from dpmtl_cloud.planner.circuit import FALSE, Builder, Ids, Kind
from dpmtl_cloud.planner.faces import Faces, faces_of
from dpmtl_cloud.planner.kinematics import Fleet
from dpmtl_cloud.problem import Problem, Share
from dpmtl_core import formula as f
from dpmtl_core.arrays import Array
from dpmtl_core.tube import DiscTube

MOST_MIXED = 6
"""A re-plan cannot rely on a literal that reads more agents than this: there are 2ⁿ mixes."""


class Literals:
    """Nodes for a literal at each step, or with `between` throughout the interval after it."""

    def __init__(self, problem: Problem, fleet: Fleet, builder: Builder) -> None:
        self._problem, self._fleet, self._builder = problem, fleet, builder
        self._starts = {name: body.state for name, body in problem.bodies.items()}
        self._driven: dict[str, Array] = {}
        self._round: set[str] = set()
        for name, body in problem.bodies.items():
            tubes = [body.tube]
            if problem.first_step and body.previous:
                track = body.previous
                self._starts[name] = track.states[0]
                self._driven[name] = fleet.movers[name].grid.within(track.states, track.inputs)
                tubes.append(track.tube)
            if all(isinstance(tube, DiscTube) for tube in tubes):
                self._round.add(name)

    def nodes(
        self, atom: f.Inside | f.Collide | f.HalfSpace, holds: bool, between: bool, mixed: bool
    ) -> Ids:
        """If `mixed`, a node holds whichever of the agents stay on their previous tracks."""
        faces = faces_of(atom, holds, self._starts, self._first_margin)
        steps, agents = np.arange(self._problem.horizon + (not between)), tuple(faces.directions)
        if not self._problem.first_step:
            return self._on_tracks(faces, (), steps, between)
        past = self._problem.first_step + (not between)
        nodes = np.full(len(steps), FALSE)
        known = steps if mixed else steps[:past]
        nodes[known] = self._on_tracks(faces, agents, known, between)
        if not mixed:
            nodes[past:] = self._on_tracks(faces, (), steps[past:], between)
        elif len(agents) > MOST_MIXED:
            nodes[past:] = FALSE
        else:
            mixes = [
                self._on_tracks(faces, previous, steps[past:], between)
                for count in range(len(agents))
                for previous in combinations(agents, count)
            ]
            each = np.column_stack([nodes[past:], *mixes])
            nodes[past:] = self._builder.gates(Kind.ALL, each, steps[past:])
        return nodes

    def _first_margin(self, faces: Faces) -> Array:
        """The first plan's, so that every plan of a mission has the same faces."""
        between = self._problem.between_steps and self._problem.horizon > 0
        return self._margins(faces, faces.directions, np.zeros(1, dtype=int), between)

    def _on_tracks(self, faces: Faces, previous: Collection[str], steps: Ids, between: bool) -> Ids:
        """Nodes for `steps`, with these agents on their previous tracks, the rest on new ones."""
        first = (steps - self._problem.first_step) * self._fleet.stride
        points = first[:, None] + np.arange(3 if between else 1)
        margins = self._margins(faces, previous, steps, between)
        margins[margins.min(axis=1) > faces.room * (1 + 1e-6)] = np.inf
        # Axes: step, face, point, coordinate.
        bounds = (faces.offsets + margins)[..., None]
        columns: list[Ids] = [np.zeros((*points.shape, 0), dtype=int)]
        weights: list[Array] = [np.zeros((len(faces.offsets), 0))]
        for agent, directions in faces.directions.items():
            if agent not in previous:
                mover, read = self._fleet.movers[agent], np.flatnonzero(directions.any(axis=0))
                columns.append(mover.place.start + mover.size * points[..., None] + read)
                weights.append(directions[:, read])
                continue
            driven = self._driven[agent]
            if between:
                known = driven[steps]
            else:
                known = np.vstack([driven[:1, 0], driven[:, -1]])[steps, None]
            bounds = bounds - directions @ known.swapaxes(1, 2)
        rows = self._builder.rows(
            np.concatenate(columns, axis=-1)[:, None],
            np.concatenate(weights, axis=-1)[:, None],
            bounds,
            steps[:, None, None],
        )
        if faces.every:
            every = rows.reshape(len(rows), rows.shape[1] * rows.shape[2])
            return self._builder.gates(Kind.ALL, every, steps)
        sides = self._builder.gates(Kind.ALL, rows, steps[:, None]) if between else rows[..., 0]
        return self._builder.gates(Kind.SIDE, sides, steps)

    def _margins(self, faces: Faces, previous: Collection[str], steps: Ids, between: bool) -> Array:
        """`Problem.margin` for each step and face."""
        count = len(faces.offsets)
        # Several faces are all unit directions of position, to which a disc gives one margin.
        distinct = 1 if self._round.issuperset(faces.directions) else count
        margins = np.empty((len(steps), distinct))
        for face in range(distinct):
            shares = [
                Share(agent, directions[face], agent in previous)
                for agent, directions in faces.directions.items()
            ]
            margins[:, face] = [self._problem.margin(shares, k, between) for k in steps.tolist()]
        return margins

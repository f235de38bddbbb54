"""Literals as nodes at every step, tightened by the margins. What cannot change is a constant."""

from collections.abc import Mapping

import numpy as np

from dpmtl_cloud.planner.checking.slack import ROUNDING, slack
from dpmtl_cloud.planner.geometry.paths import MOST_MIXED, NEW, Paths, slots_of
from dpmtl_cloud.planner.model.circuit import FALSE, SLACK, TRUE, Builder, Kind
from dpmtl_cloud.planner.model.faces import faces_of, own_face
from dpmtl_cloud.planner.model.kinematics import Fleet
from dpmtl_core.arrays import Array, Ids
from dpmtl_core.normal_form import Literal


class Literals:
    """Nodes for a literal at each step, or with `between` throughout the interval after it."""

    def __init__(self, paths: Paths, fleet: Fleet, builder: Builder) -> None:
        self._paths, self._fleet, self._builder = paths, fleet, builder
        self._sizes = {name: len(body.state) for name, body in paths.problem.bodies.items()}

    def nodes(self, literal: Literal, between: bool, mixed: bool) -> Ids:
        """If `mixed`, a node holds whichever of the agents stay on their previous tracks."""
        paths, fleet, agents = self._paths, self._fleet, literal.atom.agents
        slots = slots_of(range(paths.problem.horizon + (not between)), between)
        free = (slots > 2 * fleet.first_step) & (slots <= 2 * fleet.last_step)
        nodes = np.full(len(slots), FALSE)
        nodes[~free] = _constants(slack(paths, literal, slots[~free], mixed))
        if free.any() and not (mixed and paths.past and len(agents) > MOST_MIXED):
            mixes = [
                self._on_tracks(literal, one, slots[free]) for one in paths.mixes(agents, mixed)
            ]
            nodes[free] = self._builder.gates(Kind.ALL, np.column_stack(mixes), slots[free] // 2)
        return nodes

    def _on_tracks(self, literal: Literal, tracks: Mapping[str, int], slots: Ids) -> Ids:
        paths, atom, steps = self._paths, literal.atom, slots // 2
        faces = faces_of(atom, literal.holds, self._sizes)
        margins = paths.margins(faces.directions, tracks, slots)
        margins[margins.min(axis=1) > faces.room * (1 + 1e-6)] = np.inf
        ways = {name: one[np.newaxis] for name, one in faces.directions.items()}
        rows, present = self._rows(ways, faces.offsets + margins, tracks, slots)
        if faces.every:
            return self._builder.gates(Kind.ALL, rows.reshape(len(rows), -1), steps)
        sides = self._builder.gates(Kind.ALL, rows, steps[:, None])
        # The fixed directions cut corners off. A path that is in one gets its own direction too.
        cornered = np.flatnonzero(present.max(axis=1) < SLACK / 2)
        if len(cornered) and paths.are_round:
            own, bounds = own_face(paths, atom, tracks, slots[cornered])
            ways = {name: one[:, np.newaxis, : self._sizes[name]] for name, one in own.items()}
            rows, present = self._rows(ways, bounds[:, None], tracks, slots[cornered])
            extra, clear = np.full(len(slots), FALSE), present[:, 0] >= -ROUNDING
            extra[cornered[clear]] = self._builder.gates(
                Kind.ALL, rows[clear, 0], steps[cornered[clear]]
            )
            sides = np.column_stack([sides, extra])
        return self._builder.gates(Kind.SIDE, sides, steps)

    def _rows(
        self, ways: Mapping[str, Array], bounds: Array, tracks: Mapping[str, int], slots: Ids
    ) -> tuple[Ids, Array]:
        """A row for each slot, face and point; and by how much the paths now meet each face."""
        fleet, corners = self._fleet, np.arange(3 if slots[0] % 2 else 1)
        points = (slots[:, None] // 2 - fleet.first_step) * fleet.stride + corners
        # Axes: slot, face, point, coordinate.
        needs = bounds[..., None]
        present = -needs
        columns: list[Ids] = [np.zeros((*points.shape, 0), dtype=int)]
        weights: list[Array] = [np.zeros((*next(iter(ways.values())).shape[:2], 0))]
        for name, triangles in self._paths.at(tracks, slots).items():
            directions = ways[name]
            now = directions @ triangles[:, corners, : self._sizes[name]].swapaxes(1, 2)
            present = present + now
            if tracks[name] == NEW and (mover := fleet.movers.get(name)):
                read = np.flatnonzero(directions.any(axis=(0, 1)))
                columns.append(mover.place.start + mover.size * points[..., None] + read)
                weights.append(directions[..., read])
            else:
                needs = needs - now
        rows = self._builder.rows(
            np.concatenate(columns, axis=-1)[:, None],
            np.concatenate(weights, axis=-1)[:, :, None],
            needs,
            slots[:, None, None] // 2,
        )
        return rows, present.min(axis=2)


def _constants(values: Array) -> Ids:
    return np.where(values >= -ROUNDING, TRUE, FALSE)

"""A safe corridor: half-spaces round the present paths, within which any paths are a plan.

Each obstacle or robot that is near gives one half-plane in each slot. What is further off gives
none, since no control point may move by more than the trust region's radius.
"""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from dpmtl_cloud.planner.geometry.encounters import Encounters, obstacles_near, robots_near
from dpmtl_cloud.planner.geometry.paths import NEW, Paths, widened
from dpmtl_cloud.planner.model.faces import faces_of, inside_a_disc, own_face
from dpmtl_cloud.planner.refinement.witness import Duty
from dpmtl_cloud.planner.specification import Specification
from dpmtl_core.arrays import Array, Ids, Mask

_Term = tuple[int, Ids | int, Array]
"""A track, an agent, and a direction in the space of its states."""


@dataclass(frozen=True, eq=False)
class Rows:
    """Each row asks that slack + Σ directions·(the move of its points) be 0 or more.

    The points are those of the robots that may move, half a step apart, one robot after another.
    Point −1 never moves.
    """

    points: Ids
    """(rows, terms)"""
    directions: Array
    """(rows, terms, 4)"""
    slack: Array


def trust_radius(spec: Specification) -> float:
    """About the distance between neighbouring obstacles and robots, in metres."""
    workspace = spec.problem.workspace
    area = float(np.prod(np.ptp(workspace.corners, axis=0))) if workspace else 1e4
    widest = max(body.radius for body in spec.problem.bodies.values())
    return max(2 * widest, 0.7 * math.sqrt(area / (len(spec.shapes.corners) + len(spec.names))))


class Corridor:
    """The rows for moving `agents` during `steps`. Others count in the slots `counted`."""

    def __init__(
        self, spec: Specification, paths: Paths, agents: Sequence[str], steps: range, counted: Mask
    ) -> None:
        self._spec, self._paths, self._agents, self._counted = spec, paths, agents, counted
        self._slots = range(2 * steps.start + 1, 2 * steps.stop + 1)
        self._firsts = np.full(len(spec.names), -1)
        for index, name in enumerate(agents):
            self._firsts[paths.number[name]] = index * (2 * len(steps) + 1)
        self._rows: list[Rows] = []

    def rows(self, duties: Iterable[Duty], radius: float) -> Rows:
        """For the limits, the duties, and whatever could be met within `radius`."""
        spec, paths = self._spec, self._paths
        for name in self._agents:
            self._add_limits(name, radius)
            for near in obstacles_near(spec, paths, name, self._slots, radius):
                self._add_encounters(name, near, radius)
            both = radius * min(2, len(self._agents))
            for near in robots_near(spec, paths, name, self._slots, both, self._counted):
                self._add_encounters(name, near, both)
        for duty in duties:
            self._add_duty(duty)
        width = max((rows.points.shape[1] for rows in self._rows), default=1)
        count = sum(len(rows.slack) for rows in self._rows)
        whole, first = (
            Rows(np.full((count, width), -1), np.zeros((count, width, 4)), np.empty(count)),
            0,
        )
        for rows in self._rows:
            place = slice(first, first := first + len(rows.slack)), slice(rows.points.shape[1])
            whole.points[place], whole.directions[place] = rows.points, rows.directions
            whole.slack[place[0]] = rows.slack
        return whole

    def _add_limits(self, name: str, radius: float) -> None:
        problem, who = self._spec.problem, self._paths.number[name]
        slots, limit = np.array(self._slots[1:]), problem.bodies[name].speed_limit
        points = self._paths.triangles[NEW, who, slots, 1]
        faces: list[tuple[Ids, Array, Array]] = []
        if region := problem.workspace:
            slack = region.offsets - points[:, :2] @ region.normals.T
            near = (slack <= 1.5 * radius) & (problem.between_steps | (slots % 2 == 0))[:, None]
            which, face = near.nonzero()
            faces.append((slots[which], widened(-region.normals[face], 4), slack[near]))
        if limit is not None:
            normals, offset = inside_a_disc()
            steps = slots[::2] // 2
            speeds = np.minimum(limit[steps - 1], limit[np.minimum(steps, problem.horizon - 1)])
            slack = points[::2, 2:] @ normals.T - offset * speeds[:, None]
            ways = np.tile(widened(normals, 4, 2), (len(steps), 1))
            faces.append((slots[::2].repeat(len(normals)), ways, slack.ravel()))
        for at, ways, slack in faces:
            moved = self._firsts[who] + at - (self._slots.start - 1)
            self._rows.append(Rows(moved[:, None], ways[:, None], slack))

    def _add_encounters(self, name: str, near: Encounters, radius: float) -> None:
        who, kept = self._paths.number[name], near.slack <= radius * np.abs(near.direction).sum(1)
        if near.track == NEW:  # two robots that both move need their row once
            kept &= self._firsts[near.others] < self._firsts[who]
        ways = widened(near.direction[kept], 4)
        terms: list[_Term] = [(NEW, who, ways)]
        if near.track is not None:
            terms.append((near.track, near.others[kept], -ways))
        self._add(near.slots[kept], terms, near.bound[kept])

    def _add_duty(self, duty: Duty) -> None:
        paths, atom = self._paths, duty.literal.atom
        numbers = [paths.number[name] for name in atom.agents]
        if not all(self._firsts[who] >= 0 or self._counted[who].all() for who in numbers):
            return
        slots = duty.slots[(duty.slots >= self._slots.start) & (duty.slots < self._slots.stop)]
        faces = faces_of(atom, duty.literal.holds, dict.fromkeys(atom.agents, 4))
        for tracks in paths.mixes(atom.agents, duty.mixed) if len(slots) else ():
            if not any(tracks.get(name) == NEW for name in self._agents):
                continue
            ways: Mapping[str, Array]
            bounds: Array
            if faces.every:
                bounds = (faces.offsets + paths.margins(faces.directions, tracks, slots)).ravel()
                ways = {who: np.tile(one, (len(slots), 1)) for who, one in faces.directions.items()}
            else:
                ways, bounds = own_face(paths, atom, tracks, slots)
            terms: list[_Term] = [(tracks[who], paths.number[who], ways[who]) for who in ways]
            self._add(slots.repeat(len(bounds) // len(slots)), terms, bounds)

    def _add(self, slots: Ids, terms: Sequence[_Term], bounds: Array) -> None:
        """Σ direction·state ≥ bound, at each control point of each slot."""
        which, corner = ((slots[:, None] % 2 == 1) | [False, True, False]).nonzero()
        at, slack, moving = slots[which], -bounds[which], []
        for track, agents, ways in terms:
            who, own = np.broadcast_to(agents, slots.shape)[which], ways[which]
            slack += np.einsum("ij,ij->i", own, self._paths.triangles[track, who, at, corner])
            if track == NEW and (free := self._firsts[who] >= 0).any():
                points = self._firsts[who] + at + corner - self._slots.start
                moving.append((np.where(free, points, -1), own))
        if moving:
            points, directions = (np.stack(part, axis=1) for part in zip(*moving, strict=True))
            self._rows.append(Rows(points, directions, slack))

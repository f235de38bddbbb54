"""Which roadmap each robot drives on. Robots of about one size share theirs."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import shapely

from dpmtl_cloud.planner.checking.slack import bare_slack
from dpmtl_cloud.planner.geometry.paths import NEW, Paths
from dpmtl_cloud.planner.geometry.shapes import outline
from dpmtl_cloud.planner.routing.roadmap import Roadmap, free_floor
from dpmtl_cloud.planner.specification import MAP, Specification
from dpmtl_core import formula as f
from dpmtl_core import normal_form as n
from dpmtl_core.arrays import Array, Mask
from dpmtl_core.robustness import depth

_ALIKE = 1.1
"""Robots whose sizes differ by less than this factor share a roadmap."""


@dataclass(frozen=True, eq=False)
class Floor:
    """A roadmap, and the margin that it was made for."""

    roadmap: Roadmap
    margin: float
    clearance: float
    starts: dict[str, int]
    """The node of each of its robots."""
    avoided: Mask
    """The shapes that the roadmap keeps clear of."""

    def edges_where(self, literal: n.Literal) -> Mask:
        """The edges along which a literal about one robot's place holds."""
        atom = literal.atom
        if literal.holds or isinstance(atom, f.HalfSpace):
            # With no margin, so that a robot may cross between regions that abut.
            inside = self.values(literal) >= -1e-9
            return np.asarray(inside[self.roadmap.tails] & inside[self.roadmap.heads])
        room = self.values(literal)[self.roadmap.tails] - self.margin
        holds = room >= self.roadmap.lengths
        unsure = np.flatnonzero(~holds & (room >= 0))
        triangles = {atom.agents[0]: self._segments[unsure]}
        holds[unsure] = bare_slack(literal, triangles) >= 0.9 * self.margin
        return np.asarray(holds)

    def values(self, literal: n.Literal, points: Array | None = None) -> Array:
        """Such a literal's robustness at each node, or at other points."""
        where = {literal.atom.agents[0]: self.roadmap.nodes if points is None else points}
        return depth(literal.atom, where) * (1 if literal.holds else -1)

    @cached_property
    def _segments(self) -> Array:
        ends = np.column_stack([self.roadmap.tails, self.roadmap.heads, self.roadmap.heads])
        return np.asarray(self.roadmap.nodes[ends])


def lasting_obstacles(spec: Specification, name: str) -> Array:
    """The distance that the robot keeps from each shape during the whole mission, or −∞."""
    distances = np.full(len(spec.shapes.corners), -np.inf)
    for table in spec.obstacles[name]:
        if table.steps.start == 0 and table.steps.stop + table.between > spec.problem.horizon:
            distances = np.maximum(distances, table.distances)
    return distances


def open_floor(spec: Specification, name: str, margin: float) -> shapely.Geometry:
    """Where the workspace and the walls let the robot's centre be."""
    problem = spec.problem
    assert problem.workspace
    floor = outline(problem.workspace.corners)
    for wall in problem.walls:
        floor &= outline(wall.corners).buffer(-problem.bodies[name].radius - margin)
    return floor


def floors(
    spec: Specification, paths: Paths, quantile: float, check_time: Callable[[], None]
) -> dict[str, Floor]:
    """For each robot its floor, at this quantile of its margins over the mission."""
    margins = np.quantile(paths.position_margins[NEW], quantile, axis=1)
    lasting = np.array([lasting_obstacles(spec, name) for name in spec.names])
    sizes = margins + [body.radius for body in spec.problem.bodies.values()]
    made: dict[str, Floor] = {}
    waiting = np.argsort(-sizes, kind="stable").tolist()
    while waiting:
        alike = [who for who in waiting if sizes[who] * _ALIKE >= sizes[waiting[0]]]
        waiting = waiting[len(alike) :]
        names, margin = [spec.names[who] for who in alike], float(margins[alike].min())
        # What only some of them keep out of is left to their schedules.
        distances = (lasting[alike] + margins[alike, None]).min(axis=0)
        shared = np.isfinite(distances)
        floor = open_floor(spec, names[-1], margin)
        least = 1e-4 * math.sqrt(floor.area)
        free = free_floor(
            floor, spec.shapes.outlines[shared], distances[shared].clip(least), check_time
        )
        check_time()
        starts = [spec.problem.bodies[name].state[:2] for name in names]
        clearance = max(float(sizes[alike].min()), least)
        roadmap = Roadmap(free, clearance, np.array(starts + _sites(spec, names, free)))
        numbers = {name: index for index, name in enumerate(names)}
        made |= dict.fromkeys(names, Floor(roadmap, margin, clearance, numbers, shared))
    return made


def _sites(spec: Specification, names: list[str], free: shapely.Geometry) -> list[Array]:
    """A free point well inside each region that a task asks one of these robots into."""
    wanted = dict.fromkeys(
        (literal.atom.region, literal.atom.reach)
        for task in spec.tasks_of(names)
        for literal in n.literals(task.form)
        if literal.holds and isinstance(literal.atom, f.Inside) and task.conjunct != MAP
    )
    sites = []
    shapely.prepare(free)
    for region, reach in wanted:
        if shapely.contains_xy(free, *(centre := region.corners.mean(axis=0))):
            sites.append(centre)
        elif not (part := outline(region.corners).buffer(reach) & free).is_empty:
            sites.append(shapely.get_coordinates(part.representative_point())[0])
    return sites

"""Starts that are within the margin of another robot, an obstacle, an edge or a bound."""

from collections.abc import Iterator

import shapely

from dpmtl_cloud.diagnosis.causes import Kind, Marks
from dpmtl_cloud.diagnosis.findings import Finding
from dpmtl_cloud.diagnosis.mission import TOLERANCE, Mission
from dpmtl_cloud.diagnosis.needs import Need
from dpmtl_cloud.diagnosis.words import amount, compared, place, point, quoted
from dpmtl_cloud.planner.geometry.encounters import obstacles_near, robots_near
from dpmtl_cloud.planner.geometry.shapes import outline
from dpmtl_core import formula as f
from dpmtl_core import normal_form as n
from dpmtl_core.robustness import depth
from dpmtl_core.text import listed

_FIRST_SLOTS = range(2)


def is_about_the_start(need: Need) -> bool:
    """Whether it is a need on positions at step 0."""
    atom = need.atom
    reads_velocity = isinstance(atom, f.HalfSpace) and any(at > 1 for _, at, _ in atom.terms)
    return not (need.deadline or reads_velocity or isinstance(atom, f.Slow))


def wall_needs(mission: Mission, robot: str) -> list[Need]:
    """To stay inside each solid edge."""
    problem = mission.problem
    atoms = (f.Inside(robot, wall, -problem.bodies[robot].radius) for wall in problem.walls)
    return [Need(atom, True, stay=min(problem.horizon, 1)) for atom in atoms]


def crowded(mission: Mission) -> Iterator[Finding]:
    """For each robot: the solid edges, its nearest obstacle, and the robots that are too near."""
    spec, paths = mission.spec, mission.paths
    for number, robot in enumerate(spec.names):
        clauses = [
            spec.avoidance(robot, near.table, int(near.others[near.slack.argmin()]))
            for near in obstacles_near(spec, paths, robot, _FIRST_SLOTS, 0.0)
            if near.slack.min(initial=0) < 0
        ]
        clauses += [
            spec.distance(robot, near.table, other)
            for near in robots_near(spec, paths, robot, _FIRST_SLOTS, 0.0)
            for other in near.others[(near.slack < 0) & (near.others > number)].tolist()
        ]
        for need in wall_needs(mission, robot):
            yield from violated(mission, need, solid=True)
        for clause in clauses:
            (literal,), between = n.literals(clause.form), isinstance(clause.form, n.Throughout)
            yield from violated(mission, Need(literal.atom, False, stay=between), between)


def violated(mission: Mission, need: Need, solid: bool = False) -> Iterator[Finding]:
    """A finding if a need on the start is not met."""
    atom, starts = need.atom, mission.starts
    slack = float(depth(atom, starts)) * (1 if need.holds else -1)
    if slack >= mission.at_steps(need, solid)[0] - TOLERANCE:
        return
    first = Need(
        atom, need.holds, stay=min(need.stay, 1) * (solid or mission.problem.between_steps)
    )
    margin = mission.margin(first, solid)
    own = _own_share(need)
    available, required = slack + own, margin.quoted + own
    points = [point(starts[robot]) for robot in atom.agents]
    regions: tuple[str, ...] = ()
    if isinstance(atom, f.Inside):
        gap = shapely.shortest_line(shapely.Point(points[0]), outline(atom.region.corners).exterior)
        points.append(point(shapely.get_coordinates(gap)[1]))
        regions = (atom.region.name,) * (atom.region in mission.scenario.regions.values())
    text = _words(need, bool(regions), available, required, place(points[-1]))
    if estimated := [robot for robot in atom.agents if mission.is_estimated(robot)]:
        where = listed(f"{robot} at {place(starts[robot])}" for robot in estimated)
        text = f"{text}, by the hub's estimate, which puts {where}"
    room = mission.room(atom, margin.slot, own) if available > 0 else None
    marks = Marks(atom.agents, regions, tuple(points), (tuple(points),) * (len(points) == 2))
    yield Finding(Kind.START, text, available, required, "m", marks, (need,), room)


def _own_share(need: Need) -> float:
    """The distance that the need keeps before any margin."""
    atom = need.atom
    if isinstance(atom, f.Inside):
        return max(0.0, -atom.reach if need.holds else atom.reach)
    return atom.distance if isinstance(atom, f.Collide) and not need.holds else 0.0


def _words(need: Need, is_named: bool, available: float, required: float, nearest: str) -> str:
    atom, (has, needs) = need.atom, compared(available, required)
    if isinstance(atom, f.Collide) and not need.holds:
        return f"{atom.first} and {atom.second} start {has} m apart and need {needs} m"
    if isinstance(atom, f.Inside) and not need.holds:
        obstacle = f"'{atom.region.name}'" if is_named else f"an obstacle of the map at {nearest}"
        if available < 0:
            return f"{atom.agent} starts inside {obstacle}, and needs {needs} m from it"
        return f"{atom.agent} starts {has} m from {obstacle} and needs {needs} m"
    if isinstance(atom, f.Inside) and atom.reach <= 0:
        area = f"'{atom.region.name}'" if is_named else f"the {atom.region.name}"
        if available < 0:
            outside = amount(-available)
            return f"{atom.agent} starts {outside} m outside {area}, and must be {needs} m inside"
        return f"{atom.agent} starts {has} m from the edge of {area} and needs {needs} m"
    how = f"misses it by {amount(-available)} m" if available < 0 else f"leaves {has} m"
    return f"{quoted(need.text)} needs a margin of {needs} m at step 0, and the start {how}"

"""Regions that a robot cannot get to: past a narrow passage, a wall, or a door that they unlock."""

from collections.abc import Iterator, Sequence

import numpy as np
import shapely

from dpmtl_cloud.diagnosis.causes import Kind, Marks
from dpmtl_cloud.diagnosis.findings import Finding
from dpmtl_cloud.diagnosis.needs import Need
from dpmtl_cloud.diagnosis.trials import Room
from dpmtl_cloud.diagnosis.ways.bottleneck import Gap, Gaps
from dpmtl_cloud.diagnosis.ways.survey import Survey, goal, shrunk
from dpmtl_cloud.diagnosis.words import compared, place, point
from dpmtl_cloud.problem import Share
from dpmtl_core import formula as f
from dpmtl_core.text import listed

_CLOSED = 1e-3
"""A gap of fewer metres is none."""


def narrowest(survey: Survey, gaps: Gaps, visit: Need) -> Gap | None:
    """The bottleneck on the way to the visit."""
    spots = shapely.point_on_surface(shapely.get_parts(survey.place(visit)))
    return gaps.narrowest(survey.mission.starts[goal(visit).agent], shapely.get_coordinates(spots))


def required_width(survey: Survey, robot: str, gap: Gap) -> float:
    """For the robot to pass, with its margin under way."""
    margin = survey.margin(robot).quoted
    return sum(side.reach + margin * side.has_margin for side in gap.sides)


def cut_off(survey: Survey, visit: Need) -> Iterator[Finding]:
    """A finding if obstacles that count throughout the mission bar every way."""
    mission, atom = survey.mission, goal(visit)
    robot, name = atom.agent, atom.region.name
    floor = survey.floor(robot, mission.problem.horizon)
    if floor.joins(mission.starts[robot], survey.place(visit)):
        return
    gap = narrowest(survey, survey.gaps(floor), visit)
    if gap is None or gap.width < _CLOSED:
        yield _walled_off(survey, visit, gap)
        return
    required, middle = required_width(survey, robot, gap), gap.ends.mean(axis=0)
    has, needs = compared(gap.width, required)
    labels = [side.label for side in gap.sides]
    where = "on the map" if labels[0] == labels[1] else f"between {listed(labels)}"
    text = (
        f"the passage {where} at {place(middle.round(2))} is {has} m wide, and {robot} needs "
        f"{needs} m; there is no wider way to '{name}'"
    )
    regions = tuple(side.region.name for side in gap.sides if side.region)
    marks = Marks((robot,), regions, (point(middle),), (tuple(map(point, gap.ends)),))
    radii = tuple(robot for side in gap.sides if side.reach)
    share = Share(robot, np.eye(4)[0] * sum(side.has_margin for side in gap.sides))
    room = Room(radii, (share,), survey.margin(robot).slot)
    yield Finding(Kind.PASSAGE, text, gap.width, required, "m", marks, (visit,), room)


def locked(survey: Survey, visits: Sequence[Need]) -> Iterator[Finding]:
    """Keys of one robot that lie behind their own doors, or behind one another's."""
    keys = [visit for visit in visits if own_doors([visit])]
    groups = [[key] for key in keys if not _opens(survey, key, [key])]
    # Whichever of some keys is fetched first, all of their doors are still shut.
    while not groups and len(keys) > 1:
        behind = [key for key in keys if not _opens(survey, key, keys)]
        groups, keys = [keys] * (behind == keys), behind
    for group in groups:
        robot = goal(group[0]).agent
        names = [goal(key).region.name for key in group]
        doors = [door.region.name for door in own_doors(group)]
        all_names, all_doors = (listed(f"'{one}'" for one in some) for some in (names, doors))
        text = (
            f"{robot} may not pass {all_doors} until it has reached {all_names}, and every way "
            f"to {'it' if len(group) == 1 else 'any of those'} that is wide enough leads through "
            f"{all_doors if len(set(doors)) == 1 else 'one of these doors'}"
        )
        spots = tuple(point(goal(key).region.core.mean(axis=0)) for key in group)
        marks = Marks((robot,), (*doors, *names), spots)
        yield Finding(Kind.LOCKED_DOOR, text, 0.0, _width(survey, robot), "m", marks, tuple(group))


def own_doors(keys: Sequence[Need]) -> list[f.Inside]:
    """The doors that are shut to the robot that fetches these keys."""
    return [door for key in keys for door in key.doors if door.agent == goal(key).agent]


def _opens(survey: Survey, key: Need, missing: Sequence[Need]) -> bool:
    mission, atom = survey.mission, goal(key)
    floor = survey.floor(atom.agent, mission.problem.horizon, own_doors(missing))
    return floor.joins(mission.starts[atom.agent], shrunk(atom.region, -atom.reach))


def _width(survey: Survey, robot: str) -> float:
    return 2 * (survey.mission.problem.bodies[robot].radius + survey.margin(robot).quoted)


def _walled_off(survey: Survey, visit: Need, gap: Gap | None) -> Finding:
    atom = goal(visit)
    centre, start = point(atom.region.core.mean(axis=0)), survey.mission.starts[atom.agent]
    sides = gap.sides if gap else ()
    walls = listed(side.label for side in sides if side.region)
    text = (
        f"'{atom.region.name}' at {place(centre)} is walled off from {atom.agent} at {place(start)}"
        f": there is no passage past {walls or 'the obstacles'}"
    )
    regions = (atom.region.name, *dict.fromkeys(side.region.name for side in sides if side.region))
    marks = Marks(atom.agents, regions, (centre,))
    return Finding(Kind.PASSAGE, text, 0.0, _width(survey, atom.agent), "m", marks, (visit,))

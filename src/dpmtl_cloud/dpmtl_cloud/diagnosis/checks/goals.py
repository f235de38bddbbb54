"""Regions that a robot cannot be in: too small, off the floor, or covered by obstacles."""

from collections.abc import Iterator

import numpy as np
import shapely

from dpmtl_cloud.diagnosis.causes import Kind, Marks
from dpmtl_cloud.diagnosis.findings import Finding
from dpmtl_cloud.diagnosis.needs import Need
from dpmtl_cloud.diagnosis.ways.survey import Survey, goal, shrunk
from dpmtl_cloud.diagnosis.words import compared, place, point
from dpmtl_cloud.planner.model.faces import inradius
from dpmtl_core.geometry import Region
from dpmtl_core.text import listed

_SAMPLES = 25
"""Along each axis, for the point of a region that is furthest from the obstacles."""


def depth_of(region: Region) -> float:
    """How far inside the region a point can be."""
    return region.rounding or inradius(region)


def unusable(survey: Survey, visit: Need) -> Iterator[Finding]:
    """A finding if the visit can be made nowhere."""
    mission, atom = survey.mission, goal(visit)
    margin, region = mission.margin(visit), atom.region
    needed = mission.padded(margin.tested) - atom.reach
    marks = Marks(atom.agents, (region.name,), (point(region.core.mean(axis=0)),))
    if shrunk(region, 1.05 * needed).is_empty and depth_of(region) < needed:
        available, required = depth_of(region) + atom.reach, margin.quoted
        has, needs = compared(available, required)
        text = (
            f"'{region.name}' is too small for {atom.agent}: it has room for a margin of {has} m, "
            f"and {atom.agent} needs {needs} m"
        )
        room = mission.room(atom, margin.slot)
        yield Finding(Kind.GOAL, text, available, required, "m", marks, (visit,), room)
    elif survey.place(visit).is_empty and not (inside := survey.inside(visit)).is_empty:
        area = inside & survey.ground(atom.agent)
        yield (
            _outside(survey, visit, marks)
            if area.is_empty
            else _covered(survey, visit, area, marks)
        )


def _outside(survey: Survey, visit: Need, marks: Marks) -> Finding:
    mission, atom = survey.mission, goal(visit)
    margin = mission.margin(visit)
    ground, centre = survey.ground(atom.agent), place(marks.points[0])
    left, bottom, right, top = (round(one, 3) + 0.0 for one in ground.bounds)
    where = "the map's floor" if mission.scenario.map else "the workspace"
    extent = f"x from {left:g} to {right:g}, y from {bottom:g} to {top:g}"
    apart = float(shrunk(atom.region, -atom.reach).distance(ground))
    available = margin.quoted - float(survey.inside(visit).distance(ground))
    if apart > 0:
        text = f"'{atom.region.name}' at {centre} lies {apart:.3g} m outside {where} ({extent})"
        text += f", where {atom.agent} must stay"
        return Finding(Kind.GOAL, text, -apart, margin.quoted, "m", marks, (visit,))
    has, needs = compared(max(available, 0.0), margin.quoted)
    text = (
        f"'{atom.region.name}' at {centre} lies mostly outside {where} ({extent}): the rest has "
        f"room for a margin of {has} m, and {atom.agent} needs {needs} m"
    )
    return Finding(Kind.GOAL, text, max(available, 0.0), margin.quoted, "m", marks, (visit,))


def _covered(survey: Survey, visit: Need, area: shapely.Geometry, marks: Marks) -> Finding:
    mission, atom = survey.mission, goal(visit)
    obstacles = [one for one in survey.obstacles_during(visit, area) if one.has_margin]
    low, high = np.reshape(area.bounds, (2, 2))
    grid = shapely.points(np.stack(np.meshgrid(*np.linspace(low, high, _SAMPLES).T), -1)).ravel()
    spots = np.append(grid[shapely.intersects(area, grid)], area.representative_point())
    outlines = np.array([one.outline for one in obstacles], dtype=object)
    near = np.flatnonzero(shapely.distance(outlines, area) <= [one.distance for one in obstacles])
    distances = shapely.distance(outlines[near, None], spots)
    slacks = distances - np.array([obstacles[index].distance for index in near])[:, None]
    best = slacks.min(axis=0).argmax()
    nearest, margin = obstacles[near[slacks[:, best].argmin()]], mission.margin(visit, solid=True)
    available = float(distances[slacks[:, best].argmin(), best])
    required = nearest.reach + margin.quoted
    culprits = [obstacles[index] for index in near[np.unique(slacks.argmin(axis=0))]]
    names = listed(one.label for one in culprits)
    regions = (*marks.regions, *(one.region.name for one in culprits if one.region))
    subject, (has, needs) = (
        f"'{atom.region.name}' at {place(marks.points[0])}",
        compared(available, required),
    )
    marks = Marks(marks.robots, regions, marks.points)
    if not available:
        text = f"{subject} lies inside {names}, from which {atom.agent} must keep {needs} m"
        return Finding(Kind.GOAL, text, available, required, "m", marks, (visit,))
    text = (
        f"{subject} is too near {names}: where {atom.agent} is inside it by its margin, it is at "
        f"most {has} m away, and needs {needs} m"
    )
    room = mission.room(atom, margin.slot, nearest.reach)
    return Finding(Kind.GOAL, text, available, required, "m", marks, (visit,), room)

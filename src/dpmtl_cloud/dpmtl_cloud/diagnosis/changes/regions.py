"""Goals that are larger or elsewhere, and walls that leave wider passages."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np
import shapely

from dpmtl_cloud.diagnosis.causes import Change, Setting
from dpmtl_cloud.diagnosis.checks.goals import depth_of
from dpmtl_cloud.diagnosis.checks.passages import narrowest, own_doors, required_width
from dpmtl_cloud.diagnosis.findings import Finding
from dpmtl_cloud.diagnosis.needs import Need
from dpmtl_cloud.diagnosis.ways.bottleneck import Gaps
from dpmtl_cloud.diagnosis.ways.floor import Floor, Obstacle, cleared
from dpmtl_cloud.diagnosis.ways.survey import Survey, goal
from dpmtl_cloud.diagnosis.words import amount, point, rounded_up
from dpmtl_cloud.planner.geometry.shapes import outline
from dpmtl_core.arrays import Array
from dpmtl_core.geometry import Disc, Region
from dpmtl_core.text import listed

_SPARE = 0.15
"""Of the room that a robot takes."""
_MOST_GOALS, _MOST_PASSAGES, _MOST_OBSTACLES = 20, 10, 200
"""Nobody would redraw more, and it would take long to work out."""


def relocated(survey: Survey, findings: Sequence[Finding]) -> Iterator[Change]:
    """Each goal grows to hold its margin, and moves to the nearest place that can be reached."""
    mission, regions = survey.mission, dict[str, Region]()
    places: dict[object, shapely.Geometry] = {}
    visits = [(one, visit) for one in findings for visit in one.needs]
    if len({goal(visit).region for _, visit in visits}) > _MOST_GOALS:
        return
    for finding, visit in sorted(visits, key=lambda pair: -mission.margin(pair[1]).quoted):
        atom, region = goal(visit), goal(visit).region
        if region.name in regions:
            continue
        margin = max(mission.margin(visit).quoted, survey.margin(atom.agent).quoted)
        if (growth := (1 + 2 * _SPARE) * margin - atom.reach - depth_of(region)) > 0:
            region = _grown(region, rounded_up(growth))
        floor = survey.floor(atom.agent, mission.problem.horizon, own_doors(finding.needs))
        size = mission.problem.bodies[atom.agent].radius + margin
        taken = [outline(one.corners).centroid.buffer(2.5 * size) for one in regions.values()]
        ground, steps = survey.ground(atom.agent), visit.at_any_step().moment.steps
        # A region that has to grow moves as little as it can. Any other goes clear of the walls.
        for whole in (0.0,) if growth > 0 else (round(depth_of(region), 2), 0.0):
            if (
                key := (floor, floor.part_at(mission.starts[atom.agent]), steps, whole)
            ) not in places:
                obstacles = [*survey.obstacles_during(visit, ground), *_shut(floor, finding)]
                places[key] = key[1] & _roomy(
                    ground, obstacles, margin + _SPARE * size + 0.01, whole
                )
            if not (
                allowed := places[key] - shapely.union_all([shapely.Polygon(), *taken])
            ).is_empty:
                break
        else:
            return
        centre = outline(region.corners).centroid
        shift = np.diff(shapely.get_coordinates(shapely.shortest_line(centre, allowed)), axis=0)[0]
        regions[region.name] = _shifted(region, shift.round(2))
    yield _change("redraw", regions)


def grown_around_starts(survey: Survey, findings: Sequence[Finding]) -> Iterator[Change]:
    """For starts that are too near the edge of regions to stay in."""
    mission, growths = survey.mission, dict[Region, float]()
    for finding in findings:
        (need,) = finding.needs
        if not (need.holds and finding.marks.regions):
            return
        spare = _SPARE * finding.required + mission.scenario.agents[goal(need).agent].start_sigma
        growth = finding.required - finding.available + spare
        growths[goal(need).region] = max(growth, growths.get(goal(need).region, 0.0))
    yield _change("redraw", {one.name: _grown(one, rounded_up(by)) for one, by in growths.items()})


def widened(survey: Survey, findings: Sequence[Finding]) -> Iterator[Change]:
    """The regions beside each narrow passage give way, until every way is wide enough."""
    regions: dict[str, Region] = {}
    gaps: dict[Floor, Gaps] = {}
    passages, widest = 0, 0.0
    for visit in (finding.needs[0] for finding in findings):
        robot = goal(visit).agent
        floor = survey.floor(robot, survey.mission.problem.horizon)
        while True:
            if floor not in gaps:
                gaps[floor] = (
                    Gaps([_with(one, regions) for one in floor.obstacles])
                    if regions
                    else survey.gaps(floor)
                )
            if not (gap := narrowest(survey, gaps[floor], visit)):
                break
            required = required_width(survey, robot, gap)
            if gap.width >= (1 + 0.7 * _SPARE) * required:
                break
            sides = [(side.region, end) for side, end in zip(*gap, strict=True) if side.region]
            too_much = passages == _MOST_PASSAGES or len(floor.obstacles) > _MOST_OBSTACLES
            if too_much or not sides or gap.width < 1e-3:
                return
            each = math.ceil(100 * ((1 + _SPARE) * required - gap.width) / len(sides)) / 100
            for region, end in sides:
                outwards = 2 * (gap.ends.mean(axis=0) - end) / gap.width
                regions[region.name] = _cut_back(region, end, outwards, each)
            passages, widest, gaps = passages + 1, max(widest, gap.width + each * len(sides)), {}
    if regions:
        which = "the passage" if passages == 1 else f"{passages} passages"
        yield _change(f"widen {which} to {amount(widest)} m: redraw", regions)


def extended(survey: Survey, findings: Sequence[Finding]) -> Iterator[Change]:
    """A workspace that holds the goals which lie outside it."""
    scenario, visits = survey.mission.scenario, [one.needs[0] for one in findings]
    if scenario.map or not all(one.available < 0 for one in findings):
        return
    corners = [scenario.workspace.corners, *(_with_room(survey, one) for one in visits)]
    low, high = np.vstack(corners).min(axis=0), np.vstack(corners).max(axis=0)
    ranges = {"x": point((low[0], high[0])), "y": point((low[1], high[1]))}
    settings = tuple(Setting(("workspace", axis), value) for axis, value in ranges.items())
    yield Change(f"extend the workspace to {_spelt(ranges)}, if the robot has the time", settings)


def _with_room(survey: Survey, visit: Need) -> Array:
    atom = goal(visit)
    size = survey.mission.problem.bodies[atom.agent].radius + survey.margin(atom.agent).quoted
    return _grown(atom.region, rounded_up(size)).corners


def _shut(floor: Floor, finding: Finding) -> list[Obstacle]:
    doors = {door.region for door in own_doors(finding.needs)}
    return [one for one in floor.obstacles if one.region in doors]


def _roomy(
    ground: shapely.Geometry, obstacles: Sequence[Obstacle], margin: float, least: float
) -> shapely.Geometry:
    wider = [replace(one, distance=max(one.reach + margin, least)) for one in obstacles]
    return cleared(ground, wider)


def _with(obstacle: Obstacle, regions: Mapping[str, Region]) -> Obstacle:
    if obstacle.region and (region := regions.get(obstacle.region.name)):
        return replace(obstacle, outline=outline(region.corners), region=region)
    return obstacle


def _grown(region: Region, distance: float) -> Region:
    if isinstance(region, Disc):
        return Disc.around(region.name, region.center, region.radius + distance)
    return _polygon(region, outline(region.corners).buffer(distance, join_style="mitre"))


def _shifted(region: Region, shift: Array) -> Region:
    if isinstance(region, Disc):
        return Disc.around(region.name, point(region.center + shift), region.radius)
    return _polygon(region, outline(region.corners + shift))


def _cut_back(region: Region, end: Array, outwards: Array, distance: float) -> Region:
    """From its point `end`. One that has too little to lose is moved instead."""
    shape, across = outline(region.corners), outwards[::-1] * [1, -1]
    line = end - distance * outwards + shape.length * np.array([across, -across])
    rest = shape & shapely.Polygon([*line, *(line[::-1] - shape.length * outwards)])
    if isinstance(region, Disc) or rest.area < shape.area / 2:
        return _shifted(region, -distance * outwards)
    return _polygon(region, rest)


def _polygon(region: Region, shape: shapely.Geometry) -> Region:
    corners = shapely.multipoints(shapely.get_coordinates(shape).round(3)).convex_hull
    return Region.polygon(region.name, shapely.get_coordinates(corners).tolist())


def _written(region: Region) -> dict[str, object]:
    if isinstance(region, Disc):
        return {"center": region.center, "radius": round(region.radius, 3)}
    x, y = (tuple(np.unique(axis).tolist()) for axis in region.corners.T)
    is_box = len(x) == len(y) == 2 and len(region.corners) == 4
    return {"x": x, "y": y} if is_box else {"polygon": region.vertices}


def _spelt(keys: Mapping[str, object]) -> str:
    text = ", ".join(f"{key}: {value}" for key, value in keys.items())
    return "{" + text.replace("(", "[").replace(")", "]") + "}"


def _change(verb: str, regions: Mapping[str, Region]) -> Change:
    values = {name: _written(region) for name, region in regions.items()}
    words = listed(f"'{name}' as {_spelt(value)}" for name, value in values.items())
    settings = tuple(Setting(("regions", name), value) for name, value in values.items())
    return Change(f"{verb} {words}", settings)

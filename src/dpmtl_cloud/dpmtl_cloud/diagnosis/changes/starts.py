"""The nearest starts that are clear."""

from collections.abc import Iterator, Sequence

import numpy as np
import shapely

from dpmtl_cloud.diagnosis.causes import Change, Setting
from dpmtl_cloud.diagnosis.checks.starts import is_about_the_start, wall_needs
from dpmtl_cloud.diagnosis.findings import Finding
from dpmtl_cloud.diagnosis.mission import Mission, shares_of
from dpmtl_cloud.diagnosis.needs import Need
from dpmtl_cloud.diagnosis.words import place, point
from dpmtl_core import formula as f
from dpmtl_core.arrays import Array
from dpmtl_core.robustness import depth
from dpmtl_core.text import listed

_RINGS, _DIRECTIONS = 24, 16
_FIRST_SLOTS = 3


def moved(mission: Mission, findings: Sequence[Finding]) -> Iterator[Change]:
    """One robot of each finding moves, with room for the hub's estimate to be off if possible."""
    starts, moves = dict(mission.starts), {}
    needs = [one for one in mission.demands if isinstance(one, Need) and is_about_the_start(one)]
    needs += [need for one in findings for need in one.needs if need.text and need not in needs]
    for finding in findings:
        if any(robot in moves for robot in finding.marks.robots):
            continue
        lack = finding.required - finding.available
        options = (
            (robot, spot)
            for sigmas, reach in ((2.0, 1.0), (0.0, 1.0), (0.0, 5.0))
            for robot in reversed(finding.marks.robots)
            if (
                spot := _spot(
                    mission, robot, starts, needs, sigmas, reach * (lack + finding.required)
                )
            )
            is not None
        )
        if not (option := next(options, None)):
            return
        starts[option[0]] = moves[option[0]] = option[1]
    words = listed((f"{robot} at {place(spot)}" for robot, spot in moves.items()), "more robots")
    is_estimated = any(map(mission.is_estimated, moves))
    settings = (Setting(mission.key(robot, "start"), point(spot)) for robot, spot in moves.items())
    yield Change(f"{'stand' if is_estimated else 'start'} {words}", tuple(settings))


def _spot(
    mission: Mission,
    robot: str,
    starts: dict[str, Array],
    needs: Sequence[Need],
    sigmas: float,
    reach: float,
) -> Array | None:
    """The scenario's own start if that is clear, or else the nearest one within `reach`."""
    agent = mission.scenario.agents[robot]
    margin = _margin(mission, f.Inside(robot, mission.scenario.workspace))
    spare = sigmas * agent.start_sigma + 0.1 * (agent.radius + margin) + 0.005
    angles = np.linspace(0, 2 * np.pi, _DIRECTIONS, endpoint=False)
    ring = np.column_stack([np.cos(angles), np.sin(angles)])
    offsets = np.linspace(0, reach + 2 * spare, _RINGS + 1)[1:, None, None] * ring
    spots = np.vstack([agent.start, (starts[robot] + offsets.reshape(-1, 2)).round(2)])
    slack = mission.scenario.workspace.signed_distance(spots)
    for need in (*needs, *wall_needs(mission, robot)):
        if robot in need.atom.agents:
            value = depth(need.atom, {**starts, robot: spots}) * (1 if need.holds else -1)
            slack = np.minimum(slack, value - _margin(mission, need.atom))
    slack = np.minimum(slack, _clearance(mission, robot, starts, spots, margin))
    clear = np.flatnonzero(slack >= spare)
    return spots[clear[0]] if len(clear) else None


def _margin(mission: Mission, atom: f.Predicate) -> float:
    return float(mission.slots(shares_of(atom))[:_FIRST_SLOTS].max())


def _clearance(
    mission: Mission, robot: str, starts: dict[str, Array], spots: Array, margin: float
) -> Array:
    """From obstacles and other robots. A spot behind an obstacle has none."""
    spec, slack = mission.spec, np.full(len(spots), np.inf)
    for table in (one for one in spec.obstacles[robot] if one.steps.start == 0):
        within = 2 * (table.distances.max() + margin) + np.ptp(spots[1:], axis=0).max() / 2
        shapes = spec.shapes.near(spots[np.newaxis], within)[1]
        shapes = shapes[np.isfinite(table.distances[shapes])]
        outlines = spec.shapes.outlines[shapes]
        apart = shapely.distance(outlines[:, None], shapely.points(spots))
        apart -= table.distances[shapes, None] + margin
        slack = np.minimum(slack, apart.min(axis=0, initial=np.inf))
        walls = outlines[~shapely.intersects_xy(outlines, *starts[robot])]
        moves = shapely.linestrings(np.stack(np.broadcast_arrays(starts[robot], spots), axis=1))
        slack[shapely.STRtree(walls).query(moves, "intersects")[0]] = -np.inf
    others = np.array([starts[name] for name in spec.names])
    margins = mission.paths.position_margins[0, :, :_FIRST_SLOTS].max(axis=1) + margin
    for table in (one for one in spec.separations[robot] if one.steps.start == 0):
        apart = np.linalg.norm(spots[:, None] - others, axis=2) - table.distances - margins
        slack = np.minimum(slack, apart.min(axis=1))
    return slack

"""The obstacles and robots that a path comes near, with the half-planes that part it from them."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from dpmtl_cloud.planner.geometry.paths import NEW, PREVIOUS, Paths, Weighted
from dpmtl_cloud.planner.geometry.shapes import separation
from dpmtl_cloud.planner.specification import KeepOuts, Specification
from dpmtl_core.arrays import Array, Ids, Mask


class Encounters(NamedTuple):
    """In each slot, `direction @ (position − the other robot's, if any) >= bound` keeps clear."""

    table: KeepOuts
    slots: Ids
    others: Ids
    """Shapes or robots, by number."""
    track: int | None
    """That of the other robots; None for shapes."""
    direction: Array
    bound: Array
    slack: Array
    """By how much the present path is clear, beyond its margin."""


def obstacles_near(
    spec: Specification, paths: Paths, name: str, slots: range, within: float
) -> Iterator[Encounters]:
    """Every obstacle whose slack could be used up by moving `within` along each axis."""
    who = paths.number[name]
    for table in spec.obstacles[name]:
        own = _shared_slots(table, slots)
        triangles = paths.triangles[NEW, who, own, :, :2]
        margins = paths.position_margins[NEW, who, own]
        which, shapes = spec.shapes.near(triangles, table.distances.max() + margins + within)
        counted = np.isfinite(table.distances[shapes])
        which, shapes = which[counted], shapes[counted]
        gap, direction, offset = spec.shapes.separation(triangles[which], shapes)
        needed = table.distances[shapes] + margins[which]
        yield Encounters(table, own[which], shapes, None, direction, offset + needed, gap - needed)


def robots_near(
    spec: Specification,
    paths: Paths,
    name: str,
    slots: range,
    within: float,
    counted: Mask | None = None,
) -> Iterator[Encounters]:
    """The same for the other robots, on each of their tracks, in the slots that are `counted`."""
    who = paths.number[name]
    for table in spec.separations[name]:
        own = _shared_slots(table, slots)
        if not len(own):
            continue
        span = slice(own[0], own[-1] + 1, 2)
        reach = paths.spreads[NEW, who, span] + paths.position_margins[NEW, who, span]
        for track in (NEW, PREVIOUS) if paths.past else (NEW,):
            apart = paths.triangles[track, :, span, 1, :2] - paths.triangles[NEW, who, span, 1, :2]
            limit = paths.spreads[track, :, span] + paths.position_margins[track, :, span]
            limit += table.distances[:, np.newaxis] + reach + 1.5 * within
            near = (apart[..., 0] ** 2 + apart[..., 1] ** 2 <= limit**2) & (limit >= 0)
            others, which = (near if counted is None else near & counted[:, span]).nonzero()
            at = own[which]
            relative = paths.triangles[NEW, who, at] - paths.triangles[track, others, at]
            gap, direction, _ = separation(relative[..., :2], np.zeros((1, 2)))
            shares: list[Weighted] = [(NEW, who, 1.0, 0.0), (track, others, 1.0, 0.0)]
            needed = table.distances[others] + paths.joint_margin(shares, at)
            yield Encounters(table, at, others, track, direction, needed, gap - needed)


def _shared_slots(table: KeepOuts, slots: range) -> Ids:
    first = max(2 * table.steps.start, slots.start)
    return np.arange(first + (first + table.between) % 2, min(2 * table.steps.stop, slots.stop), 2)

"""Dodging other robots cheaply: many random bends and delays of a path, tried at once."""

import math
from collections.abc import Sequence

import numpy as np
import shapely

from dpmtl_cloud.planner.geometry.paths import NEW
from dpmtl_cloud.planner.refinement.smoothing import Smoother
from dpmtl_cloud.planner.routing.floors import Floor
from dpmtl_core.arrays import Array

_TRIES, _ROUNDS = 48, 4


def bend(
    smoother: Smoother, floor: Floor, name: str, pins: Sequence[int], draws: np.random.Generator
) -> None:
    """Bend the robot's path between the steps `pins`, to meet as few others as possible."""
    spec, paths = smoother.spec, smoother.paths
    distances = np.max([table.distances for table in spec.separations[name]], axis=0)
    others = np.flatnonzero(np.isfinite(distances) & smoother.counted.all(axis=1))
    theirs = paths.triangles[NEW, others, ::2, 1, :2]
    needed = distances[others, None] + paths.position_margins[NEW, others, 1::2] + floor.margin
    best, ends = paths.controls(name), np.array(pins)
    price = 0.3 * max(smoother.cost([name]) * spec.problem.step**2, 1e-9)
    for _ in range(_ROUNDS):
        overlaps = _overlaps(best[np.newaxis], theirs, needed)[0]
        if not overlaps.any():
            break
        step = draws.choice(len(overlaps), p=overlaps / overlaps.sum())
        leg = min(int(ends.searchsorted(step, side="right")), len(ends) - 1)
        tried = _variants(best, ends[leg - 1], ends[leg], step, floor.clearance, draws)
        scores = np.abs(np.diff(tried, 2, axis=1)).sum(axis=(1, 2))
        scores += price * _overlaps(tried, theirs, needed).sum(axis=1)
        if floor.avoided.any():
            free = shapely.contains_xy(floor.roadmap.free, tried[..., 0], tried[..., 1])
            scores += price * (~free).sum(axis=1)
        best = tried[scores.argmin()]
        smoother.budget.work += 2 + len(best) / 30
    paths.steer(name, best)


def _variants(
    controls: Array, first: int, last: int, step: int, size: float, draws: np.random.Generator
) -> Array:
    """The path itself, and others that differ most near `step` and not at all outside the leg."""
    times = np.arange(len(controls)) - 0.5
    peaks = np.clip(step + draws.normal(0, (last - first) / 6, (_TRIES, 1)), first + 1, last - 1)
    peaks = np.floor(peaks) + 0.5
    tents = np.minimum(
        (times - first - 0.5) / (peaks - first - 0.5 + 1e-9), (last - times) / (last - peaks + 1e-9)
    )
    tents = tents.clip(0, 1) * (times > first + 0.5)
    amounts = 16 ** draws.random((_TRIES, 1)) * (np.arange(_TRIES) > 0)[:, None]
    speed = np.linalg.norm(controls[step + 2] - controls[step]) / 2 + 1e-9
    delays = draws.choice([-1, 0, 1], (_TRIES, 1)) * np.minimum(
        size * amounts / speed, (last - first) / 3
    )
    angles = draws.uniform(0, 2 * math.pi, _TRIES)
    aside = np.column_stack([np.cos(angles), np.sin(angles)]) * amounts * size / 2 * (delays == 0)
    warped = [np.interp(times - delays * tents, times, column) for column in controls.T]
    return np.asarray(np.stack(warped, axis=-1) + tents[..., None] * aside[:, None])


def _overlaps(controls: Array, theirs: Array, needed: Array) -> Array:
    """For each path and step, roughly how deep it runs into the other robots."""
    own = (controls[:, 1:] + controls[:, :-1]) / 2
    reach = np.abs(own - own[0]).max(axis=(0, 2))[:-1] * 1.5 + needed
    reach += np.linalg.norm(np.diff(theirs - own[0], axis=1), axis=2)
    who, steps = (np.linalg.norm(theirs - own[0], axis=2)[:, :-1] < reach).nonzero()
    begin, end = (own[:, steps + one] - theirs[who, steps + one] for one in (0, 1))
    (x, y), (across, up) = begin.T, (end - begin).T
    closest = (-(x * across + y * up) / (across**2 + up**2 + 1e-12)).clip(0, 1)
    shares = np.hypot(x + closest * across, y + closest * up) / needed[who, steps, None]
    total = np.zeros((own.shape[1] - 1, len(own)))
    np.add.at(total, steps, (1 - shares).clip(0))
    return total.T

"""How long a tour takes a robot that stops at each corner, and the intervals that allow for that.

This is an estimate from above, and no bound.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import shapely

from dpmtl_cloud.diagnosis.needs import START, Moment, Need
from dpmtl_cloud.diagnosis.ways.tour import Tour
from dpmtl_cloud.diagnosis.zones import slow_zones
from dpmtl_cloud.planner.geometry.shapes import outline
from dpmtl_cloud.planner.routing.timing import Drive
from dpmtl_core import formula as f
from dpmtl_core.arrays import Array

_UNSEEN_CORNERS = 1.5
"""Stretches a way of which only the length is known."""


class Leg(NamedTuple):
    """The way to a visit."""

    visit: Need
    way: Array
    length: float


class Delay(NamedTuple):
    """A visit that comes `steps` later than the interval of `moment` allows."""

    visit: Need
    moment: Moment
    steps: int
    arrival: int


def legs(tour: Tour) -> list[Leg]:
    """In the tour's order."""
    found: list[Leg] = []
    for visit in tour.order:
        last, here = (found[-1].visit, found[-1].way[-1]) if found else (None, tour.start)
        if (way := tour.way(here, visit)) is None:
            length = _UNSEEN_CORNERS * float(tour.enough(last, visit)[2])
            found.append(Leg(visit, np.array([here, tour.spot(visit)]), length))
        else:
            found.append(Leg(visit, way, float(shapely.LineString(way).length)))
    return found


def drive_of(tour: Tour) -> Drive:
    """The robot's limits, with a bound that the formula keeps for most of the time."""
    mission = tour.survey.mission
    drive = Drive.of(mission.problem, tour.robot)
    cap = float(np.sort(tour.survey.pace(tour.robot).caps)[(mission.problem.horizon + 1) // 2])
    return Drive(min(drive.speed, max(0.98 * cap, 1e-9) * mission.problem.step), drive.accel)


def delays(tour: Tour, route: list[Leg], drive: Drive, spare: float) -> Iterator[Delay]:
    """Each visit that is late, if all take `spare` more time and the earlier ones are put off."""
    durations = [math.ceil((1 + spare) * _duration(tour, leg, drive)) for leg in route]
    times, now = {START: 0}, tour.opening + bool(spare)
    for leg, duration in zip(route, durations, strict=True):
        visit, now = leg.visit, now + duration
        chain = min(filter(None, map(visit.moment.since, times)), key=len, default=[])
        if not chain or not chain[0].parent:
            continue
        begun = times[chain[0].parent]
        now = max(now, begun + sum(one.low for one in chain))
        # A patrol has to get back again.
        again = sum(durations) * any(one.repeats for one in chain) * (len(route) > 1)
        late = max(now - begun, 2 * again) - sum(one.high for one in chain)
        windows = [one for one in chain if one.low < one.high]
        if late > 0:
            yield Delay(visit, (windows or chain)[-1], late, now)
        for index, moment in enumerate(chain):
            latest = now - sum(one.low for one in chain[index + 1 :])
            put_off = max(late, 0) * (moment is (windows or chain)[-1])
            begun = times[moment] = min(latest, begun + moment.high + put_off)
        now += visit.stay


def _duration(tour: Tour, leg: Leg, drive: Drive) -> float:
    pieces = np.linalg.norm(np.diff(leg.way, axis=0), axis=1)
    stretch = leg.length / max(float(pieces.sum()), 1e-9)
    steps = sum(drive.duration(stretch * piece) for piece in pieces.tolist())
    mission, line = tour.survey.mission, shapely.LineString(leg.way)
    for zone, bound in slow_zones(mission):
        if zone.agent == tour.robot and isinstance(bound.atom, f.Slow):
            speed = (bound.atom.limit - mission.margin(bound).quoted) * mission.problem.step
            area = outline(zone.region.corners).buffer(
                zone.reach + tour.survey.margin(zone.agent).quoted
            )
            if 0 < speed < drive.speed and (within := (line & area).length):
                steps += within / speed + 2
    return steps

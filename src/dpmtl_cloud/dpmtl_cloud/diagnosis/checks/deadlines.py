"""Visits that cannot be made in time."""

from bisect import bisect_left
from collections.abc import Callable, Iterator, Sequence
from itertools import pairwise

import numpy as np

from dpmtl_cloud.diagnosis.causes import Kind, Marks
from dpmtl_cloud.diagnosis.findings import Finding
from dpmtl_cloud.diagnosis.needs import Moment, Need
from dpmtl_cloud.diagnosis.ways import schedule
from dpmtl_cloud.diagnosis.ways.pace import Pace
from dpmtl_cloud.diagnosis.ways.survey import Survey, goal
from dpmtl_cloud.diagnosis.ways.tour import Tour
from dpmtl_cloud.diagnosis.words import amount, point, quoted
from dpmtl_core.arrays import Array
from dpmtl_core.limits import MAX_HORIZON
from dpmtl_core.text import listed

_MOST_VISITS, _MOST_STATES = 12, 300
"""Of a tour, and of the search over its orders."""

Distances = Callable[[Need | None, Need], Array]


def late(survey: Survey, visits: Sequence[Need]) -> Iterator[Finding]:
    """A finding if one robot cannot make all of these visits, to each of which there is a way."""
    tour = Tour(survey, sorted(visits, key=lambda one: one.deadline)[:_MOST_VISITS])
    pace = survey.pace(tour.robot)
    if tour.opening:
        yield from _shut(tour, visits)
    elif not survey.mission.proving:
        yield from _tight(tour, visits)
    elif _too_far_apart(tour, pace, tour.enough) or not _has_order(tour, pace, tour.enough):
        if pair := _too_far_apart(tour, pace, tour.least):
            yield _late_after(tour, *pair, visits)
        elif not _has_order(tour, pace, tour.least):
            yield _late_in_any_order(tour, visits)


def _arrival(pace: Pace, last: Need | None, time: int, visit: Need, distances: Array) -> int:
    """At the earliest. A robot cannot be elsewhere during its stay at the last visit."""
    departure = time + (last.stay if last and distances.any() else 0)
    return max(pace.arrival(departure, distances), visit.moment.steps[0])


def _has_order(tour: Tour, pace: Pace, distances: Distances) -> bool:
    """False if every order misses a deadline: Held and Karp's recursion, with time windows."""
    states: dict[tuple[frozenset[Need], Need | None], int] = {(frozenset(), None): 0}
    known: dict[tuple[Need | None, Need], Array] = {}
    for _ in tour.visits:
        if len(states) > _MOST_STATES:
            return True
        before, states = states, {}
        for (made, last), time in before.items():
            for visit in tour.visits:
                if visit not in made and made.issuperset(tour.earlier[visit]):
                    if (last, visit) not in known:
                        known[last, visit] = distances(last, visit)
                    arrival = _arrival(pace, last, time, visit, known[last, visit])
                    if arrival <= min(visit.deadline, states.get((made | {visit}, visit), arrival)):
                        states[made | {visit}, visit] = arrival
    return bool(states)


def _too_far_apart(tour: Tour, pace: Pace, distances: Distances) -> tuple[Need, Need] | None:
    """A visit, and one that must follow it sooner than the robot can get there."""
    for visit in tour.visits:
        for first in tour.earlier[visit]:
            if not _follows(pace, first, distances(first, visit), _allowed(first, visit)):
                return first, visit
    return None


def _follows(pace: Pace, first: Need, distances: Array, steps: int) -> bool:
    """Whether the distances can be covered within so many steps of a visit, at some time."""
    times, last = np.array(first.moment.steps), len(pace.covered) - 1
    leaves = np.minimum(times + first.stay * distances.any(), last)
    covered = pace.covered[np.minimum(times + steps, last)] - pace.covered[leaves]
    return bool((covered >= distances).all(axis=1).any())


def _allowed(first: Need, visit: Need) -> int:
    return sum(one.high for one in visit.moment.since(first.moment) or ())


def _fewest(tour: Tour, allowed: int, is_enough: Callable[[Pace, int], bool]) -> int:
    """The fewest steps that could do in place of those allowed, if the mission grew by as many."""
    pace, agent = tour.survey.pace(tour.robot), tour.survey.mission.scenario.agents[tour.robot]
    more = range(MAX_HORIZON)
    return allowed + bisect_left(
        more, True, 1, key=lambda steps: is_enough(pace.longer(steps, agent), allowed + steps)
    )


def _late_after(tour: Tour, first: Need, visit: Need, visits: Sequence[Need]) -> Finding:
    apart, allowed = tour.least(first, visit), _allowed(first, visit)
    steps = _fewest(tour, allowed, lambda pace, steps: _follows(pace, first, apart, steps))
    what = f"from reaching '{goal(first).region.name}' to reaching '{goal(visit).region.name}'"
    return _finding(tour, [first, visit], visits, what, allowed, steps, apart[2])


def _late_in_any_order(tour: Tour, visits: Sequence[Need]) -> Finding:
    legs = list(zip([None, *tour.order], tour.order, strict=False))

    def arrival(pace: Pace, count: int) -> int:
        time = 0
        for last, visit in legs[:count]:
            time = _arrival(pace, last, time, visit, tour.least(last, visit))
        return time

    pace = tour.survey.pace(tour.robot)
    count = next(i for i, one in enumerate(tour.order, 1) if arrival(pace, i) > one.deadline)
    made, length = tour.order[:count], sum(tour.least(*leg)[2] for leg in legs[:count])
    allowed = made[-1].deadline
    steps = _fewest(tour, allowed, lambda longer, steps: arrival(longer, count) <= steps)
    is_forced = all(one in tour.earlier[other] for one, other in pairwise(made))
    what = _reaching(made) + ("" if is_forced else " (no other order is in time either)")
    return _finding(tour, made, visits, what, allowed, steps, length)


def _tight(tour: Tour, visits: Sequence[Need]) -> Iterator[Finding]:
    route = schedule.legs(tour)
    if delay := next(schedule.delays(tour, route, schedule.drive_of(tour), 0.0), None):
        made = tour.order[: tour.order.index(delay.visit) + 1]
        length, allowed = sum(leg.length for leg in route[: len(made)]), delay.moment.high
        again = ", and to come round again" * delay.moment.repeats
        what = f"{_reaching(made)}{again}, if it stops at each corner"
        yield _finding(
            tour, made, visits, what, allowed, allowed + delay.steps, length, delay.moment
        )


def _shut(tour: Tour, visits: Sequence[Need]) -> Iterator[Finding]:
    """The obstacles that bar the way go only after every visit is due."""
    shut = tour.survey.floor(tour.robot, tour.opening - 1)
    kept = {one.region for one in tour.floor.obstacles}
    doors = [one.region.name for one in shut.obstacles if one.region and one.region not in kept]
    for visit in tour.barred(shut)[:1]:
        name, operator = goal(visit).region.name, visit.moment.operator
        text = (
            f"{tour.robot} must keep out of {listed(f'{one!r}' for one in doors)} until step "
            f"{tour.opening - 1}, which bars every way to '{name}', and the deadline of "
            f"{quoted(operator.text if operator else visit.text)} is step {visit.deadline}"
        )
        marks, steps = Marks((tour.robot,), (*doors, name)), (visit.deadline, tour.opening)
        yield Finding(Kind.DEADLINE, text, *steps, "steps", marks, tuple(visits))


def _reaching(visits: Sequence[Need]) -> str:
    names = [f"'{goal(visit).region.name}'" for visit in visits]
    return f"to reach {names[-1]}" + (f" by way of {listed(names[:-1])}" if names[1:] else "")


def _finding(
    tour: Tour,
    made: Sequence[Need],
    visits: Sequence[Need],
    what: str,
    allowed: int,
    steps: int,
    length: float,
    moment: Moment | None = None,
) -> Finding:
    mission, robot = tour.survey.mission, tour.robot
    step, operator = mission.problem.step, (moment or made[-1].moment).operator
    about = "at least" if mission.proving else "about"
    limits = f"{amount(float(mission.problem.bodies[robot].input_high.max()))} m/s² on each axis"
    if (speed := float(tour.survey.pace(robot).caps.max())) < np.inf:
        limits = f"{amount(speed)} m/s and {limits}"
    text = (
        f"{robot} needs {about} {steps} steps ({steps * step:g} s) {what}, and the deadline of "
        f"{quoted(operator.text if operator else made[-1].text)} allows {allowed} "
        f"({allowed * step:g} s)"
    )
    detail = (
        f" The way is {about} {amount(float(length))} m long, and after the headroom for feedback "
        f"{robot} may use {limits}."
    )
    ways = tuple(tuple(map(point, leg.way)) for leg in schedule.legs(tour) if leg.visit in made)
    marks = Marks((robot,), tuple(goal(visit).region.name for visit in made), (), ways)
    return Finding(Kind.DEADLINE, text, allowed, steps, "steps", marks, tuple(visits), None, detail)

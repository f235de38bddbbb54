"""Later deadlines and looser bounds, as edits of the formula."""

import math
from collections.abc import Iterator, Sequence

from dpmtl_cloud.diagnosis.causes import Change, Rewording
from dpmtl_cloud.diagnosis.changes.limits import higher
from dpmtl_cloud.diagnosis.changes.source import Source, tokens_of
from dpmtl_cloud.diagnosis.findings import Finding
from dpmtl_cloud.diagnosis.needs import Moment, Need
from dpmtl_cloud.diagnosis.ways import schedule
from dpmtl_cloud.diagnosis.ways.survey import Survey
from dpmtl_cloud.diagnosis.ways.tour import Tour
from dpmtl_cloud.diagnosis.words import quoted, rounded_up
from dpmtl_cloud.planner.routing.timing import Drive
from dpmtl_core import formula as f
from dpmtl_core.limits import MAX_HORIZON
from dpmtl_core.text import listed

_SPARE_TIME, _SPARE_IN_A_FLEET = 0.1, 0.3
_FACTORS = (1.25, 1.5, 2.0)
"""By which a robot might be faster."""


def more_time(survey: Survey, findings: Sequence[Finding]) -> Iterator[Change]:
    """Intervals that allow for a stop at each corner, or limits at which the present ones do."""
    mission = survey.mission
    spare = _SPARE_TIME if len(mission.starts) == 1 else _SPARE_IN_A_FLEET
    # If several robots are proved to be late, others probably are as well.
    visits = survey.visits(mission.demands) if len(findings) > 1 else {}
    visits |= {finding.marks.robots[0]: list(finding.needs) for finding in findings}
    tours = [tour for one in visits.values() if not (tour := Tour(survey, one)).barred(tour.floor)]
    routes = [(tour, schedule.legs(tour), schedule.drive_of(tour)) for tour in tours]
    delays = [one for route in routes for one in schedule.delays(*route, spare)]
    if delays and mission.problem.horizon + max(one.steps for one in delays) <= MAX_HORIZON:
        source = Source(mission.scenario)
        edits = [
            (one.steps, one.moment.operator.text, edit)
            for one in delays
            if one.moment.operator
            for edit in _put_off(source, one.moment, one.steps, mission.problem.step)
        ]
        yield from _change(edits)
    limits = {}
    for tour, legs, drive in routes:
        faster = (
            factor
            for factor in _FACTORS
            if not any(
                schedule.delays(
                    tour, legs, Drive(factor * drive.speed, factor**2 * drive.accel), spare
                )
            )
        )
        agent, factor = mission.scenario.agents[tour.robot], next(faster, None)
        if factor is None or drive != Drive.of(mission.problem, tour.robot):
            return
        limits[agent.name, "max_accel"] = factor**2 * agent.max_accel
        if agent.max_speed:
            limits[agent.name, "max_speed"] = factor * agent.max_speed
    yield higher(mission, limits)


def loosened(survey: Survey, findings: Sequence[Finding]) -> Iterator[Change]:
    """Each comparison's number gives way by what is missing, and by half a margin more."""
    source, edits = Source(survey.mission.scenario), []
    for finding in findings:
        need = finding.needs[0]
        # A speed bound must leave something to drive with.
        spare = 1.0 if isinstance(need.atom, f.Slow) else 0.5
        by = (1 + spare) * finding.required - finding.available
        if not (found := _given_way(source, need, by)):
            return
        edits += [(by, need.text, edit) for edit in found]
    yield from _change(edits)


def _put_off(source: Source, moment: Moment, steps: int, seconds: float) -> list[Rewording]:
    operator = moment.operator
    assert operator
    tokens, kinds, after = tokens_of(operator.text), "FGX", 0
    if isinstance(operator, f.Until):
        kinds, after = "U", operator.text.find(operator.left.text) + len(operator.left.text)
    heads = (i for i, one in enumerate(tokens) if one.kind in kinds and one.start >= after)
    if (first := next(heads, None)) is None:
        return []
    last, word = first, "F" if tokens[first].kind == "X" else tokens[first].text
    if tokens[first + 1].kind == "[":
        last = next(i for i in range(first, len(tokens)) if tokens[i].kind == "]")
    # An interval to choose from gets longer, and one to hold throughout moves.
    low = operator.low + steps * (moment.low == moment.high)
    high = (moment.high if operator.high is None else operator.high) + steps
    bounds = f"[{low},{high}]"
    if any(one.kind == "name" for one in tokens[first : last + 1]):
        bounds = f"[{low * seconds:.12g}s,{high * seconds:.12g}s]"
    return source.reworded(tokens, range(first, last + 1), word + bounds)


def _given_way(source: Source, need: Need, by: float) -> list[Rewording]:
    atom = need.atom
    if isinstance(atom, f.HalfSpace):
        weight = atom.terms[0][2]
        old, change = atom.bound / weight, -by / weight
    elif isinstance(atom, f.Slow | f.Collide):
        old, change = f.nearness(atom).reach, by
    else:
        return []
    change = math.copysign(rounded_up(abs(change)), change) * (1 if need.holds else -1)
    tokens = tokens_of(need.text)
    for index, token in reversed(list(enumerate(tokens))):
        if token.kind == "number" and math.isclose(float(token.text), abs(old), abs_tol=1e-12):
            before = [one.kind for one in tokens[max(index - 2, 0) : index]]
            is_negative = before in (["-"], ["<=", "-"], [">=", "-"])
            sign = -1 if old and (old < 0) != is_negative else 1
            new = sign * (old + change)
            if new > 0 or isinstance(atom, f.HalfSpace):
                return source.reworded(tokens, range(index - is_negative, index + 1), f"{new:.4g}")
    return []


def _change(edits: Sequence[tuple[float, str, Rewording]]) -> Iterator[Change]:
    """From edits with their sizes and contexts. Of several in one place, the largest is made."""
    largest = {
        (edit.key, edit.at): (text, edit) for _, text, edit in sorted(edits, key=lambda one: one[0])
    }
    chosen = [largest[place] for place in sorted(largest)]
    if chosen:
        words = listed(f"{edit.new} for {edit.old} in {quoted(text)}" for text, edit in chosen)
        yield Change(f"write {words}", rewordings=tuple(edit for _, edit in chosen))

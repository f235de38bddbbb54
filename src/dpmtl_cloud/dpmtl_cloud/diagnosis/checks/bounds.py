"""Comparisons that leave no room for their margin: on speeds, coordinates and distances."""

from collections.abc import Iterator, Sequence

import numpy as np

from dpmtl_cloud.diagnosis.causes import Kind, Marks
from dpmtl_cloud.diagnosis.findings import Finding
from dpmtl_cloud.diagnosis.mission import TOLERANCE, Mission, covers, shares_of, worst_in_stay
from dpmtl_cloud.diagnosis.needs import Moment, Need
from dpmtl_cloud.diagnosis.trials import Room
from dpmtl_cloud.diagnosis.ways.survey import Survey
from dpmtl_cloud.diagnosis.words import amount, compared, quoted
from dpmtl_cloud.problem import Share
from dpmtl_core import formula as f
from dpmtl_core.arrays import Array
from dpmtl_core.text import listed


def unmet(survey: Survey, need: Need) -> Iterator[Finding]:
    """A finding if no state that can be reached in time meets the comparison by its margin."""
    mission, atom = survey.mission, need.atom
    if isinstance(atom, f.Inside) or (isinstance(atom, f.Collide) and not need.holds):
        return
    slack, margins = _most_slack(survey, need), mission.at_steps(need)
    lacks = (margins - TOLERANCE if mission.proving else mission.padded(1.0) * margins) - slack
    worst = worst_in_stay(lacks, need)
    if worst.min() <= 0:
        return
    first = need.moment.steps[len(worst) - 1 - int(worst[::-1].argmin())]
    step = first + int(lacks[first : first + need.stay + 1].argmax())
    stay = int(mission.problem.between_steps and step < first + need.stay)
    margin = mission.margin(Need(atom, need.holds, Moment(range(step, step + 1)), stay))
    available, unit = float(slack[step]), _unit(atom)
    required = max(margin.quoted, float(margins[step]))
    has, needs = compared(available, required)
    robots, written = listed(atom.agents), quoted(need.text)
    if isinstance(atom, f.HalfSpace) or not need.holds:
        how = f"misses it by {amount(-available)}" if available < 0 else f"leaves {has}"
        text = (
            f"{written} needs a margin of {needs} {unit} at step {step}, and the best that "
            f"{robots} can do by then {how} {unit}"
        )
    elif isinstance(atom, f.Slow):
        text = f"{written} allows {has} m/s, and the margin on {robots}'s velocity is {needs} m/s"
    else:
        text = f"{written} allows {has} m, and the margin on that distance is {needs} m"
    room = Room((), shares_of(atom), margin.slot) if available > 0 else None
    yield Finding(Kind.BOUND, text, available, required, unit, Marks(atom.agents), (need,), room)


def squeezed(mission: Mission, needs: Sequence[Need]) -> Iterator[Finding]:
    """Bounds from both sides, with less than two margins between them."""
    lower: dict[object, tuple[float, Need]] = {}
    for need in needs:
        atom, sign = need.atom, 1 if need.holds else -1
        if isinstance(atom, f.HalfSpace):
            same, opposite = (
                (need.moment, tuple((who, at, round(way * by, 12)) for who, at, by in atom.terms))
                for way in (sign, -sign)
            )
            lower[same] = sign * atom.bound, need
            if opposite in lower:
                bound, other = lower[opposite]
                both = need if need.stay <= other.stay else other
                text = listed(quoted(one.text) for one in (other, need))
                yield from _between(mission, both, 0.0, -bound - sign * atom.bound, text)
        elif isinstance(atom, f.Collide) and need.holds:
            for table in mission.spec.separations[atom.first]:
                apart = float(table.distances[mission.paths.number[atom.second]])
                if apart > -np.inf and covers(table, need.at_any_step().moment.steps):
                    both = need if table.between else need.at_any_step()
                    text = f"{quoted(need.text)} and keeping {listed(atom.agents)} apart"
                    yield from _between(mission, both, apart, atom.distance, text)


def _between(
    mission: Mission, need: Need, kept: float, span: float, text: str
) -> Iterator[Finding]:
    """`span` must hold `kept`, and the need's margin twice."""
    margin, unit = mission.margin(need), _unit(need.atom)
    if span >= mission.padded(kept + 2 * margin.tested):
        return
    required, once = kept + 2 * margin.quoted, mission.room(need.atom, margin.slot, kept)
    twice = tuple(Share(one.agent, 2 * one.direction) for one in once.shares)
    has, needs = compared(span, required)
    text = (
        f"there is room for {has} {unit} in {text}, and a margin on both sides makes {needs} {unit}"
    )
    room = Room(once.radii, twice, once.slot) if span > 0 else None
    yield Finding(Kind.BOUND, text, span, required, unit, Marks(need.atom.agents), (need,), room)


def _unit(atom: f.Predicate) -> str:
    return "m/s" if any(one.direction[2:].any() for one in shares_of(atom)) else "m"


def _most_slack(survey: Survey, need: Need) -> Array:
    """At each step, no state that the robots can reach meets the need by more."""
    mission, atom, sign = survey.mission, need.atom, 1 if need.holds else -1
    steps = mission.problem.horizon + 1
    if isinstance(atom, f.Slow) and not need.holds:
        return np.asarray(survey.pace(atom.agent).speeds[:, 2] - atom.limit)
    if not isinstance(atom, f.HalfSpace):
        assert not isinstance(atom, f.Inside)
        return np.full(steps, f.nearness(atom).reach)
    slack = np.full(steps, -sign * atom.bound)
    for robot, index, weight in atom.terms:
        pace, way = survey.pace(robot), np.sign(sign * weight)
        if index > 1:
            slack += abs(weight) * pace.speeds[:, index - 2]
        else:
            edge = (way * np.reshape(survey.ground(robot).bounds, (2, 2))[:, index]).max()
            reached = way * mission.starts[robot][index] + pace.covered[:, index]
            slack += abs(weight) * np.minimum(reached, edge)
    return slack

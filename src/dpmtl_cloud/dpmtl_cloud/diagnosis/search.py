"""Putting each need of a mission to the checks."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from dpmtl_cloud.diagnosis.causes import Kind, Marks
from dpmtl_cloud.diagnosis.checks import bounds, deadlines, goals, limits, passages, starts
from dpmtl_cloud.diagnosis.findings import Finding
from dpmtl_cloud.diagnosis.needs import Choice, Demand, Need
from dpmtl_cloud.diagnosis.ways.survey import Survey, goal, is_visit
from dpmtl_cloud.diagnosis.words import quoted
from dpmtl_cloud.diagnosis.zones import slow_zones
from dpmtl_cloud.planner.budget import Budget


def findings(survey: Survey, budget: Budget) -> Iterator[Finding]:
    """If the mission is `proving`, each one alone shows that there is no plan."""
    mission = survey.mission
    if exhausted := list(limits.exhausted(mission)):
        yield from exhausted
        return
    crowded = list(starts.crowded(mission))
    yield from crowded
    found = False
    for finding in _unmet(survey, budget, mission.demands, [], set()):
        found = True
        yield finding
    if not (found or crowded):
        yield from _closed_zones(survey, budget)


def _unmet(
    survey: Survey,
    budget: Budget,
    demands: Sequence[Demand],
    others: Sequence[Need],
    troubled: set[str],
) -> Iterator[Finding]:
    """`others` are visits that are needed as well. The ways of `troubled` robots are not judged."""
    needs, troubled = [one for one in demands if isinstance(one, Need)], set(troubled)
    for finding in _by_themselves(survey, budget, needs):
        troubled.update(finding.marks.robots if finding.kind == Kind.BOUND else ())
        yield finding
    tours = {robot: one for robot, one in survey.visits(needs).items() if robot not in troubled}
    for robot, visits in tours.items():
        budget.check()
        whole = [*(one for one in others if goal(one).agent == robot), *visits]
        found = [one for visit in visits for one in passages.cut_off(survey, visit)]
        found = found or list(passages.locked(survey, whole)) or list(deadlines.late(survey, whole))
        if found:
            troubled.add(robot)
        yield from found
    sure = [*others, *(visit for visits in tours.values() for visit in visits)]
    for choice in demands:
        if isinstance(choice, Choice):
            yield from _no_option(survey, budget, choice, sure, troubled)


def _by_themselves(survey: Survey, budget: Budget, needs: Sequence[Need]) -> Iterator[Finding]:
    for need in needs:
        budget.check()
        if starts.is_about_the_start(need):
            yield from starts.violated(survey.mission, need)
        elif is_visit(need):
            yield from goals.unusable(survey, need)
        else:
            yield from bounds.unmet(survey, need)
    yield from bounds.squeezed(survey.mission, needs)


def _no_option(
    survey: Survey, budget: Budget, choice: Choice, others: Sequence[Need], troubled: set[str]
) -> Iterator[Finding]:
    """If every option fails, the findings of the one that comes nearest."""
    failures = []
    for option in choice.options:
        if not (found := list(_unmet(survey, budget, option, others, troubled))):
            return
        failures.append(found)
    lead = f"no option of {quoted(choice.text)} can be met. In the nearest, " * (len(failures) > 1)
    for finding in min(failures, key=lambda found: sum(one.shortfall for one in found)):
        yield replace(finding, text=lead + finding.text)


def _closed_zones(survey: Survey, budget: Budget) -> Iterator[Finding]:
    """A zone whose speed bound cannot be met is an obstacle, and the mission may need to enter."""
    mission, closed = survey.mission, Survey(survey.mission)
    too_slow = [
        (zone, one) for zone, need in slow_zones(mission) for one in bounds.unmet(survey, need)
    ]
    for zone, _ in too_slow:
        closed.closed[zone.agent] = (*closed.closed.get(zone.agent, ()), zone)
    if not too_slow:
        return
    entered = [Need(zone, False) for zone, _ in too_slow]
    stuck = list(_unmet(closed, budget, [*entered, *mission.demands], [], set()))
    robots = {robot for one in stuck for robot in one.marks.robots}
    for zone, finding in too_slow:
        if zone.agent in robots:
            name = zone.region.name
            text = (
                f"{zone.agent} cannot do its task without entering '{name}', where {finding.text}"
            )
            yield replace(finding, text=text, marks=Marks(finding.marks.robots, (name,)))

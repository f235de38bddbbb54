"""Why a mission has no first plan, and what to change. docs/missions.md has examples.

A certain cause is a proof. `needs` reads from the formula what every plan must do, `ways` bounds
where a robot can be and how soon, and `checks` compares the two. `changes` suggests the remedies.
"""

from contextlib import suppress
from dataclasses import replace
from functools import cached_property

import numpy as np

from dpmtl_cloud import planner
from dpmtl_cloud.diagnosis.advice import advice
from dpmtl_cloud.diagnosis.causes import Cause, Change, Kind, Marks, Rewording, Setting, explanation
from dpmtl_cloud.diagnosis.mission import TOLERANCE, Mission
from dpmtl_cloud.diagnosis.report import DEGENERATE, causes
from dpmtl_cloud.diagnosis.search import findings
from dpmtl_cloud.diagnosis.ways.survey import Survey
from dpmtl_cloud.missions import first_problem
from dpmtl_cloud.planner.budget import Budget, OutOfTime
from dpmtl_cloud.problem import PlanResult, Problem, Settings, Status
from dpmtl_core.scenario import Scenario

__all__ = ["Cause", "Change", "Diagnosis", "Kind", "Marks", "Rewording", "Setting", "plan_mission"]

_DEFAULTS = Settings()
_SECONDS_TO_PROVE, _SECONDS_TO_GUESS = 1.5, 0.5


class Diagnosis:
    """Of a first plan, from the scenario's starts or else from those of the `problem`."""

    def __init__(self, scenario: Scenario, problem: Problem | None = None) -> None:
        self._scenario, self.problem = scenario, problem or first_problem(scenario)

    def certain_causes(self, seconds: float = _SECONDS_TO_PROVE) -> list[Cause]:
        """Each proves that there is no plan. Finding none does not show that there is one."""
        return self._causes(True, seconds)

    def likely_causes(self, seconds: float = _SECONDS_TO_GUESS) -> list[Cause]:
        """What is tight: within a tenth of its margins, or late with a stop at each corner."""
        return self._causes(False, seconds)

    def refusal(self) -> PlanResult | None:
        """The planner's answer in advance, if there is a certain cause."""
        clock = Budget(0.0)
        if not (found := self.certain_causes()):
            return None
        return PlanResult(Status.INFEASIBLE, clock.elapsed, explanation=explanation(found))

    def advised(self, result: PlanResult) -> PlanResult:
        """The planner's result. If it has no plan, with what is likely and what to try."""
        if result.cost is not None:
            return result
        words = advice(self._scenario, result, self.likely_causes())
        return replace(result, explanation=words)

    @cached_property
    def _mission(self) -> Mission:
        return Mission(self._scenario, self.problem)

    def _causes(self, proving: bool, seconds: float) -> list[Cause]:
        problem = self.problem
        speeds = [body.state[2:] for body in problem.bodies.values()]
        if problem.first_step or np.abs(speeds).max() > TOLERANCE**2:  # the proofs start from rest
            return []
        self._mission.proving = proving
        survey, found = Survey(self._mission), []
        with suppress(OutOfTime, *DEGENERATE):
            for finding in findings(survey, Budget(seconds)):
                found.append(finding)
        return causes(survey, found)


def plan_mission(
    scenario: Scenario, settings: Settings = _DEFAULTS, problem: Problem | None = None
) -> PlanResult:
    """The first plan, or else why there is none. Looking for causes counts towards the limit."""
    diagnosis = Diagnosis(scenario, problem)
    budget = Budget(settings.time_limit)
    if settings.solver != _DEFAULTS.solver:  # a mistaken name is an error whatever the mission
        from dpmtl_cloud.planner.milp.solvers import require

        require(settings.solver)
    if refusal := diagnosis.refusal():
        return refusal
    spent, left = budget.elapsed, max(budget.left, settings.time_limit / 2)
    result = diagnosis.advised(planner.plan(diagnosis.problem, replace(settings, time_limit=left)))
    first = None if result.first_plan_seconds is None else spent + result.first_plan_seconds
    return replace(result, seconds=budget.elapsed, first_plan_seconds=first)

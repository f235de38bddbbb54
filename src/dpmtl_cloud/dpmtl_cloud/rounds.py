"""Algorithm 1: one solve for the start and one for each period, and which results are sent."""

import math
from collections.abc import Mapping
from dataclasses import replace

from dpmtl_cloud.fleet import Fleet
from dpmtl_cloud.missions import input_plans, mission_problem
from dpmtl_cloud.patience import PatientSolver
from dpmtl_cloud.problem import PlanResult, Problem, Settings, Solver
from dpmtl_core.covariance import predicted
from dpmtl_core.messages import NO_PLAN, AgentState, InputPlan
from dpmtl_core.scenario import Scenario

_LEAD_SECONDS = 3.0


def lead_steps(scenario: Scenario) -> int:
    """How many steps before its take-over a re-plan begins, to be solved and delivered in time."""
    return min(scenario.period, max(2, math.ceil(_LEAD_SECONDS / scenario.step)))


class Rounds:
    """Makes at most one plan for each take-over, which is what the risk was divided for.

    Every solve includes the Pyomo program, unless its settings are `quick`.
    """

    def __init__(
        self, scenario: Scenario, mission: str, solver: Solver, first: Settings, later: Settings
    ) -> None:
        self._scenario, self._mission, self._solver = scenario, mission, PatientSolver(solver)
        self._lead = lead_steps(scenario)
        in_time = min(later.time_limit, self._lead * scenario.step / 2)
        if later.quick or later.repeatable:  # such a solve must not depend on the machine's speed
            in_time = later.time_limit
        self._first = replace(first, always_milp=not first.quick)
        self._later = replace(later, time_limit=in_time, always_milp=not later.quick)
        self._problem: Problem | None = None
        self._tried = 0
        self._unsettled = 0  # the latest take-over for which a plan may be abroad
        self.offered: Mapping[str, InputPlan] = {}
        self.result: PlanResult | None = None
        self.result_step = NO_PLAN
        self.note = ""
        """What became of the latest solve."""

    def begin_first(self, fleet: Fleet) -> None:
        """Solve for step 0, from the estimates of the standing robots."""
        states = {name: fleet.estimates[name].state for name in self._scenario.agents}
        covariances = {name: fleet.estimates[name].covariance for name in states}
        self._problem = mission_problem(self._scenario, states, covariances)
        self._solver.submit(self._problem, self._first)

    def rejoin(self, step: int) -> None:
        """Take over from an earlier cloud, which may have planned for any take-over due by now."""
        period = self._scenario.period
        self._tried = self._unsettled = max(self._tried, (step + self._lead) // period * period)
        self._problem, self.offered = None, {}

    def replan_if_due(self, fleet: Fleet) -> None:
        """Begin the next re-plan once it is known which plan each robot will run until then."""
        scenario = self._scenario
        take_over = (fleet.step // scenario.period + 1) * scenario.period
        if not self._tried < take_over < scenario.horizon or fleet.step < take_over - self._lead:
            return
        states, covariances = {}, {}
        for name, system in scenario.sampled.items():
            status, estimate = fleet.statuses.get(name), fleet.estimates.get(name)
            plan = fleet.plans.get(name)
            if not (status and estimate and plan and status.state == AgentState.RUNNING):
                return
            if estimate.step < max(take_over - self._lead, self._unsettled):
                return
            if estimate.plan != plan.take_over:
                return
            states[name] = estimate.state
            for step in range(estimate.step, take_over):
                states[name] = system.advance(states[name], plan.states[step], plan.inputs[step])
            covariances[name] = predicted(estimate.covariance, system, take_over - estimate.step)
        self._tried = take_over
        self._problem = mission_problem(scenario, states, covariances, take_over, fleet.plans)
        self._solver.submit(self._problem, self._later)

    def collect(self, fleet: Fleet) -> bool:
        """Take the solver's result if it is ready, and say whether it was. It may set `offered`."""
        problem = self._problem
        if problem is None or (result := self._solver.poll()) is None:
            return False
        step, self._problem = problem.first_step, None
        self.result, self.result_step = result, step
        tracks = [body.previous for body in problem.bodies.values() if body.previous]
        keeping = sum(abs(track.inputs[step:]).sum() for track in tracks) if step else math.inf
        if result.cost is None:
            outcome = f"{result.status}: {result.explanation}".removesuffix(": ")
        elif step and fleet.step >= step:
            outcome = "solved too late"
        elif result.cost > keeping * (1 + 1e-7) + 1e-9:
            outcome = "no cheaper"
        else:
            self.offered = input_plans(self._scenario, self._mission, problem, result.motions)
            self._unsettled, self.note = step, f"planned from step {step}"
            return True
        kept = f"the robots keep their certified plans at step {step} (re-plan {outcome})"
        self.note = kept if step else outcome
        return True

    def undelivered(self, fleet: Fleet) -> list[InputPlan]:
        """The offered plans that their robots do not hold yet, and could still take."""
        return [
            plan
            for name, plan in self.offered.items()
            if (status := fleet.statuses[name]).fleet != plan.fleet
            and (status.step < plan.take_over or status.state < AgentState.RUNNING)
        ]

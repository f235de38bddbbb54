"""One robot's hub: reports in, in any order; estimates out. It has no clock and keeps no file."""

import numpy as np

from dpmtl_core.messages import (
    NO_PLAN,
    ActivePlan,
    AgentState,
    AgentStatus,
    NoisyOutput,
    StateEstimate,
)
from dpmtl_core.mission_clock import Holds
from dpmtl_core.scenario import Scenario
from dpmtl_core.tracking_error import velocity_error
from dpmtl_core.validity import belongs, plan_defect, report_is_sound
from dpmtl_hub.alarm import Alarm
from dpmtl_hub.bias import Bias
from dpmtl_hub.kalman import Belief

MEMORY = 20
"""A report that is more steps late than this is dropped."""


class Hub:
    """Filters what arrives, and predicts across what does not.

    A plan holds the whole mission so far. So a hub that starts late predicts from the scenario's
    start along the plan that the robot repeats, and its covariance shows what it has missed.
    """

    def __init__(self, scenario: Scenario, mission: str, name: str) -> None:
        self._scenario, self._mission, self._name = scenario, mission, name
        self._agent, self._system = scenario.agents[name], scenario.sampled[name]
        # Beliefs by step, from the oldest that a late report can still change.
        self._beliefs = {0: Belief(self._agent.start_state, self._agent.start_covariance)}
        self._biases = {0: Bias.at_start(self._agent.tracking_error, velocity_error(self._agent))}
        self._reports: dict[int, NoisyOutput] = {}
        self._standing: set[int] = set()
        self._count = 0
        self._tested = 0
        self._plan: ActivePlan | None = None
        self._holds = Holds()
        self._held: set[int] = set()
        self._step, self._plan_step = -scenario.warmup - 1, NO_PLAN
        risk = scenario.false_alarm_risk / len(scenario.agents)
        self._alarm = Alarm(len(self._system.output_matrix), scenario.horizon, risk)

    def receive(self, message: NoisyOutput | ActivePlan | AgentStatus) -> list[StateEstimate]:
        """Take one of the robot's messages; give the estimate to publish, if there is one."""
        if not belongs(message, self._scenario, self._mission) or message.agent != self._name:
            return []
        if isinstance(message, ActivePlan):
            is_newer = self._plan is None or message.take_over > self._plan.take_over
            if not is_newer or plan_defect(self._scenario, message):
                return []
            self._plan = message
        elif isinstance(message, NoisyOutput):
            if not self._take(message):
                return []
        elif message.state == AgentState.HALTED or message.step > self._scenario.horizon:
            return []
        else:
            self._note_holds(message)
        if not isinstance(message, ActivePlan):
            newest = max((self._step, self._plan_step), (message.step, message.plan))
            self._step, self._plan_step = newest
        return self._estimate()

    def _note_holds(self, status: AgentStatus) -> None:
        """Mark the steps that a hold stretches, in which the model of one step does not apply."""
        self._holds = holds = self._holds.merged(status.clock_changes, status.hold_cause)
        if holds.is_open or status.start_time + holds.clock.settles >= status.time - 1:
            self._held |= {status.step, status.step + 1}

    def _take(self, report: NoisyOutput) -> bool:
        step, oldest = report.step, min(self._beliefs)
        if not report_is_sound(self._scenario, report):
            return False
        if step <= 0:  # the robot stands, so these all measure its state at step 0
            if oldest > 0 or step in self._standing:
                return False
            self._standing.add(step)
            self._beliefs = {0: self._beliefs[0].correct(self._system, report.output, report.sigma)}
        else:
            if step <= oldest or step in self._reports:
                return False
            self._reports[step] = report
            self._beliefs = {k: belief for k, belief in self._beliefs.items() if k < step}
        self._count += 1
        return True

    def _estimate(self) -> list[StateEstimate]:
        target = max(self._step, 0)
        if target > 0:
            if self._plan is None or self._plan.take_over < self._plan_step:
                return []
            self._filter_to(target, self._plan)
        belief = self._beliefs[target]
        estimate = StateEstimate(
            mission=self._mission,
            scenario=self._scenario.digest,
            agent=self._name,
            step=self._step,
            state=belief.mean,
            covariance=belief.covariance,
            plan=self._plan_step,
            reports=self._count,
            consistent=not self._alarm.is_raised,
        )
        return [estimate]

    def _filter_to(self, target: int, plan: ActivePlan) -> None:
        system = self._system
        for step in range(max(self._beliefs), target):
            belief = self._beliefs[step].predict(system, plan.states[step], plan.inputs[step])
            if step in self._held:  # all that is known is that the robot kept to its tube
                margin = max(plan.position_margin_between[step], plan.velocity_margin_between[step])
                belief = Belief(belief.mean, belief.covariance + margin**2 * np.eye(4))
            bias = self._biases[step].predict(system)
            if report := self._reports.get(step + 1):
                if report.step > self._tested:
                    self._tested = report.step
                    surprise = belief.surprise(system, report.output, report.sigma)
                    allowance = bias.allowance(system, belief.covariance, report.sigma)
                    self._alarm.test(surprise, allowance)
                bias = bias.correct(system, belief.covariance, report.sigma)
                belief = belief.correct(system, report.output, report.sigma)
            self._beliefs[step + 1], self._biases[step + 1] = belief, bias
            for kept in (self._beliefs, self._biases, self._reports):
                kept.pop(step - MEMORY, None)

"""The plans that a robot holds, and its grounds for refusing one.

No ground reads the true state or the secret: a plan is taken only if all of its alternatives pass.
So a refusal and its reason may be public.
"""

import math

import numpy as np

from dpmtl_core.messages import InputPlan
from dpmtl_core.scenario import Scenario
from dpmtl_core.validity import plan_defect

REPEATED = "it is a repeat"
_TOLERANCE = 1e-6


class PlanKeeper:
    """Holds the plan that runs, and at most one that is to take over from it."""

    def __init__(self, scenario: Scenario, mission: str, agent: str, top_speed: float) -> None:
        self._scenario = scenario
        self._mission = mission
        self._agent = scenario.agents[agent]
        self._top_speed = min(top_speed, self._agent.max_speed or math.inf)
        self.running: InputPlan | None = None
        self.waiting: InputPlan | None = None

    @property
    def fleet(self) -> str:
        """Names the newest plan that is held."""
        newest = self.waiting or self.running
        return newest.fleet if newest else ""

    def offer(self, plan: InputPlan, step: int) -> str:
        """Take the plan during `step`, or say why not."""
        reason = self._misdirected(plan) or plan_defect(self._scenario, plan)
        reason = reason or self._untimely(plan, step) or self._too_much(plan)
        if not reason:
            self.waiting = plan
        return reason

    def advance(self, step: int) -> bool:
        """Let the waiting plan take over if `step` is its step; say whether it did."""
        if self.waiting is None or self.waiting.take_over > step:
            return False
        self.running, self.waiting = self.waiting, None
        return True

    def _misdirected(self, plan: InputPlan) -> str:
        if plan.mission != self._mission:
            return "it is for another mission"
        if plan.scenario != self._scenario.digest:
            return "it is for another scenario"
        return "it is for another robot" if plan.agent != self._agent.name else ""

    def _untimely(self, plan: InputPlan, step: int) -> str:
        running, start = self.running, plan.take_over
        if any(held and held.fleet == plan.fleet for held in (running, self.waiting)):
            return REPEATED
        if running is None:
            return "the robot has no first plan for it to follow" if start else ""
        if start <= running.take_over:
            return "it is stale: the robot already runs a plan as new"
        if start <= step:
            return "it is late: its take-over step has begun"
        if self.waiting:
            return "another plan is already waiting"
        same_past = all(
            np.array_equal(new.states[:start], old.states[:start])
            and np.array_equal(new.inputs[:start], old.inputs[:start])
            for new, old in zip(plan.alternatives, running.alternatives, strict=True)
        )
        if plan.earlier != (*running.earlier, running.take_over) or not same_past:
            return "it does not follow from the plan that the robot runs"
        return ""

    def _too_much(self, plan: InputPlan) -> str:
        acceleration = np.abs(np.vstack([plan.inputs, plan.other_inputs])).max(initial=0)
        if acceleration > self._agent.max_accel + _TOLERANCE:
            return (
                f"it asks for {acceleration:.3g} m/s², over the limit of {self._agent.max_accel:g}"
            )
        speed = np.hypot(*np.vstack([plan.states, plan.other_states])[:, 2:].T).max()
        if speed > self._top_speed + _TOLERANCE:
            return f"it asks for {speed:.3g} m/s, over the limit of {self._top_speed:g} (max_speed)"
        return ""

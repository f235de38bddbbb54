"""The mission from the cloud's side: gather, plan, start, re-plan, and finish or stop.

It has no clock: time is what the robots' heartbeats say. It keeps no file: all that a restarted
cloud needs, the robots repeat.
"""

import math
from dataclasses import dataclass, field

import numpy as np

from dpmtl_cloud.fleet import FRESH, Fleet
from dpmtl_cloud.margins import certified_probability
from dpmtl_cloud.problem import Settings
from dpmtl_cloud.rounds import Rounds, Solver
from dpmtl_cloud.stopping import brake_times
from dpmtl_core.arrays import Array
from dpmtl_core.messages import (
    HEARTBEAT,
    ActivePlan,
    AgentState,
    AgentStatus,
    InputPlan,
    MissionStatus,
    Phase,
    StateEstimate,
)
from dpmtl_core.scenario import Scenario

_DELIVERY = 0.1  # s allowed for an order to reach the robots
_REFUSAL_PATIENCE = 10.0  # s for which a robot may refuse the first plan


@dataclass(frozen=True)
class Options:
    """How the cloud runs a mission."""

    first: Settings = field(default_factory=lambda: Settings(time_limit=5.0))
    later: Settings = field(default_factory=lambda: Settings(time_limit=0.5))
    autostart: bool = True
    start_delay: float = 4.0
    """Least seconds from the order to step 0, in which the robots hear it and turn to face it."""


class Coordinator:
    """Call `receive` with each message; `update` after each, and when a solve may be done."""

    def __init__(self, scenario: Scenario, mission: str, solver: Solver, options: Options) -> None:
        self._scenario, self._mission, self._options = scenario, mission, options
        self._fleet = Fleet(scenario, mission)
        self._rounds = Rounds(scenario, mission, solver, options.first, options.later)
        self._certified = certified_probability(scenario)
        self._may_start = options.autostart
        self._first_fleet, self._start_time = "", math.nan
        self._brake_times: Array = np.zeros(0)
        self._planned_at = 0.0
        self._said: tuple[object, ...] = ()
        self.phase, self.detail = Phase.WAITING, ""

    def receive(self, message: AgentStatus | StateEstimate | ActivePlan) -> None:
        """Take a message from a robot or a hub."""
        self._fleet.hear(message)
        if self.phase == Phase.STOPPED and self._fleet.in_state(AgentState.RUNNING):
            self._said = ()  # repeat the order at every chance while a robot still drives

    def start(self) -> bool:
        """The operator's start: go as soon as all are ready. False if it is too late for that."""
        self._may_start = True
        return self.phase < Phase.RUNNING

    def stop(self, reason: str, latency: float = HEARTBEAT) -> bool:
        """End the mission; False if it has ended. The robots' clocks may be `latency` ahead."""
        if self.phase.is_over:
            return False
        self.phase, self.detail = Phase.STOPPED, f"{reason}; the guarantee no longer holds"
        fleet, start = self._fleet, self._start_time
        if fleet.time >= start and len(fleet.plans) == len(self._scenario.agents):
            halted = {n: fleet.statuses[n].time - start for n in fleet.in_state(AgentState.HALTED)}
            halted |= dict.fromkeys(fleet.alarms - halted.keys(), fleet.time - start)
            silent = [n for n in fleet.plans if n not in halted and not fleet.is_fresh(n)]
            earliest = fleet.time - start + latency + _DELIVERY
            times = brake_times(self._scenario, fleet.plans, earliest, halted, silent)
            self._brake_times = start + np.array([times[name] for name in sorted(times)])
        return True

    def update(self) -> list[InputPlan | MissionStatus]:
        """Advance the mission. Gives what to publish: at each change, and with each heartbeat."""
        if not self.phase.is_over:
            self._advance()
        fleet, rounds = self._fleet, self._rounds
        gist = (self.phase, self.detail, rounds.result_step, fleet.time)
        if gist == self._said:
            return []
        self._said = gist
        return [*([] if self.phase.is_over else rounds.undelivered(fleet)), self.status]

    def _advance(self) -> None:
        fleet, rounds = self._fleet, self._rounds
        under_way = fleet.in_state(AgentState.RUNNING, AgentState.FINISHED)
        if self.phase < Phase.RUNNING and under_way:
            status = fleet.statuses[under_way[0]]
            self._first_fleet, self._start_time = status.fleet, status.start_time
            self.phase = Phase.RUNNING
            rounds.rejoin(fleet.step + math.ceil(FRESH / self._scenario.step))
        if halted := fleet.in_state(AgentState.HALTED):
            status = min((fleet.statuses[name] for name in halted), key=lambda one: one.time)
            # A halt is sent at once and exactly timed, so if it is the latest news, it is now.
            latency = 0.0 if status.time == fleet.time else HEARTBEAT
            self.stop(f"{status.agent} halted: {status.detail}", latency)
        elif fleet.alarms:
            self.stop(f"the reports of {min(fleet.alarms)} show that it has left its model")
        if self.phase == Phase.WAITING:
            self.detail = fleet.awaited()
            if not self.detail:
                self.phase, self.detail = Phase.PLANNING, "solving the first plan"
                rounds.begin_first(fleet)
        if self.phase == Phase.PLANNING and rounds.collect(fleet):
            self.phase, self.detail = Phase.READY if rounds.offered else Phase.NO_PLAN, rounds.note
            self._planned_at = fleet.watched
        if self.phase == Phase.READY:
            self._try_to_start()
        if self.phase == Phase.RUNNING:
            self._supervise()

    def _try_to_start(self) -> None:
        fleet, step = self._fleet, self._scenario.step
        for name, plan in self._rounds.offered.items():
            status = fleet.statuses[name]
            if status.fleet != plan.fleet:
                self.detail = f"{name} {status.detail or 'does not hold its plan yet'}"
                if status.detail and fleet.watched - self._planned_at > _REFUSAL_PATIENCE:
                    self.phase = Phase.NO_PLAN
                return
            if not fleet.is_fresh(name):
                self.detail = f"{name} has fallen silent, or its clock is behind the others'"
                return
            self._first_fleet = plan.fleet
        self.detail = "ready; waiting for the operator's start"
        if self._may_start:
            self._start_time = math.ceil((fleet.time + self._options.start_delay) / step) * step
            self.phase = Phase.RUNNING

    def _supervise(self) -> None:
        fleet, scenario = self._fleet, self._scenario
        finished = fleet.in_state(AgentState.FINISHED)
        self._rounds.replan_if_due(fleet)
        self._rounds.collect(fleet)
        self.detail = self._rounds.note or "rejoined the mission"
        # A silent robot may only be cut off, and then it is still on a certified plan.
        patience = 2 * scenario.period * scenario.step + 10 * HEARTBEAT
        for name in scenario.agents:
            status, silence = fleet.statuses.get(name), fleet.silence(name)
            if status and status.state < AgentState.RUNNING:
                if fleet.time >= self._start_time - 2 * HEARTBEAT:
                    self.stop(f"{name} did not confirm the start")
            elif status and status.start_time != self._start_time:
                self.stop(f"{name} has another start time")
            elif name not in finished and silence > patience:
                self.stop(f"{name} has been silent for {silence:.0f} s")
            elif name not in finished and silence > 2 * FRESH and not self.phase.is_over:
                self.detail = f"{name} is silent; it is taken to be on its certified plan"
        if len(finished) == len(scenario.agents) and not self.phase.is_over:
            self.phase, self.detail = Phase.FINISHED, "every robot drove its plan to the end"

    @property
    def status(self) -> MissionStatus:
        """The mission as it stands."""
        result = self._rounds.result
        milp = result.milp if result else None
        return MissionStatus(
            mission=self._mission,
            scenario=self._scenario.digest,
            phase=self.phase,
            fleet=self._first_fleet,
            start_time=self._start_time,
            brake_times=self._brake_times,
            step=self._fleet.step,
            certified=math.nan if self._certified is None else self._certified,
            guarantee_holds=self.phase in (Phase.READY, Phase.RUNNING, Phase.FINISHED),
            detail=self.detail,
            solve_step=self._rounds.result_step,
            solve_status=result.status.value if result else "",
            solve_seconds=result.seconds if result else 0.0,
            milp_binaries=milp.binaries if milp else 0,
            milp_status=milp.status if milp else "",
            milp_seconds=milp.seconds if milp else 0.0,
            milp_improved=bool(milp and milp.improved),
        )

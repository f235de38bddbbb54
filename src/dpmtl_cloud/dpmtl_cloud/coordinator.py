"""The mission from the cloud's side: gather, plan, start, re-plan, and finish or stop.

It has no clock: time is what the robots' heartbeats say. It keeps no file: all that a restarted
cloud needs, the robots repeat.
"""

import math
from dataclasses import dataclass, field

import numpy as np

from dpmtl_cloud.diagnosis.solver import DiagnosingSolver
from dpmtl_cloud.fleet import FRESH, Fleet
from dpmtl_cloud.holding import HoldKeeper
from dpmtl_cloud.margins import certified_probability
from dpmtl_cloud.problem import Settings, Solver
from dpmtl_cloud.rounds import Rounds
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
from dpmtl_core.validity import belongs, longest_silence

_REFUSAL_PATIENCE = 10.0  # s for which a robot may refuse the first plan


@dataclass(frozen=True)
class Options:
    """How the cloud runs a mission."""

    first: Settings = field(default_factory=lambda: Settings(time_limit=5.0))
    later: Settings = field(default_factory=lambda: Settings(time_limit=0.5))
    autostart: bool = True
    start_delay: float = 4.0
    """Least seconds from the order to step 0, in which the robots hear it and turn to face it."""
    hold_timeout: float = 120.0
    """Seconds for which the fleet may stand in a hold before the mission is stopped."""


class Coordinator:
    """Call `receive` with each message; `update` after each, and when a solve may be done."""

    def __init__(self, scenario: Scenario, mission: str, solver: Solver, options: Options) -> None:
        self._scenario, self._mission, self._options = scenario, mission, options
        self._fleet = Fleet(scenario, mission)
        solver = DiagnosingSolver(scenario, solver)
        self._rounds = Rounds(scenario, mission, solver, options.first, options.later)
        self._keeper = HoldKeeper(scenario, options.hold_timeout)
        self._certified = certified_probability(scenario)
        self._may_start = options.autostart
        self._first_fleet, self._start_time = "", math.nan
        self._brake_times: Array = np.zeros(0)
        self._planned_at, self._stop_time = 0.0, math.nan
        self._doubt = ""
        self._said: tuple[object, ...] = ()
        self.phase, self._words = Phase.WAITING, ""

    @property
    def detail(self) -> str:
        """Where the mission stands, in plain words."""
        if self._doubt and self.phase <= Phase.FINISHED:
            return f"{self._words}; the guarantee does not hold ({self._doubt})"
        return self._words

    def receive(self, message: AgentStatus | StateEstimate | ActivePlan) -> None:
        """Take a message from a robot or a hub."""
        self._fleet.hear(message)
        if self.phase == Phase.STOPPED and self._fleet.in_state(AgentState.RUNNING):
            self._said = ()  # repeat the order at every chance while a robot still drives
        elif (
            isinstance(message, AgentStatus)
            and not self.phase.is_over
            and message.state >= AgentState.RUNNING
            and belongs(message, self._scenario, self._mission)
        ):
            self._keeper.hear(message)
            is_behind = len(message.clock_changes) < len(self._keeper.holds.changes)
            self._said = () if is_behind and message.state == AgentState.RUNNING else self._said

    def start(self) -> bool:
        """The operator's start: go as soon as all are ready. False if it is too late for that."""
        self._may_start = True
        return self.phase < Phase.RUNNING

    def pause(self) -> bool:
        """Hold the fleet, or its start, until `resume`. False if the mission has ended."""
        self._keeper.is_paused = True
        return not self.phase.is_over

    def resume(self) -> bool:
        """End the operator's pause. The fleet goes on once nothing else holds it."""
        self._keeper.is_paused = False
        return not self.phase.is_over

    def stop(self, reason: str) -> bool:
        """End the mission, with the fleet slowing to rest on its paths. False if it has ended."""
        if self.phase.is_over:
            return False
        self.phase, self._words = Phase.STOPPED, f"{reason}; the guarantee no longer holds"
        fleet, keeper, start = self._fleet, self._keeper, self._start_time
        halts = (fleet.statuses[name].time for name in fleet.in_state(AgentState.HALTED))
        self._stop_time = min([fleet.time, *halts]) if fleet.statuses else math.nan
        if fleet.time >= start:
            keeper.slow(fleet, fleet.time - start + keeper.notice, reason)
            at_rest = start + keeper.holds.clock.settles
            self._brake_times = np.full(len(self._scenario.agents), at_rest)
        return True

    def update(self) -> list[InputPlan | MissionStatus]:
        """Advance the mission. Gives what to publish: at each change, and with each heartbeat."""
        if not self.phase.is_over:
            self._advance()
        fleet, rounds, holds = self._fleet, self._rounds, self._keeper.holds
        beat = fleet.time // HEARTBEAT if fleet.statuses else None
        gist = (self.phase, self.detail, rounds.result_step, beat, holds)
        if gist == self._said:
            return []
        self._said = gist
        return [*([] if self.phase.is_over else rounds.undelivered(fleet)), self.status]

    def _advance(self) -> None:
        fleet, rounds = self._fleet, self._rounds
        under_way = [one for one in fleet.statuses.values() if math.isfinite(one.start_time)]
        under_way = [one for one in under_way if one.state >= AgentState.RUNNING]
        if self.phase < Phase.RUNNING and under_way:
            status = under_way[0]
            self._first_fleet, self._start_time = status.fleet, status.start_time
            self.phase = Phase.RUNNING
            rounds.rejoin(fleet.step + math.ceil(FRESH / self._scenario.step))
        if halted := fleet.in_state(AgentState.HALTED):
            status = min((fleet.statuses[name] for name in halted), key=lambda one: one.time)
            self.stop(f"{status.agent} halted: {status.detail}")
        elif fleet.alarms:
            self.stop(f"the reports of {min(fleet.alarms)} show that it has left its model")
        if self.phase == Phase.WAITING:
            self._words = fleet.awaited()
            if not self._words:
                self.phase, self._words = Phase.PLANNING, "solving the first plan"
                rounds.begin_first(fleet)
        if self.phase == Phase.PLANNING and rounds.collect(fleet):
            self.phase, self._words = Phase.READY if rounds.offered else Phase.NO_PLAN, rounds.note
            self._planned_at = fleet.watched
        if self.phase == Phase.READY:
            self._try_to_start()
        if self.phase == Phase.RUNNING:
            self._supervise()
        if not (self._doubt and self.phase >= Phase.RUNNING):  # until then, a robot may restart
            self._doubt = fleet.doubt or self._keeper.doubt(fleet)

    def _try_to_start(self) -> None:
        fleet, step = self._fleet, self._scenario.step
        for name, plan in self._rounds.offered.items():
            status = fleet.statuses[name]
            if status.fleet != plan.fleet:
                self._words = f"{name} {status.detail or 'does not hold its plan yet'}"
                if status.holding:
                    self._words = f"waiting for {name}: {status.holding}"
                elif status.detail and fleet.watched - self._planned_at > _REFUSAL_PATIENCE:
                    self.phase = Phase.NO_PLAN
                return
            if not fleet.is_fresh(name):
                self._words = f"{name} has fallen silent, or its clock is behind the others'"
                return
            self._first_fleet = plan.fleet
        self._words = "ready; waiting for the operator's start"
        if self._keeper.is_paused:
            self._words = "ready; the operator has paused the mission"
        elif self._may_start:
            self._start_time = math.ceil((fleet.time + self._options.start_delay) / step) * step
            self.phase = Phase.RUNNING

    def _supervise(self) -> None:
        fleet, scenario = self._fleet, self._scenario
        finished = fleet.in_state(AgentState.FINISHED)
        self._rounds.replan_if_due(fleet)
        self._rounds.collect(fleet)
        if reason := self._keeper.update(fleet, fleet.time - self._start_time):
            self.stop(reason)
            return
        self._words = self._keeper.words or self._rounds.note or "rejoined the mission"
        for name in scenario.agents:
            status, silence = fleet.statuses.get(name), fleet.silence(name)
            if status and status.state < AgentState.RUNNING:
                if fleet.time >= self._start_time - 2 * HEARTBEAT:
                    self.stop(f"{name} did not confirm the start")
            elif status and status.start_time != self._start_time:
                self.stop(f"{name} has another start time")
            elif name not in finished and silence > longest_silence(scenario):
                self.stop(f"{name} has been silent for {silence:.0f} s")
            elif name not in finished and silence > 2 * FRESH and not self.phase.is_over:
                self._words = self._keeper.words or f"{name} is silent"
        is_done = len(finished) == len(scenario.agents) and not self._keeper.holds.is_open
        if is_done and not self.phase.is_over:
            self.phase, self._words = Phase.FINISHED, "every robot drove its plan to the end"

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
            guarantee_holds=Phase.READY <= self.phase <= Phase.FINISHED and not self._doubt,
            detail=self.detail,
            solve_step=self._rounds.result_step,
            solve_status=result.status.value if result else "",
            solve_seconds=result.seconds if result else 0.0,
            milp_binaries=milp.binaries if milp else 0,
            milp_status=milp.status if milp else "",
            milp_seconds=milp.seconds if milp else 0.0,
            milp_improved=bool(milp and milp.improved),
            clock_changes=self._keeper.holds.rows,
            hold_cause=self._keeper.holds.cause,
            heard_time=self._fleet.heard_time,
            stop_time=self._stop_time,
        )

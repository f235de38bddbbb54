"""One robot's part in a mission: report, take plans, follow them, and halt when in doubt.

The true state reaches the public through the mechanism in `_release`, as the fact, time and kind of
a `halt`, and as a wait before the first report. All three see only the error from the true path,
which is the same for every alternative. Only `demand` depends on the secret.
"""

import math

import numpy as np

from dpmtl_agent.ledger import Ledger, Overspent
from dpmtl_agent.noise import Mechanism
from dpmtl_agent.plans import REPEATED, PlanKeeper
from dpmtl_agent.secret import Secret
from dpmtl_agent.tracking import Demand, Departure, demand
from dpmtl_agent.watchdog import Tolerances, Watchdog, check_tube
from dpmtl_core.arrays import Array
from dpmtl_core.messages import (
    HEARTBEAT,
    NO_PLAN,
    TIME_TOLERANCE,
    ActivePlan,
    AgentState,
    AgentStatus,
    InputPlan,
    Message,
    MissionStatus,
    NoisyOutput,
    Phase,
)
from dpmtl_core.scenario import Scenario
from dpmtl_core.validity import belongs

_PLAN_REPEAT = 4  # heartbeats between repeats of the running plan
_ORDER_WAIT = 1.0  # s that a robot gives a live cloud to say when to brake
_ALARM = 0.5  # s for which a halt is repeated at every tick, against loss
_CLOUD_SILENCE = 3 * HEARTBEAT
_RESENDS = 16  # standing reports repeated with one heartbeat
_MISPLACED = "it does not stand at the start that its secret names"


class Robot:
    """Call `sense` with each measurement, `receive` with each message, and `tick` regularly.

    With no `mechanism` it sends no reports. `secret` names its true alternative, if it has any.
    """

    def __init__(
        self,
        scenario: Scenario,
        mission: str,
        name: str,
        mechanism: Mechanism | None,
        ledger: Ledger,
        tolerances: Tolerances,
        top_speed: float = math.inf,
        secret: str = "",
    ) -> None:
        self._scenario, self._mission, self._agent = scenario, mission, scenario.agents[name]
        self._mechanism, self._ledger = mechanism, ledger
        self._secret = Secret(self._agent, secret)
        self._watchdog = Watchdog(self._agent, tolerances)
        self._plans = PlanKeeper(scenario, mission, name, top_speed)
        self._echo: ActivePlan | None = None
        self._outbox: list[Message] = []
        self._step = -scenario.warmup - 1 if ledger.latest is None else ledger.latest
        self._beat: int | None = None
        self._stood_at: int | None = None
        self._start_time = math.nan
        self._cloud_heard = -math.inf
        self._brake_time, self._ordered = math.inf, False
        self._halt_time = 0.0
        self._lack = self._doubt = ""
        self._is_asked_to_hold, self._scan = False, (-math.inf, np.zeros((0, 2)))
        self.state = AgentState.WAITING
        self.detail = ""
        """Why it halted, why it refused the latest plan, or why it does not report yet."""
        self.demand: Demand | None = None
        """What to drive after the latest tick. None: brake, or stand."""
        if ledger.started:
            self.halt("it has already started this mission once; a new run needs a new name")

    @property
    def _now(self) -> float:
        return self._watchdog.now or 0.0

    def halt(self, reason: str) -> None:
        """Brake and take no further part. `reason` becomes public, so it holds no measurement."""
        if self.state < AgentState.FINISHED:
            self.state, self.detail, self.demand = AgentState.HALTED, reason, None
            self._halt_time = self._now
            self._outbox.append(self._status(self._now))

    def sense(self, stamp: float, state: Array) -> None:
        """Take a measurement of x, y, vx, vy in the world frame."""
        fault = self._watchdog.check_odometry(stamp, state)
        if fault and (self._ledger.latest is not None or self.state > AgentState.WAITING):
            self.halt(fault)

    def lacks(self, reason: str) -> None:
        """Say what the base lacks now, in words that may be public; empty if nothing."""
        self._lack = reason

    def forfeit(self, reason: str) -> None:
        """Say in public that this robot cannot stand behind the guarantee, and why."""
        self._doubt = self._doubt or reason

    def request_hold(self, active: bool) -> None:
        """Ask the fleet to hold, or let it go on."""
        self._is_asked_to_hold = active

    def see(self, stamp: float, points: Array) -> None:
        """Take a laser scan's returns, as rows of x, y in the world frame."""
        self._scan = stamp, points

    def receive(self, message: InputPlan | MissionStatus | AgentStatus) -> None:
        """Take a plan, the cloud's status, or another robot's."""
        if self.state >= AgentState.FINISHED:
            return
        if isinstance(message, InputPlan):
            reason = self._plans.offer(message, self._step)
            if reason != REPEATED:
                self.detail = reason and f"refused the plan for step {message.take_over}: {reason}"
            if not reason and self.state == AgentState.WAITING:
                self.state = AgentState.READY
        elif not belongs(message, self._scenario, self._mission):
            return
        elif isinstance(message, MissionStatus):
            self._obey(message)
        elif message.state == AgentState.HALTED and not self._ordered:
            cloud_is_live = self._now - self._cloud_heard <= _CLOUD_SILENCE
            self._brake_time = min(self._brake_time, self._now + _ORDER_WAIT * cloud_is_live)

    def _obey(self, status: MissionStatus) -> None:
        self._cloud_heard = self._now
        if status.phase == Phase.STOPPED and not self._ordered:
            times = dict(zip(sorted(self._scenario.agents), status.brake_times, strict=False))
            time = float(times.get(self._agent.name, math.nan))
            self._brake_time, self._ordered = time if math.isfinite(time) else -math.inf, True
        elif (
            status.phase == Phase.RUNNING
            and self.state == AgentState.READY
            and status.fleet == self._plans.fleet
        ):
            if not status.start_time > self._now:
                self.halt("it heard of the start too late")
                return
            self._ledger.mark_started()
            self._plans.advance(0)
            self.state, self._start_time = AgentState.RUNNING, status.start_time

    def outgoing(self) -> list[Message]:
        """What the previous tick prepared. Send it before the next tick begins its work.

        The time that sampling takes depends on the noise drawn; this keeps it out of the time at
        which a report is sent.
        """
        messages, self._outbox = self._outbox, []
        return messages

    def tick(self, now: float) -> None:
        """Advance to clock time `now`, and set `demand`."""
        if fault := self._watchdog.check_clock(now, self.state == AgentState.RUNNING):
            self.halt(fault)
        if now >= self._brake_time - TIME_TOLERANCE:
            self.halt("the cloud stopped the mission" if self._ordered else "another robot halted")
        if self.state < AgentState.RUNNING:
            self._stand(now)
        elif self.state == AgentState.RUNNING:
            self._drive(now - self._start_time)
        beat = math.floor((now + TIME_TOLERANCE) / HEARTBEAT)
        if beat != self._beat:
            self._heartbeat(beat)
        elif self.state == AgentState.HALTED and 0 < now - self._halt_time <= _ALARM:
            self._outbox.append(self._status(now))

    def _stand(self, now: float) -> None:
        """Report once a step up to step 0. Waiting longer releases no more of the start."""
        slot = math.floor((now + TIME_TOLERANCE) / self._scenario.step)
        is_new, self._stood_at = self._stood_at not in (None, slot), slot
        state = self._watchdog.state
        if (
            is_new
            and not self._lack
            and self._step < 0
            and self._watchdog.is_fresh
            and state is not None
        ):
            if self._secret.is_misplaced(state):
                self.detail = _MISPLACED
                return
            self.detail = "" if self.detail == _MISPLACED else self.detail
            twin = self._secret.standing_twin(state)
            self._release(self._step + 1 if self._mechanism else 0, twin)

    def _drive(self, time: float) -> None:
        scenario, state = self._scenario, self._watchdog.state
        if state is None or not self._watchdog.is_fresh:
            self.halt(self._lack or "its odometry stopped")
            return
        started = time >= -TIME_TOLERANCE
        if scenario.horizon == 0:
            self.state = AgentState.FINISHED if started else self.state
            return
        step = min(math.floor((time + TIME_TOLERANCE) / scenario.step), scenario.horizon)
        changed = self._plans.advance(step)
        plan = self._plans.running
        assert plan is not None
        if started and (changed or not self._echo):
            self._echo = ActivePlan(**vars(plan))
            self._outbox.append(self._echo)
        measured = min(self._watchdog.stamp - self._start_time, time)
        course, extremes = self._secret.course(plan)
        departure = Departure.of(course, scenario.step, measured, state)
        if step > self._step:  # the twin: this error, added to the first alternative's path
            self._release(step, departure.state_at(plan, scenario.step, step * scenario.step))
        in_mission = measured <= scenario.duration + TIME_TOLERANCE
        if in_mission and (fault := check_tube(scenario, plan, departure)):
            self.halt(fault)
        elif step == scenario.horizon:
            self.state, self.demand = AgentState.FINISHED, None
        else:
            self.demand = demand(self._agent, course, scenario.step, time, departure, extremes)

    def _release(self, step: int, state: Array) -> None:
        self._step = step
        if self._mechanism is None:
            return
        output = self._mechanism(np.asarray(state, dtype=float))
        report = NoisyOutput(
            mission=self._mission,
            scenario=self._scenario.digest,
            agent=self._agent.name,
            step=step,
            output=self._secret.published(output, self._mechanism.sigma),
            sigma=self._mechanism.sigma,
            plan=self._plan_step,
        )
        try:
            self._ledger.add(report)
        except Overspent:
            self.halt("its privacy budget is spent")
        except OSError:
            self._ledger.standing.pop(step, None)
            self.halt("it cannot write its ledger")
        else:
            self._outbox.append(report)

    @property
    def _plan_step(self) -> int:
        return self._plans.running.take_over if self._plans.running else NO_PLAN

    def _heartbeat(self, beat: int) -> None:
        is_due = self._beat is None or beat // _PLAN_REPEAT != self._beat // _PLAN_REPEAT
        self._beat = beat
        if is_due and self._echo:
            self._outbox.append(self._echo)
        if is_due and self.state < AgentState.RUNNING and self._step == 0:
            standing = list(self._ledger.standing.values())
            pages = math.ceil(len(standing) / _RESENDS)
            self._outbox += standing[beat // _PLAN_REPEAT % pages :: pages] if pages else []
        self._outbox.append(self._status(beat * HEARTBEAT))

    def _status(self, time: float) -> AgentStatus:
        return AgentStatus(
            mission=self._mission,
            scenario=self._scenario.digest,
            agent=self._agent.name,
            time=self._halt_time if self.state == AgentState.HALTED else time,
            state=self.state,
            step=self._step,
            plan=self._plan_step,
            # DDS connects topics one by one, and a robot is not ready until it can hear the start.
            fleet=self._plans.fleet if self._cloud_heard > -math.inf else "",
            start_time=self._start_time,
            sigma=self._mechanism.sigma if self._mechanism else 0.0,
            seeded=self._mechanism is not None and self._mechanism.seeded,
            detail=self.detail or self._lack,
            doubt=self._doubt,
        )

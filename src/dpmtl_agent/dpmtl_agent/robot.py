"""One robot's part in a mission: report, take plans, follow them, and halt when in doubt.

The true state reaches the public through the mechanism in `_release`, as the fact, time and kind of
a `halt` or a hold, and as a wait before the first report. Only `demand`, and what the robot meets
on its true path, depend on the secret.
"""

import math

from dpmtl_agent.following import Follower
from dpmtl_agent.holding import Holding
from dpmtl_agent.ledger import Ledger
from dpmtl_agent.noise import Mechanism
from dpmtl_agent.plans import REPEATED, PlanKeeper
from dpmtl_agent.reporting import Reporter
from dpmtl_agent.secret import Secret
from dpmtl_agent.tracking import Demand, Departure
from dpmtl_agent.watchdog import ODOMETRY_STOPPED, Tolerances, Watchdog, check_tube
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
    Phase,
)
from dpmtl_core.scenario import Scenario
from dpmtl_core.validity import belongs, longest_silence

_PLAN_REPEAT = 4  # heartbeats between repeats of the running plan
_ALARM = 0.5  # s for which a halt or a new hold is repeated at every tick, against loss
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
        self._holding = Holding(scenario, name, self._secret, tolerances.clock_jump)
        self._follower = Follower(
            self._agent, scenario.step, self._secret, self._plans, tolerances.clock_jump
        )
        self._echo: ActivePlan | None = None
        self._outbox: list[Message] = []
        self._reporter = Reporter(scenario, mission, self._secret, mechanism, ledger)
        self._beat: int | None = None
        self._stood_at: int | None = None
        self._cloud_heard = -math.inf
        self._ending, self._brake_time, self._halt_time = "", math.inf, 0.0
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
        if self.state == AgentState.RUNNING:
            self._holding.pace.drop_out(reason, self._now - self._holding.start_time, math.inf)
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
        self._holding.lack = reason

    def forfeit(self, reason: str) -> None:
        """Say in public that this robot cannot stand behind the guarantee, and why."""
        self._holding.doubt = self._holding.doubt or reason

    def request_hold(self, active: bool) -> None:
        """Ask the fleet to hold, or let it go on."""
        self._holding.is_requested = active

    def see(self, stamp: float, points: Array) -> None:
        """Take a laser scan's returns, as rows of x, y in the world frame."""
        self._holding.see(stamp, points)

    def receive(self, message: InputPlan | MissionStatus | AgentStatus) -> None:
        """Take a plan, the cloud's status, or another robot's."""
        if self.state >= AgentState.FINISHED:
            return
        if isinstance(message, InputPlan):
            reason = self._plans.offer(message, self._reporter.step)
            if reason != REPEATED:
                self.detail = reason and f"refused the plan for step {message.take_over}: {reason}"
            if not reason:
                self._holding.take(message)
                self.state = max(self.state, AgentState.READY)
        elif belongs(message, self._scenario, self._mission):
            if isinstance(message, MissionStatus):
                self._obey(message)
            elif message.state == AgentState.HALTED:
                self._ending = self._ending or "another robot halted"
            self._holding.hear(message)

    def _obey(self, status: MissionStatus) -> None:
        self._cloud_heard = self._now
        if status.phase == Phase.STOPPED:
            times = dict(zip(sorted(self._scenario.agents), status.brake_times, strict=False))
            time = float(times.get(self._agent.name, math.nan))
            self._ending = "the cloud stopped the mission"
            self._brake_time = time if math.isfinite(time) else -math.inf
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
            self.state, self._holding.start_time = AgentState.RUNNING, status.start_time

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
        pace, elapsed = self._holding.pace, now - self._holding.start_time
        if self.state == AgentState.RUNNING:
            pace.keep_up(elapsed)
        if self._ending and self._has_wound_down(now):
            self.halt(self._ending)
        if self.state < AgentState.RUNNING:
            self._stand(now)
        elif self.state == AgentState.RUNNING:
            self._drive(elapsed)
        beat = math.floor((now + TIME_TOLERANCE) / HEARTBEAT)
        is_halting = self.state == AgentState.HALTED and 0 < now - self._halt_time <= _ALARM
        is_calling = self.state == AgentState.RUNNING and elapsed - pace.announced <= _ALARM
        if beat != self._beat:
            self._heartbeat(beat)
        elif is_halting or is_calling:
            self._outbox.append(self._status(now))

    def _has_wound_down(self, now: float) -> bool:
        """Whether a robot whose mission is being stopped has slowed to rest with the others."""
        pace, elapsed = self._holding.pace, now - self._holding.start_time
        if self.state != AgentState.RUNNING or self._brake_time == -math.inf:
            return True
        if self._brake_time == math.inf:
            pace.hold(self._ending, elapsed, elapsed)
        if not pace.holds.is_open:
            return now >= self._brake_time - TIME_TOLERANCE
        reading = pace.clock.read(elapsed)
        return reading.stands or reading.time < 0

    def _stand(self, now: float) -> None:
        """Report once a step up to step 0. Waiting longer releases no more of the start."""
        slot = math.floor((now + TIME_TOLERANCE) / self._scenario.step)
        is_new, self._stood_at = self._stood_at not in (None, slot), slot
        state = self._watchdog.state
        is_able = self._watchdog.is_fresh and not self._holding.lack
        if is_new and is_able and self._reporter.step < 0 and state is not None:
            if self._secret.is_misplaced(state):
                self.detail = _MISPLACED
                return
            self.detail = "" if self.detail == _MISPLACED else self.detail
            twin = self._secret.standing_twin(state)
            self._release(self._reporter.step + 1 if self._mechanism else 0, twin)

    def _drive(self, elapsed: float) -> None:
        scenario, holding, watchdog = self._scenario, self._holding, self._watchdog
        time, state = holding.pace.clock.read(elapsed).time, watchdog.state
        started = time >= -TIME_TOLERANCE
        if scenario.horizon == 0:
            self.state = AgentState.FINISHED if started else self.state
            return
        step = min(math.floor((time + TIME_TOLERANCE) / scenario.step), scenario.horizon)
        changed = self._plans.advance(step)
        plan, self.demand = self._plans.running, None
        assert plan is not None
        if started and (changed or not self._echo):
            self._echo = ActivePlan(**vars(plan))
            self._outbox.append(self._echo)
        if state is None:
            fault = holding.lack or ODOMETRY_STOPPED
        elif holding.is_adrift or not watchdog.is_fresh:
            fault = holding.recover(elapsed, plan, state, watchdog.is_fresh)
        else:
            fault = self._follow(elapsed, step, plan, state)
        if holding.pace.holds.is_open and self._now - self._cloud_heard > longest_silence(scenario):
            fault = fault or f"no cloud ended the hold ({holding.pace.holds.cause})"
        if fault:
            self.halt(fault)

    def _follow(self, elapsed: float, step: int, plan: InputPlan, state: Array) -> str:
        """Report, and set `demand`. Gives a reason to halt."""
        scenario, holding = self._scenario, self._holding
        measured = holding.pace.clock.read(min(self._watchdog.stamp - holding.start_time, elapsed))
        course = self._secret.course(plan)[0]
        departure = Departure.of(course, scenario.step, measured.time, state, measured.rate)
        if (
            step > self._reporter.step
        ):  # the twin: this error, added to the first alternative's path
            self._release(step, departure.state_at(plan, scenario.step, step * scenario.step))
        in_mission = measured.time <= scenario.duration + TIME_TOLERANCE
        if in_mission and (fault := check_tube(scenario, plan, departure)):
            return "" if holding.excuse(elapsed, plan, departure, state) else fault
        fault = holding.watch(elapsed, plan, departure, state)
        if self.state == AgentState.RUNNING and step == scenario.horizon:
            self.state = AgentState.FINISHED
        elif self.state == AgentState.RUNNING:
            self.demand = self._follower.demand(plan, holding.pace.clock, elapsed, departure)
        return fault

    def _release(self, step: int, state: Array) -> None:
        reports, fault = self._reporter.release(step, state, self._plan_step)
        self._outbox += reports
        if fault:
            self.halt(fault)

    @property
    def _plan_step(self) -> int:
        return self._plans.running.take_over if self._plans.running else NO_PLAN

    def _heartbeat(self, beat: int) -> None:
        is_due = self._beat is None or beat // _PLAN_REPEAT != self._beat // _PLAN_REPEAT
        self._beat = beat
        if is_due and self._echo:
            self._outbox.append(self._echo)
        if is_due and self.state < AgentState.RUNNING and self._reporter.step == 0:
            self._outbox += self._reporter.resends(beat // _PLAN_REPEAT)
        self._outbox.append(self._status(beat * HEARTBEAT))

    def _status(self, time: float) -> AgentStatus:
        holding, pace = self._holding, self._holding.pace
        elapsed = time - holding.start_time if math.isfinite(holding.start_time) else -1.0
        # DDS connects topics one by one, and a robot is not ready until it can hear the start.
        is_ready = self._cloud_heard > -math.inf and not holding.lack
        return AgentStatus(
            mission=self._mission,
            scenario=self._scenario.digest,
            agent=self._agent.name,
            time=self._halt_time if self.state == AgentState.HALTED else time,
            state=self.state,
            step=self._reporter.step,
            plan=self._plan_step,
            fleet=self._plans.fleet if is_ready or self.state >= AgentState.RUNNING else "",
            start_time=holding.start_time,
            sigma=self._mechanism.sigma if self._mechanism else 0.0,
            seeded=self._mechanism is not None and self._mechanism.seeded,
            detail=self.detail or holding.lack * (self.state < AgentState.FINISHED),
            clock_changes=pace.holds.rows,
            hold_cause=pace.holds.cause,
            holding=holding.cause or holding.lack,
            standing_at=holding.standing_at(elapsed),
            ramp=pace.own_ramp,
            places=holding.places(elapsed, self._plans.running),
            doubt=holding.doubt,
        )

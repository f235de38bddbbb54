"""A robot's part in holding: when it asks the fleet to stand, and when it gives up.

`pace` keeps its clock, `ramps` says how fast that may change, `lookout` reads the laser,
`recovery` gets over its own faults, and `assurance` says whether the guarantee has survived.
"""

import math

import numpy as np

from dpmtl_agent.holding.assurance import Assurance
from dpmtl_agent.holding.lookout import Lookout, Scan
from dpmtl_agent.holding.pace import AT_ONCE, Pace
from dpmtl_agent.holding.ramps import gentle_ramp, urgent_ramp
from dpmtl_agent.holding.recovery import PATIENCE, Recovery
from dpmtl_agent.secret import Secret
from dpmtl_agent.tracking import Departure, paced
from dpmtl_agent.watchdog import ODOMETRY_STOPPED, check_tube
from dpmtl_core.arrays import Array
from dpmtl_core.messages import AgentStatus, InputPlan, MissionStatus
from dpmtl_core.mission_clock import Clock
from dpmtl_core.scenario import Scenario

_IN_THE_WAY = "something stands in its way"
_CLEAR_FOR = 1.0  # s before the way counts as clear again
_SPARE_SIGHT = 1.0  # s of path beyond where a hold would stop it


class Holding:
    """Times are elapsed since the start. Each cause is a fixed phrase, since it becomes public."""

    def __init__(self, scenario: Scenario, name: str, secret: Secret, longest_tick: float) -> None:
        self._scenario, self._agent, self._secret = scenario, scenario.agents[name], secret
        self.pace = Pace(name, scenario.agents.keys() - {name}, longest_tick)
        self._lookout = Lookout(scenario, name, secret.task)
        self._recovery = Recovery(self._agent, scenario.step)
        self._assurance = Assurance(scenario, name)
        self._scan: Scan | None = None
        self._blocked_until = -math.inf
        self._lacked_since = math.inf
        self.start_time = math.nan
        self.lack = ""
        self.is_requested = False
        self.cause = ""
        """Why the robot cannot go on now."""
        self.doubt = ""
        """Why it cannot stand behind the guarantee."""

    @property
    def is_adrift(self) -> bool:
        """Whether it has stopped following its path, to find its place on it again."""
        return bool(self._recovery.cause)

    def take(self, plan: InputPlan) -> None:
        """Allow for a plan that the robot has accepted."""
        self.pace.own_ramp = max(self.pace.own_ramp, gentle_ramp(self._agent, plan))

    def hear(self, status: AgentStatus | MissionStatus) -> None:
        """Take the status of the cloud or of another robot."""
        self.pace.hear(status, self.start_time)
        if isinstance(status, AgentStatus):
            self._lookout.hear(status)

    def see(self, stamp: float, points: Array) -> None:
        """Keep a scan for the next tick."""
        _ = self._lookout.obstacles  # slow to find, so do it before the robot drives
        self._scan = Scan(stamp, np.asarray(points, dtype=float).reshape(-1, 2))

    def watch(self, now: float, plan: InputPlan, departure: Departure, state: Array) -> str:
        """For a robot that follows its path: hold if there is cause. Gives a reason to halt."""
        pace, reading = self.pace, self.pace.clock.read(now)
        self._note_motion(now, departure, state)
        self.doubt = self.doubt or self._assurance.doubt(
            plan, pace.holds, now, reading.time, math.hypot(*departure.error[:2])
        )
        if self._scan:
            self._look(now, plan, self._scan)
        self._scan, begin = None, now + pace.notice
        self._lacked_since = min(self._lacked_since, now) if self.lack else math.inf
        self.cause = self.lack or _IN_THE_WAY * (now < self._blocked_until)
        self.cause = self.cause or "it was asked to hold" * self.is_requested
        if not self.cause and (unheard := pace.unheard(self.start_time, now)):
            self.cause, begin = f"it cannot hear {unheard[0]}", max(unheard[1], now)
        if self.cause:
            pace.hold(self.cause, now, begin)
        return self.lack if now - self._lacked_since > PATIENCE else ""

    def excuse(self, now: float, plan: InputPlan, departure: Departure, state: Array) -> bool:
        """For a robot that has left its tube: whether it may try to find its place again."""
        self._note_motion(now, departure, state)
        if self._recovery.has_stalled(now):
            self._drift("it left its tube, because something held it back", now, plan, state)
        elif self.pace.clock.read(now).rate < 1:
            self._drift("it left its tube during a hold", now, plan, state)
        return self.is_adrift

    def recover(self, now: float, plan: InputPlan, state: Array, is_fresh: bool) -> str:
        """For a robot that is adrift, or whose `state` is old. Gives a reason to halt."""
        pace, recovery = self.pace, self._recovery
        if not self.is_adrift:
            self._drift(self.lack or ODOMETRY_STOPPED, now, plan, None)
        self.cause = recovery.cause if is_fresh else self.lack or ODOMETRY_STOPPED
        pace.hold(self.cause, now, now)
        if recovery.is_hopeless(now):
            return self.cause
        if not (is_fresh and recovery.stands(now, state)):
            return ""
        path, step = self._secret.course(plan)[0], self._scenario.step
        time = recovery.place(path, pace.clock.read(now).time, state)
        if fault := check_tube(self._scenario, plan, Departure.of(path, step, time, state, 0.0)):
            return fault
        pace.clock, recovery.cause = Clock.stopped_at(time), ""
        return ""

    def standing_at(self, now: float) -> float:
        """The mission time at which the robot stands ready to go on; NaN if it does not."""
        reading = self.pace.clock.read(now)
        return reading.time if reading.stands and not self.is_adrift else math.nan

    def places(self, now: float, plan: InputPlan | None) -> Array:
        """For each alternative its planned state and margin, by which others know the robot."""
        if plan is None or not self._scenario.horizon:
            return np.zeros((0, 5))
        reading, duration = self.pace.clock.read(now), self._scenario.duration
        index, since = plan.locate(min(max(reading.time, 0.0), duration), self._scenario.step)
        rate, margin = reading.rate * (reading.time < duration), plan.position_margin_between[index]
        return np.array(
            [[*paced(p.nominal(index, since), rate), margin] for p in plan.alternatives]
        )

    def _note_motion(self, now: float, departure: Departure, state: Array) -> None:
        speed, planned = math.hypot(*state[2:]), math.hypot(*(state - departure.error)[2:])
        self._recovery.note_motion(now, self.pace.clock.read(now).time, speed, planned)

    def _look(self, now: float, plan: InputPlan, scan: Scan) -> None:
        pace, step = self.pace, self._scenario.step
        time = max(pace.clock.read(now).time, 0.0)
        sight = time + pace.notice + pace.ramp / 2 + _SPARE_SIGHT
        contact = self._lookout.contact(scan, self._secret.course(plan)[0], time, sight)
        if contact is None:
            self._blocked_until = min(self._blocked_until, now + _CLEAR_FOR)
            return
        self._blocked_until = math.inf
        for notice in (pace.notice, min(pace.notice, AT_ONCE)):
            if pace.clock.slowed(now + notice, pace.ramp).stops_at <= contact:
                pace.hold(_IN_THE_WAY, now, now + notice)
                break
        if pace.clock.stops_at > contact and pace.clock.read(now).rate:
            urgent = urgent_ramp(self._agent, plan, slice(int(time / step), int(sight / step) + 2))
            urgent = min(urgent, pace.own_ramp)
            pace.hold(_IN_THE_WAY, now, now, pace.fleet_ramp(urgent))
            pace.clock = pace.clock.slowed(now, urgent)

    def _drift(self, cause: str, now: float, plan: InputPlan, state: Array | None) -> None:
        """Brake. The hold is dated so that the fleet's clock stops where this robot is."""
        pace, time = self.pace, self.pace.clock.read(now).time
        self._recovery.begin(cause, now, time, plan)
        path = self._secret.course(plan)[0]
        behind = 0.0 if state is None else max(time - self._recovery.place(path, time, state), 0.0)
        pace.drop_out(cause, now, -behind)
        pace.clock, self.cause = Clock.stopped_at(time), cause
        self.doubt = self.doubt or cause

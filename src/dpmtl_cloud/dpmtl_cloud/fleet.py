"""What the cloud has heard of the robots. A restarted cloud hears all of it again."""

import math

from dpmtl_core.messages import HEARTBEAT, ActivePlan, AgentState, AgentStatus, StateEstimate
from dpmtl_core.scenario import Scenario
from dpmtl_core.validity import belongs, estimate_is_sound, plan_defect

FRESH = 3 * HEARTBEAT
"""Seconds for which a heartbeat shows that its robot can be reached."""


class Fleet:
    """The newest status, estimate and running plan of each robot, whatever order they came in."""

    def __init__(self, scenario: Scenario, mission: str) -> None:
        self._scenario, self._mission = scenario, mission
        self.statuses: dict[str, AgentStatus] = {}
        self.estimates: dict[str, StateEstimate] = {}
        self.plans: dict[str, ActivePlan] = {}
        self.strangers: dict[str, str] = {}
        """Robots whose heartbeats are for something else, and what."""
        self.alarms: set[str] = set()
        self.step = -scenario.warmup - 1
        self.time = -math.inf
        """The latest reading of the robots' clocks."""
        self.watched = 0.0
        """Seconds spent hearing any robot. It stands still while the cloud itself is cut off."""
        self._heard: dict[str, float] = {}

    def hear(self, message: AgentStatus | StateEstimate | ActivePlan) -> None:
        """Keep the message if it is sound and newer than what is held."""
        name, scenario = message.agent, self._scenario
        if name not in scenario.agents:
            return
        if not belongs(message, scenario, self._mission):
            same_name = message.mission == self._mission
            self.strangers[name] = "another scenario" if same_name else "another mission"
        elif isinstance(message, AgentStatus):
            self._hear_status(message)
        elif isinstance(message, ActivePlan):
            held = self.plans.get(name)
            is_newer = held is None or message.take_over > held.take_over
            if is_newer and not plan_defect(scenario, message):
                self.plans[name] = message
        elif estimate_is_sound(scenario, message):
            self.alarms |= set() if message.consistent else {name}
            known = self.estimates.get(name)
            if not known or (message.step, message.reports) >= (known.step, known.reports):
                self.estimates[name] = message
                self.step = max(self.step, message.step)

    def _hear_status(self, status: AgentStatus) -> None:
        held = self.statuses.get(status.agent)
        if not math.isfinite(status.time) or status.step > self._scenario.horizon:
            return
        # Before the start a robot may restart or set its clock, so any heartbeat is news.
        is_standing = held is None or held.state < AgentState.RUNNING
        if held and not is_standing and (status.state, status.time) < (held.state, held.time):
            return
        self.statuses[status.agent] = status
        self.step = max(self.step, status.step)
        latest = max(one.time for one in self.statuses.values())
        self.watched += min(max(latest - self.time, 0), max(FRESH, self._scenario.step))
        self.time = latest
        self._heard[status.agent] = self.watched

    def in_state(self, *states: AgentState) -> list[str]:
        """The robots whose last word was one of `states`."""
        return [name for name, status in self.statuses.items() if status.state in states]

    def silence(self, name: str) -> float:
        """Seconds for which other robots have been heard and this one has not."""
        return self.watched - self._heard.get(name, 0.0)

    def is_fresh(self, name: str) -> bool:
        """Whether its latest heartbeat is about as new as anyone's, by its own clock."""
        return name in self.statuses and self.time - self.statuses[name].time <= FRESH

    @property
    def heard_time(self) -> float:
        """The time on the robots' clocks up to which all that still drive have been heard."""
        if len(self.statuses) < len(self._scenario.agents):
            return 0.0
        driving = (one for one in self.statuses.values() if one.state <= AgentState.RUNNING)
        return min((one.time for one in driving), default=self.time)

    @property
    def doubt(self) -> str:
        """Why a robot cannot stand behind the guarantee; empty if all can."""
        return next(
            (f"{name}: {one.doubt}" for name, one in self.statuses.items() if one.doubt), ""
        )

    def awaited(self) -> str:
        """What the first plan still lacks; empty if nothing."""
        for name in self._scenario.agents:
            status, estimate = self.statuses.get(name), self.estimates.get(name)
            if status is None:
                other = self.strangers.get(name)
                return f"waiting for {name}" + (f", which runs {other}" if other else "")
            if estimate is None:
                return f"waiting for the hub of {name}"
            wanted = self._scenario.warmup + 1 if status.sigma > 0 else 0
            if estimate.step < 0 or estimate.reports < wanted:
                words = f": {status.detail}" if status.detail else ""
                return f"waiting for the odometry and standing reports of {name}{words}"
        return ""

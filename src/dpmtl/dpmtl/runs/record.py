"""What a run leaves behind: the public messages, and the true motion that only the judge sees."""

import math
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from dpmtl_core.alternatives import Secrets, chosen, secret_index
from dpmtl_core.arrays import Array
from dpmtl_core.errors import InputError
from dpmtl_core.messages import (
    ActivePlan,
    AgentStatus,
    InputPlan,
    Message,
    MissionStatus,
    NoisyOutput,
    Phase,
    StateEstimate,
)
from dpmtl_core.mission_clock import Holds
from dpmtl_core.monitor import Path, Verdict, judge
from dpmtl_core.scenario import Scenario

Key = tuple[str, int]
"""An agent and a step."""


@dataclass
class RunRecord:
    """Filled alike by the in-process loop and by the recorder node."""

    scenario: Scenario
    simulator: str
    """linear, unicycle, mujoco or gazebo"""
    reports: dict[Key, NoisyOutput] = field(default_factory=dict)
    estimates: dict[Key, StateEstimate] = field(default_factory=dict)
    issued: dict[Key, InputPlan] = field(default_factory=dict)
    """Every plan that the cloud sent, by its take-over step."""
    driven: dict[str, InputPlan] = field(default_factory=dict)
    """The latest plan that each robot ran. It includes the earlier ones."""
    agents: dict[str, AgentStatus] = field(default_factory=dict)
    """Each robot's latest heartbeat."""
    history: list[MissionStatus] = field(default_factory=list)
    """The cloud's status each time that its phase, words, holds or latest solve changed."""
    truth: dict[str, list[tuple[float, ...]]] = field(default_factory=dict)
    """Rows of clock time, x, y, vx, vy."""
    interruption: str = ""
    """Why the run ended before the cloud ended it, if it did: Ctrl-C, or a node that died."""
    secrets: Secrets = field(default_factory=dict)
    """Each robot's true alternative. A listener on the public domain has none."""
    public: list[Message] = field(default_factory=list)
    """Every message in the order heard. Plans are large, so a repeated one is there once."""
    is_repeatable: bool = False
    """Whether a seed fixes the whole run, as it does in one process."""
    _holds: Holds = field(default_factory=Holds, repr=False)
    _plans_heard: set[tuple[type, str, str]] = field(default_factory=set, repr=False)

    def observe(self, message: Message) -> bool:
        """Keep a public message; say whether it held news."""
        if not isinstance(message, InputPlan):
            self.public.append(message)
        elif (key := (type(message), message.agent, message.fleet)) not in self._plans_heard:
            self._plans_heard.add(key)
            self.public.append(message)
        if isinstance(message, MissionStatus):
            news = not self.history or _gist(self.history[-1]) != _gist(message)
            self.history += [message] if news else []
            self._holds = self._holds.merged(message.clock_changes, message.hold_cause)
        elif isinstance(message, AgentStatus):
            known = self.agents.get(message.agent)
            news = not known or (known.state, known.detail) != (message.state, message.detail)
            self.agents[message.agent] = message
        elif isinstance(message, ActivePlan):
            held = self.driven.get(message.agent)
            news = not held or held.take_over < message.take_over
            if news:
                self.driven[message.agent] = message
        elif isinstance(message, InputPlan):
            news = (message.agent, message.take_over) not in self.issued
            self.issued[message.agent, message.take_over] = message
        elif isinstance(message, NoisyOutput):
            news = (message.agent, message.step) not in self.reports
            self.reports[message.agent, message.step] = message
        else:
            held_estimate = self.estimates.get((message.agent, message.step))
            news = not held_estimate or held_estimate.reports < message.reports
            if news:
                self.estimates[message.agent, message.step] = message
        return news

    def add_truth(self, agent: str, time: float, state: Array) -> None:
        """Keep a true state, at a time on the robots' clock."""
        rows = self.truth.setdefault(agent, [])
        if not rows or time > rows[-1][0]:
            rows.append((time, *state.tolist()))

    @cached_property
    def true_scenario(self) -> Scenario:
        """The mission with each robot on its true alternative."""
        return chosen(self.scenario, self.secrets)

    def followed(self, agent: str) -> InputPlan:
        """The path of the true alternative, in the latest plan that the robot ran."""
        return self.driven[agent].alternatives[self.secret_index(agent)]

    def secret_index(self, agent: str) -> int:
        """The place of the true alternative in the robot's list; 0 if it has none."""
        return secret_index(self.scenario.agents[agent], self.secrets.get(agent, ""))

    @property
    def status(self) -> MissionStatus | None:
        """The cloud's last word."""
        return self.history[-1] if self.history else None

    @property
    def start_time(self) -> float | None:
        """The clock time of step 0, if the mission started."""
        times = (status.start_time for status in self.history)
        return next((time for time in times if not math.isnan(time)), None)

    @property
    def holds(self) -> Holds:
        """The fleet's holds, as the cloud last gave them. The slowing for a stop is none."""
        status, start = self.status, self.start_time
        if status and start is not None and status.phase == Phase.STOPPED:
            return self._holds.ended(status.stop_time - start)
        return self._holds

    @property
    def end_time(self) -> float | None:
        """The clock time of the mission's last step: infinite during a hold, None with no start."""
        start, duration = self.start_time, self.scenario.duration
        return None if start is None else start + self.holds.clock.elapsed_at(duration)

    def trace(self) -> dict[str, Path]:
        """The true paths in mission time, from 0 to the mission's end or as far as they got."""
        start, clock, paths = self.start_time, self.holds.clock, {}
        for agent, rows in self.truth.items() if start is not None else ():
            table = np.array(rows)
            whole = Path(clock.judged(np.round(table[:, 0] - start, 9)), table[:, 1:])
            steps = np.round(self.scenario.step * np.arange(self.scenario.horizon + 1), 9)
            times = np.union1d(whole.times, steps)
            times = times[
                (times >= max(0, whole.times[0])) & (times <= min(steps[-1], whole.times[-1]))
            ]
            paths[agent] = Path(times, whole.at(times))
        return paths

    def verdict(self) -> Verdict | None:
        """The judgement on the true paths; None if they are too short to decide."""
        scenario = self.true_scenario
        try:
            return judge(scenario, self.trace()) if self.start_time is not None else None
        except InputError:
            return None

    @property
    def completed(self) -> bool:
        """Whether the cloud saw every robot drive its plan to the end, with no stop."""
        return self.status is not None and self.status.phase == Phase.FINISHED

    @property
    def private(self) -> bool:
        """False if any report's noise came from a seed."""
        return not any(status.seeded and status.sigma > 0 for status in self.agents.values())

    def nominal(self, agent: str, times: Array) -> Array:
        """The planned states of a robot that ran a plan, at these mission times."""
        plan, step = self.followed(agent), self.scenario.step
        if not len(plan.inputs):
            return np.tile(plan.states[0], (len(times), 1))
        states = np.reshape([plan.nominal(*plan.locate(time, step)) for time in times], (-1, 4))
        if (clock := self.holds.clock).knots and agent in self.truth:
            elapsed = np.array(self.truth[agent])[:, 0] - self.start_time
            rates = [clock.read(one).rate for one in elapsed.tolist()]
            states[:, 2:] *= np.interp(times, clock.judged(elapsed), rates)[:, np.newaxis]
        return states


def _gist(status: MissionStatus) -> tuple[Phase, str, int, bytes]:
    return status.phase, status.detail, status.solve_step, status.clock_changes.tobytes()

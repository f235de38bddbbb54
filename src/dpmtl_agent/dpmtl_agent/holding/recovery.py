"""A robot that has lost its place on its path: it brakes, and finds the place again."""

import math

import numpy as np

from dpmtl_core.arrays import Array
from dpmtl_core.messages import InputPlan
from dpmtl_core.scenario import Agent

PATIENCE = 15.0
"""Seconds for which a robot's own fault may last before it halts."""

_BEHIND = 8.0  # s of its path in which it looks for its place
_NEARER_IN_TIME = 0.002  # m for each second; decides where the path stands or doubles back
_STILL = 0.05  # m/s
_STALL = 0.25  # of the planned speed
_SLOW_STALL, _STALL_MEMORY = 0.2, 3.0  # s
_PROGRESS = 1.0  # s of mission time past a fault, after which it has passed


class Recovery:
    """Times are elapsed since the start."""

    def __init__(self, agent: Agent, step: float) -> None:
        self._agent, self._step = agent, step
        self._kept_up = self._stalled = -math.inf
        self._first_failure, self._failed_at = math.inf, math.inf
        self._since, self._braking = 0.0, 0.0
        self.cause = ""
        """Why the robot is adrift; empty while it follows its path."""

    def note_motion(self, now: float, time: float, speed: float, planned: float) -> None:
        """Watch the wheels of a robot that follows its path at mission time `time`."""
        if planned < _STILL / 2 or speed >= _STALL * planned:
            self._kept_up = now
        elif planned > 2 * _STILL or now - self._kept_up >= _SLOW_STALL:
            self._stalled = now
        if time > self._failed_at + _PROGRESS:
            self._first_failure = self._failed_at = math.inf

    def has_stalled(self, now: float) -> bool:
        """Whether it has just stood nearly still while its plan moved on."""
        return now - self._stalled <= _STALL_MEMORY

    def begin(self, cause: str, now: float, time: float, plan: InputPlan) -> None:
        """The robot starts to brake."""
        fastest = max(np.hypot(*one.states[:, 2:].T).max() for one in plan.alternatives)
        # While it was held, its command may have run ahead of its plan.
        commanded = min(2 * float(fastest), self._agent.max_speed or math.inf)
        self.cause, self._since, self._braking = cause, now, commanded / self._agent.max_accel
        self._first_failure, self._failed_at = min(self._first_failure, now), time

    def is_hopeless(self, now: float) -> bool:
        """Whether this fault, or the same one over and over, has lasted too long."""
        longest = max(self._since - self._first_failure, now - self._since - self._braking)
        return longest > PATIENCE

    def stands(self, now: float, state: Array) -> bool:
        """Whether its braking is over."""
        return now - self._since >= self._braking and math.hypot(*state[2:]) < _STILL

    def place(self, path: InputPlan, time: float, state: Array) -> float:
        """The mission time, near `time`, at which the path comes nearest to the robot."""
        if time <= 0:
            return time
        end = min(time + self._braking, len(path.inputs) * self._step)
        times = np.linspace(max(time - _BEHIND, 0.0), end, 600)
        distances = np.linalg.norm(path.positions(times, self._step) - state[:2], axis=1)
        return float(times[np.argmin(distances + _NEARER_IN_TIME * np.abs(times - time))])

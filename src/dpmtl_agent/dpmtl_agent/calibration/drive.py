"""Driving the pattern with the agent's own tracking, steering and watchdog. No ROS."""

import math

import numpy as np

from dpmtl_agent.base import BaseProfile
from dpmtl_agent.calibration.estimate import Calibration, calibration_from
from dpmtl_agent.calibration.pattern import Pattern
from dpmtl_agent.pose import Pose
from dpmtl_agent.steering import Command, Steering
from dpmtl_agent.tracking import Demand, Departure, demand
from dpmtl_agent.watchdog import ODOMETRY_STOPPED, Tolerances, Watchdog
from dpmtl_core.arrays import Array
from dpmtl_core.monitor import Path
from dpmtl_core.scenario import Agent

_LEAD_IN = 1.0  # s of standing, in which the base discovers the commands


class Drive:
    """Call `sense` with each measurement and `tick` each control period, until `is_over`."""

    def __init__(self, agent: Agent, base: BaseProfile, pattern: Pattern) -> None:
        self._agent, self._pattern = agent, pattern
        self._watchdog, self._steering = Watchdog(agent, Tolerances()), Steering(agent, base)
        self._from_world: Pose | None = None
        self._start, self._now = math.inf, 0.0
        self._errors: dict[float, Array] = {}
        self._ending = False
        self.is_over = False
        """The pattern is done or given up, and the robot has braked."""
        self.failure = ""
        """Why it was given up."""

    @property
    def has_begun(self) -> bool:
        """Whether the robot's pose has been heard."""
        return self._from_world is not None

    def give_up(self, reason: str) -> None:
        """Brake."""
        if not self._ending:
            self._ending, self.failure = True, reason

    def sense(self, stamp: float, state: Array) -> None:
        """Take a measurement of x, y, vx, vy in the world frame."""
        if fault := self._watchdog.check_odometry(stamp, state):
            self.give_up(fault)

    def tick(self, now: float, heading: float, speed: float) -> Command:
        """The command for clock time `now`."""
        if fault := self._watchdog.check_clock(now, self.has_begun):
            self.give_up(fault)
        state, wanted = self._watchdog.state, None
        if state is not None and not self._ending:
            if self._from_world is None:
                self._from_world = Pose(state[0], state[1], heading).inverse()
                self._start = now + _LEAD_IN
            pose = self._from_world.then(Pose(state[0], state[1], heading))
            heading, wanted = pose.heading, self._follow(now - self._start, pose.state(speed))
        elapsed, self._now = now - self._now, now
        command = self._steering.command(wanted, heading, speed, elapsed)
        self.is_over = self._ending and command == Command()
        return command

    def result(self) -> Calibration:
        """The figures, after a drive with no `failure`."""
        pattern, times = self._pattern, np.array(list(self._errors))
        errors = Path(times, np.array(list(self._errors.values())))
        steps = len(pattern.plan.inputs)
        return calibration_from(errors, self._agent.gain, pattern.step, steps, pattern.laps)

    def _follow(self, time: float, state: Array) -> Demand | None:
        pattern, measured = self._pattern, self._watchdog.stamp - self._start
        departure = Departure.of(pattern.plan, pattern.step, measured, state)
        if not self._watchdog.is_fresh:
            self.give_up(ODOMETRY_STOPPED)
        elif (astray := math.hypot(*departure.error[:2])) > pattern.side:
            self.give_up(
                f"it was {astray:.2f} m off the pattern after {time:.0f} s; if it did not move, "
                "check the command's topic and type"
            )
        self._errors[measured] = departure.error
        self._ending |= time >= pattern.duration
        if self._ending:
            return None
        return demand(self._agent, pattern.plan, pattern.step, time, departure)

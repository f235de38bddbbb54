"""A person who steps into a robot's way, stands there for a while, and walks on."""

import math
from collections.abc import Collection, Iterable, Sequence

import numpy as np

from dpmtl_agent.pose import Pose
from dpmtl_core.errors import InputError, unknown
from dpmtl_core.scenario import Agent
from dpmtl_sim.mujoco_base.sensors import Motion

RADIUS = 0.2
"""Metres."""
STAY = 6.0
"""Seconds for which the person stands in the way."""

_PACE = 1.0  # m/s
_LONGEST_SIDE = 1.2  # m from the robot's way, where the person appears and vanishes
_NOTICE = 2.0  # s that a robot gets before it must brake
_ROOM = 0.4  # m that is left between the two if it does
_GAP = 0.1  # m within which the person steps no nearer to a robot
_DRIVING, _STRAIGHT = 0.02, 0.1  # m/s, rad/s
_STEADY_SPEED, _STEADY_TIME = 0.05, 0.5  # within so many m/s, for so many s


def read_crossings(texts: Iterable[str], agents: Collection[str]) -> list[tuple[str, float]]:
    """Robots and seconds, from texts such as `r1@10,r2@30`."""
    crossings = []
    for one in filter(None, (part.strip() for text in texts for part in text.split(","))):
        name, _, time = one.partition("@")
        if name not in agents:
            raise InputError(unknown("agent", name, agents))
        try:
            seconds = float(time)
        except ValueError:
            seconds = math.nan
        if not 0 <= seconds < math.inf:
            raise InputError(f"a person is sent as ROBOT@SECONDS, such as {name}@10, not '{one}'")
        crossings.append((name, seconds))
    return crossings


class Person:
    """The one who crosses one robot's way, at each of `times` after that robot first drives.

    The simulator does not know the plan, so the person waits until the robot drives steadily and
    straight with free floor ahead, and then crosses far enough ahead for a watchful robot to stop.
    """

    def __init__(self, agent: Agent, times: Iterable[float] = ()) -> None:
        self._agent, self._times = agent, sorted(times)
        self._set_off, self._steady_since, self._steady_speed = math.inf, 0.0, 0.0
        self._line: Pose | None = None  # the crossing point, facing the way of the walk
        self._along = self._behind = self._ahead = self._to_stay = 0.0

    @property
    def place(self) -> Pose | None:
        """Where the person is; None between crossings."""
        return self._line.then(Pose(self._along, 0.0, 0.0)) if self._line else None

    def send(self) -> None:
        """One more crossing, as soon as can be."""
        self._times.insert(0, 0.0)

    def due_at(self, time: float, robot: Motion) -> Pose | None:
        """The point to cross now, facing the way that the robot drives; None if it is not time."""
        speed = abs(robot.forward)
        if speed < _DRIVING or abs(speed - self._steady_speed) > _STEADY_SPEED:
            self._steady_since, self._steady_speed = time, speed
        if speed < _DRIVING:
            return None
        self._set_off = min(self._set_off, time)
        is_due = self._times and time >= self._set_off + self._times[0]
        is_steady = time - self._steady_since >= _STEADY_TIME and abs(robot.turn_rate) <= _STRAIGHT
        if self._line or not (is_due and is_steady):
            return None
        braking = speed * (_LONGEST_SIDE / _PACE + _NOTICE) + speed**2 / (2 * self._agent.max_accel)
        ahead = math.copysign(self._agent.radius + RADIUS + _ROOM + braking, robot.forward)
        return robot.pose.then(Pose(ahead, 0.0, 0.0 if robot.forward > 0 else math.pi))

    def begin(
        self, point: Pose, left: float, right: float, discs: Sequence[Sequence[float]]
    ) -> None:
        """Cross at `point`, which has so many metres free on each side, unless a robot is there."""
        sides = np.clip([left - RADIUS, right - RADIUS], 0.0, _LONGEST_SIDE).tolist()
        line = point.then(Pose(0.0, 0.0, -math.pi / 2))
        if _gap(line.then(Pose(-sides[0], 0.0, 0.0)), discs) > _ROOM:
            self._line, (self._behind, self._ahead) = line, sides
            self._along, self._to_stay = -self._behind, STAY
            del self._times[0]

    def walk(self, seconds: float, discs: Sequence[Sequence[float]]) -> None:
        """Go on. `discs` are the robots' x, y and radius. One in the way turns the person back."""
        if self._line is None:
            return
        if self._along >= 0 and self._to_stay > 0:
            self._to_stay -= seconds
            return
        step = self._along + _PACE * seconds
        now, then = (_gap(self._line.then(Pose(at, 0.0, 0.0)), discs) for at in (self._along, step))
        if then < min(now, _GAP):
            self._line = self._line.then(Pose(0.0, 0.0, math.pi))
            self._along, self._to_stay = -self._along, 0.0
            self._behind, self._ahead = self._ahead, self._behind
        elif step >= self._ahead and self._to_stay <= 0:
            self._line = None
        else:
            self._along = step


def _gap(place: Pose, discs: Sequence[Sequence[float]]) -> float:
    return min(math.dist((place.x, place.y), (x, y)) - radius for x, y, radius in discs) - RADIUS

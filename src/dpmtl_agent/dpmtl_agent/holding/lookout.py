"""Whether something in the laser scan stands in the robot's way."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from dpmtl_core import formula as f
from dpmtl_core.arrays import Array
from dpmtl_core.geometry import Region
from dpmtl_core.messages import AgentStatus, InputPlan
from dpmtl_core.normal_form import forbidden
from dpmtl_core.scenario import Scenario

_LEAST_BERTH = 0.1  # m beside the robot's disc
_BLUR = 0.1  # m by which a return may miss the thing that it came from, beyond tracking_error
_APPROACH = 0.01  # m
_SAMPLES = 48
_OLDEST_PLACE = 1.5  # s for which another robot's motion is carried forward


@dataclass(frozen=True)
class Scan:
    """Returns as rows of x, y in the world frame, and their time on the robot's clock."""

    stamp: float
    points: Array


class Lookout:
    """Knows what a laser should see: the map, the walls, the obstacles and the other robots.

    `task` is the formula of the robot's true alternative, if that has one.
    """

    def __init__(self, scenario: Scenario, name: str, task: f.Formula | None = None) -> None:
        self._scenario, self._agent, self._task = scenario, scenario.agents[name], task
        self._blur = _BLUR + self._agent.tracking_error
        self._others: dict[str, AgentStatus] = {}

    @cached_property
    def obstacles(self) -> list[Region]:
        """The regions that the robot must keep out of for the whole mission."""
        scenario = self._scenario
        formulas = [scenario.spec, *([self._task] if self._task else [])]
        found = {
            atom.region: None
            for formula in formulas
            for atom, steps in forbidden(formula, scenario.horizon)
            if isinstance(atom, f.Inside) and atom.agent == self._agent.name
            if len(steps) >= scenario.horizon
        }
        return list(found)

    def hear(self, status: AgentStatus) -> None:
        """Note where another robot's plan has it."""
        known = self._others.get(status.agent)
        is_newer = known is None or status.time >= known.time
        if is_newer and status.agent in self._scenario.agents and status.places.shape[1:] == (5,):
            self._others[status.agent] = status

    def contact(self, scan: Scan, path: InputPlan, start: float, end: float) -> float | None:
        """Looking along the path between these mission times: None if the way is clear.

        Otherwise the mission time at which the robot's disc would touch what is there, which is
        infinite if that is only within the margin. What the robot moves away from does not count.
        """
        step, radius = self._scenario.step, self._agent.radius
        times = np.linspace(start, end, _SAMPLES)
        way = path.positions(times, step)
        margin = path.position_margin_between[path.locate(start, step)[0]]
        width = radius + max(float(margin), _LEAST_BERTH)
        low, high = way.min(axis=0) - width, way.max(axis=0) + width
        points = scan.points[((scan.points >= low) & (scan.points <= high)).all(axis=1)]
        distances = np.linalg.norm(points[:, np.newaxis] - way, axis=2)
        near = distances.min(axis=1) < np.minimum(width, distances[:, 0] - _APPROACH)
        strange = distances[near][self._is_strange(points[near], scan.stamp)] if near.any() else ()
        if not len(strange):
            return None
        touching = (np.asarray(strange) <= radius + _APPROACH).any(axis=0)
        return float(times[max(int(touching.argmax()) - 1, 0)]) if touching.any() else math.inf

    def _is_strange(self, points: Array, stamp: float) -> list[bool]:
        scenario, blur = self._scenario, self._blur
        known = np.zeros(len(points), dtype=bool)
        if scenario.walls:
            known |= scenario.workspace.signed_distance(points) < blur
        for region in self.obstacles:
            known |= region.signed_distance(points) > -blur
        for name, status in self._others.items():
            other = scenario.agents[name]
            age = min(max(stamp - status.time, -_OLDEST_PLACE), _OLDEST_PLACE)
            centres = status.places[:, :2] + age * status.places[:, 2:4]
            reach = other.radius + status.places[:, 4] + blur + other.max_accel * age**2 / 2**0.5
            known |= (np.linalg.norm(points[:, np.newaxis] - centres, axis=2) < reach).any(axis=1)
        return [
            not (is_known or (scenario.map and scenario.map.grid.touched_by((x, y), blur)))
            for is_known, (x, y) in zip(known, points.tolist(), strict=True)
        ]

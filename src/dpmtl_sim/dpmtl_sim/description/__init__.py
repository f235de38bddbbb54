"""What a scenario looks like in any simulator: its robots, their true starts, its obstacles."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from xml.etree import ElementTree

import numpy as np

from dpmtl.drawing.scene import Colour, Role, agent_colours, features
from dpmtl_agent.pose import Pose
from dpmtl_core.geometry import Region
from dpmtl_core.scenario import Scenario

XACRO = Path(__file__).parent / "baxter_on_wheels.urdf.xacro"
WHEEL_JOINTS = ("left_wheel_joint", "right_wheel_joint")
BASE_FRAME = "base_footprint"
WORLD_FRAME = "world"
MAP_FRAME = "map"
"""The same frame, as a localiser calls it."""

FULL_RADIUS = 0.5
"""Metres: the disc that covers the model at scale 1."""
SMALLEST_SCALE = 0.2
OBSTACLE_HEIGHT = 0.6


@dataclass(frozen=True)
class RobotModel:
    """The Baxter-on-wheels at one size and in one colour."""

    scale: float
    colour: Colour

    @cached_property
    def urdf(self) -> str:
        """The expanded description. Link names have no prefix; TF's is `<agent>/`."""
        import xacro

        mappings = {"scale": repr(self.scale), "colour": " ".join(map(str, self.colour))}
        return str(xacro.process_file(str(XACRO), mappings=mappings).toxml())

    @property
    def radius(self) -> float:
        """The disc about the axle's midpoint that covers it."""
        return FULL_RADIUS * self.scale

    @property
    def wheel_radius(self) -> float:
        """In metres."""
        return self._left_wheel[2]

    @property
    def track(self) -> float:
        """Metres between the wheels."""
        return 2 * self._left_wheel[1]

    @cached_property
    def _left_wheel(self) -> list[float]:
        (origin,) = ElementTree.XML(self.urdf).findall(f"joint[@name='{WHEEL_JOINTS[0]}']/origin")
        return [float(value) for value in origin.attrib["xyz"].split()]


def robot_models(scenario: Scenario) -> dict[str, RobotModel]:
    """Each agent's model, shrunk to fit its `radius`, though to no less than 0.1 m."""
    colours = agent_colours(scenario)
    return {
        name: RobotModel(min(1.0, max(SMALLEST_SCALE, agent.radius / FULL_RADIUS)), colours[name])
        for name, agent in scenario.agents.items()
    }


def true_starts(scenario: Scenario, seed: int | None = None) -> dict[str, Pose]:
    """Where the robots really stand: positions drawn from N(start, start_sigma²)."""
    random = np.random.default_rng(seed)
    return {
        name: Pose(x, y, agent.heading)
        for name, agent in scenario.agents.items()
        for x, y in [random.normal(agent.start, agent.start_sigma).tolist()]
    }


def solid_regions(scenario: Scenario) -> dict[str, Region]:
    """The obstacles that a simulator makes solid.

    None is if a plan may rightly brush it: between steps, or with a model that is larger than its
    agent's radius.
    """
    solid = models_fit(scenario) and scenario.guarantee.between_steps
    return {
        feature.region.name: feature.region
        for feature in features(scenario)
        if feature.role == Role.OBSTACLE and solid
    }


def models_fit(scenario: Scenario) -> bool:
    """Whether each model lies within its agent's radius. If not, nothing but robots is solid."""
    models = robot_models(scenario)
    return all(models[name].radius <= one.radius + 1e-9 for name, one in scenario.agents.items())

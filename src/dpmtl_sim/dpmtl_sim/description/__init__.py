"""What a scenario looks like in any simulator: its robots, their true starts, its obstacles."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from xml.etree import ElementTree

import numpy as np

from dpmtl_agent.pose import Pose
from dpmtl_core import formula as f
from dpmtl_core.geometry import Region
from dpmtl_core.scenario import Scenario

XACRO = Path(__file__).parent / "baxter_on_wheels.urdf.xacro"
WHEEL_JOINTS = ("left_wheel_joint", "right_wheel_joint")
BASE_FRAME = "base_footprint"
WORLD_FRAME = "world"

FULL_RADIUS = 0.5
"""Metres: the disc that covers the model at scale 1."""
SMALLEST_SCALE = 0.2
OBSTACLE_HEIGHT = 0.6

_COLOURS = (
    (0.75, 0.10, 0.10),
    (0.12, 0.40, 0.75),
    (0.95, 0.55, 0.10),
    (0.50, 0.30, 0.70),
    (0.10, 0.65, 0.70),
    (0.85, 0.40, 0.70),
    (0.55, 0.35, 0.25),
    (0.75, 0.72, 0.15),
)


@dataclass(frozen=True)
class RobotModel:
    """The Baxter-on-wheels at one size and in one colour."""

    scale: float
    colour: tuple[float, float, float]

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


@dataclass(frozen=True)
class Obstacle:
    """A region that the formula forbids to every robot for the whole mission."""

    region: Region
    solid: bool
    """Whether it keeps each whole body out at all times. If not, a plan may rightly brush the
    region, so a simulator only marks it on the floor."""


def robot_models(scenario: Scenario) -> dict[str, RobotModel]:
    """Each agent's model, shrunk to fit its `radius`, though to no less than 0.1 m."""
    return {
        name: RobotModel(
            min(1.0, max(SMALLEST_SCALE, agent.radius / FULL_RADIUS)),
            _COLOURS[index % len(_COLOURS)],
        )
        for index, (name, agent) in enumerate(scenario.agents.items())
    }


def true_starts(scenario: Scenario, seed: int | None = None) -> dict[str, Pose]:
    """Where the robots really stand: positions drawn from N(start, start_sigma²)."""
    random = np.random.default_rng(seed)
    return {
        name: Pose(x, y, agent.heading)
        for name, agent in scenario.agents.items()
        for x, y in [random.normal(agent.start, agent.start_sigma).tolist()]
    }


def obstacles(scenario: Scenario) -> Mapping[str, Obstacle]:
    """The obstacles among the scenario's regions."""
    reaches: dict[str, dict[str, float]] = {}
    for always, atom in f.forbidden(scenario.spec):
        throughout = len(f.window(always, 0, scenario.horizon)) > scenario.horizon
        if isinstance(atom, f.Inside) and throughout:
            known = reaches.setdefault(atom.region.name, {})
            known[atom.agent] = max(atom.reach, known.get(atom.agent, 0.0))
    models = robot_models(scenario)
    return {
        name: Obstacle(
            scenario.regions[name],
            scenario.guarantee.between_steps
            and all(reach[agent] >= model.radius - 1e-9 for agent, model in models.items()),
        )
        for name, reach in reaches.items()
        if reach.keys() == models.keys()
    }

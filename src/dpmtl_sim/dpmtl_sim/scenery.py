"""How Gazebo and RViz show a scenario's regions."""

from dataclasses import dataclass

import numpy as np

from dpmtl_core import formula as f
from dpmtl_core.geometry import Point, Region
from dpmtl_core.scenario import Scenario
from dpmtl_sim.description import obstacles

Colour = tuple[float, float, float]


@dataclass(frozen=True)
class Feature:
    """A region, and the part that it plays."""

    region: Region
    forbidden: bool
    """Some robot must keep out of it for some of the time."""
    solid: bool
    """See `description.Obstacle`."""

    @property
    def colour(self) -> Colour:
        """Grey for a solid obstacle, red for another forbidden region, and green for a zone."""
        if self.solid:
            return 0.66, 0.69, 0.74
        return (0.85, 0.35, 0.3) if self.forbidden else (0.2, 0.7, 0.3)


def features(scenario: Scenario) -> list[Feature]:
    """One for each region, in the scenario's order."""
    atoms = (atom for _, atom in f.forbidden(scenario.spec))
    forbidden = {atom.region.name for atom in atoms if isinstance(atom, f.Inside)}
    solid = {name for name, obstacle in obstacles(scenario).items() if obstacle.solid}
    return [
        Feature(region, name in forbidden, name in solid)
        for name, region in scenario.regions.items()
    ]


def extent(scenario: Scenario) -> tuple[Point, float]:
    """The workspace's centre and its longer side, for a camera."""
    corners = scenario.workspace.corners
    x, y = corners.mean(axis=0).tolist()
    return (x, y), float(np.ptp(corners, axis=0).max())

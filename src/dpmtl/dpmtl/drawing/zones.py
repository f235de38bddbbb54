"""What the margins make of the floor: where a robot's centre must stay out of, or get into."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import shapely

from dpmtl.drawing import scene
from dpmtl_core import formula as f
from dpmtl_core import normal_form as n
from dpmtl_core.alternatives import expanded
from dpmtl_core.geometry import Region
from dpmtl_core.scenario import Scenario

_CLOSED = (scene.Role.OBSTACLE, scene.Role.FORBIDDEN)


@dataclass(frozen=True)
class Zones:
    """Polygons. Where robots differ, each is that of the one that needs the most room."""

    keep_out: list[shapely.Geometry]
    """Obstacles, walls and forbidden regions, grown by the margin and by any radius that counts."""
    edges: list[shapely.Geometry]
    """Other regions, shrunk where a robot must be inside, and grown where it must be outside."""


def zones(scenario: Scenario, margins: Mapping[str, float]) -> Zones:
    """For the robots that have a margin here."""
    bodies, growth = expanded(scenario), dict[tuple[Region, bool], float]()
    for literal in n.literals(n.normal_form(bodies.spec, bodies.horizon)):
        atom = literal.atom
        if isinstance(atom, f.Inside) and (robot := bodies.agents[atom.agent].robot) in margins:
            grown = atom.reach + (-margins[robot] if literal.holds else margins[robot])
            strictest, use = min if literal.holds else max, (atom.region, literal.holds)
            growth[use] = strictest(grown, growth.get(use, grown))
    closed = {one.region for one in scene.features(scenario) if one.role in _CLOSED}
    found = Zones([], [])
    for (region, inside), grown in growth.items():
        kind = found.keep_out if region in closed and not inside else found.edges
        kind.append(shapely.Polygon(region.corners).buffer(grown))
    room = max(scenario.agents[name].radius + margin for name, margin in margins.items())
    if blocks := [one.blocks for one in scene.structures(scenario)]:
        found.keep_out.extend(
            shapely.buffer(shapely.polygons(np.vstack(blocks)), room, quad_segs=4)
        )
    return found

"""Starts from which a mission has failed before it begins."""

import math
from collections.abc import Iterator
from functools import cache

import numpy as np

from dpmtl_core import formula as f
from dpmtl_core.normal_form import forbidden
from dpmtl_core.scenario import Agent, Scenario

_ROUNDING = 1e-9  # metres


def bad_starts(scenario: Scenario) -> Iterator[tuple[str, str]]:
    """Pairs of an agent, and the words that say what is wrong after "starts"."""
    for name, agent in scenario.agents.items():
        if place := _off_the_floor(scenario, agent):
            yield name, place
    row = {name: index for index, name in enumerate(scenario.agents)}
    starts = np.array([agent.start for agent in scenario.agents.values()])
    depths = cache(lambda region: region.signed_distance(starts).tolist())
    for atom, steps in forbidden(scenario.spec, scenario.horizon):
        if 0 not in steps:
            continue
        if isinstance(atom, f.Collide):
            yield from _too_close(scenario, atom)
        elif depths(atom.region)[row[atom.agent]] + atom.reach > 0:
            yield atom.agent, f"inside the obstacle '{atom.region.name}', which the spec forbids"


def _too_close(scenario: Scenario, atom: f.Collide) -> Iterator[tuple[str, str]]:
    first, second = (scenario.agents[name] for name in atom.agents)
    apart = math.dist(first.start, second.start)
    if apart < atom.distance - _ROUNDING:
        touch = atom.distance == first.radius + second.radius
        how = f"in collision with '{first.name}'" if touch else f"too near to '{first.name}'"
        numbers = f"they are {apart:.3g} m apart, and need {atom.distance:.3g} m"
        yield second.name, f"{how}, which the spec forbids: {numbers}"


def _off_the_floor(scenario: Scenario, agent: Agent) -> str:
    start, (x, y) = np.array(agent.start), agent.start
    if scenario.map and scenario.map.grid.touched_by(agent.start, agent.radius):
        at = f"at ({x:g}, {y:g})"
        if scenario.map.outline.signed_distance(start) < 0:
            return f"{at}, outside the map"
        if scenario.map.grid.touched_by(agent.start, 0):
            return f"{at}, in a cell of the map that is occupied or unknown"
        return f"{at}, less than its radius of {agent.radius:g} m from where the map is not free"
    inside = float(scenario.workspace.signed_distance(start))
    if inside < 0:
        return "outside the workspace"
    if scenario.walls and inside < agent.radius - _ROUNDING:
        return f"{inside:.3g} m from the workspace's wall, and its radius is {agent.radius:g} m"
    return ""

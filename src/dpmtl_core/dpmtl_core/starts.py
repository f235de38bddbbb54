"""Starts from which a mission has failed before it begins."""

from collections.abc import Iterator

import numpy as np

from dpmtl_core import formula as f
from dpmtl_core.normal_form import forbidden
from dpmtl_core.robustness import depth
from dpmtl_core.scenario import Agent, Scenario


def bad_starts(scenario: Scenario) -> Iterator[tuple[str, str]]:
    """Pairs of an agent, and the words that say what is wrong after "starts"."""
    for name, agent in scenario.agents.items():
        if place := _off_the_floor(scenario, agent):
            yield name, place
    states = {name: agent.start_state for name, agent in scenario.agents.items()}
    for atom, steps in forbidden(scenario.spec, scenario.horizon):
        if 0 in steps and depth(atom, states) > 0:
            if isinstance(atom, f.Inside):
                name, place = atom.agent, f"inside the obstacle '{atom.region.name}'"
            else:
                name, place = atom.second, f"in collision with '{atom.first}'"
            yield name, f"{place}, which the spec forbids"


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
    if scenario.walls and inside < agent.radius - 1e-9:
        return f"{inside:.3g} m from the workspace's wall, and its radius is {agent.radius:g} m"
    return ""

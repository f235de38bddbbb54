"""What a scenario and a run look like, for the picture, the report, RViz and the worlds alike."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from enum import StrEnum
from itertools import cycle

import numpy as np

from dpmtl_core import formula as f
from dpmtl_core.arrays import Array
from dpmtl_core.geometry import Point, Region
from dpmtl_core.messages import InputPlan
from dpmtl_core.monitor import Trace
from dpmtl_core.scenario import Scenario

Colour = tuple[float, float, float]
"""Red, green and blue, from 0 to 1."""

MOST_LABELS = 40
"""With more regions than this, none is named."""
TUBE_OPACITY = 0.2
PALETTE = ("0072b2", "d55e00", "8e44ad", "009e73", "cc79a7", "b8860b", "56b4e9", "555555")
"""The robots' colours. People with any kind of colour blindness can tell them apart."""


class Role(StrEnum):
    """The part that a region plays in the formula."""

    OBSTACLE = "obstacle"
    """No robot may touch it at any time."""
    FORBIDDEN = "forbidden"
    """Some robot must keep out of it for some of the time, as with a locked door."""
    GOAL = "goal"
    """Some robot is asked to go there."""
    OTHER = "other"
    """It is only a condition, as a slow zone is, or the formula does not use it."""


_ROLE_COLOURS = {
    Role.OBSTACLE: "7b828c",
    Role.FORBIDDEN: "d9594d",
    Role.GOAL: "339a4d",
    Role.OTHER: "d1a319",
}


@dataclass(frozen=True)
class Feature:
    """A region, and how it is shown."""

    region: Region
    role: Role

    @property
    def colour(self) -> Colour:
        """Of its outline, and of its paint in a world."""
        return _colour(_ROLE_COLOURS[self.role])

    @property
    def fill(self) -> Colour:
        """Of its inside, on white."""
        return paler(self.colour, 0.5 if self.role == Role.OBSTACLE else 0.2)


@dataclass(frozen=True)
class _Use:
    """What the formula asks of a subformula."""

    wanted: bool = True
    conditional: bool = False
    """Something else may be done instead."""
    due: bool = False
    """It is asked for at some later time."""


def features(scenario: Scenario) -> list[Feature]:
    """One for each region, in the scenario's order."""
    goals, forbidden = set(), set()
    for region, use in _uses(scenario.spec, _Use()):
        if use.wanted and use.due:
            goals.add(region.name)
        elif not (use.wanted or use.conditional):
            forbidden.add(region.name)
    obstacles = _obstacles(scenario)

    def role(name: str) -> Role:
        if name in obstacles:
            return Role.OBSTACLE
        return Role.GOAL if name in goals else Role.FORBIDDEN if name in forbidden else Role.OTHER

    return [Feature(region, role(name)) for name, region in scenario.regions.items()]


def _obstacles(scenario: Scenario) -> set[str]:
    kept_off: dict[str, set[str]] = {}
    for always, atom in f.forbidden(scenario.spec):
        if isinstance(atom, f.Inside) and atom.reach >= scenario.agents[atom.agent].radius:
            throughout = len(f.window(always, 0, scenario.horizon)) > scenario.horizon
            kept_off.setdefault(atom.region.name, set()).update([atom.agent] * throughout)
    return {name for name, agents in kept_off.items() if len(agents) == len(scenario.agents)}


def _uses(node: f.Formula, use: _Use) -> Iterator[tuple[Region, _Use]]:
    if isinstance(node, f.Inside):
        yield node.region, use
    elif isinstance(node, f.Until):
        yield from _uses(node.left, use)
        yield from _uses(node.right, replace(use, due=True))
    else:
        if isinstance(node, f.Not):
            use = replace(use, wanted=not use.wanted)
        elif isinstance(node, f.Or if use.wanted else f.And):
            use = replace(use, conditional=True)
        elif isinstance(node, f.Always | f.Eventually):
            sometime = isinstance(node, f.Eventually) == use.wanted
            use = replace(use, due=use.due or sometime or node.low > 0)
        for child in f.children(node):
            yield from _uses(child, use)


def agent_colours(scenario: Scenario) -> dict[str, Colour]:
    """The colour of each agent's body, path, reports and tube."""
    return dict(zip(scenario.agents, cycle(map(_colour, PALETTE))))


def paler(colour: Colour, opacity: float) -> Colour:
    """The colour as it looks on white at this opacity."""
    red, green, blue = (1 - opacity * (1 - part) for part in colour)
    return red, green, blue


def hex_code(colour: Colour) -> str:
    """As in `#0072b2`."""
    return f"#{bytes(round(255 * part) for part in colour).hex()}"


def _colour(digits: str) -> Colour:
    red, green, blue = (round(part / 255, 3) for part in bytes.fromhex(digits))
    return red, green, blue


def tube(plan: InputPlan, step: float, pieces: int) -> Array:
    """The plan and its margin: for each step, `pieces` + 1 rows of time, x, y and radius."""
    if not len(plan.inputs):
        return np.tile([0.0, *plan.states[0, :2], plan.position_margin[0]], (1, pieces + 1, 1))
    seconds = np.linspace(0, step, pieces + 1)[:, np.newaxis]
    states, inputs = plan.states[:-1, np.newaxis], plan.inputs[:, np.newaxis]
    positions = states[..., :2] + (states[..., 2:] + inputs * seconds / 2) * seconds
    times = step * np.arange(len(plan.inputs))[:, np.newaxis, np.newaxis] + seconds
    radii = np.broadcast_to(plan.position_margin_between[:, np.newaxis, np.newaxis], times.shape)
    return np.concatenate([times, positions, radii], axis=2)


def extent(scenario: Scenario) -> tuple[Point, float]:
    """The workspace's centre and its longer side, for a camera."""
    corners = scenario.workspace.corners
    x, y = corners.mean(axis=0).tolist()
    return (x, y), float(np.ptp(corners, axis=0).max())


def view_corners(scenario: Scenario, trace: Trace) -> tuple[Array, Array]:
    """The lower left and upper right of a view of the workspace and of every robot whole."""
    points = np.vstack([scenario.workspace.corners, *(one.states[:, :2] for one in trace.values())])
    points = points[np.isfinite(points).all(axis=1)]
    low, high = points.min(axis=0), points.max(axis=0)
    border = max(agent.radius for agent in scenario.agents.values()) + 0.02 * max(high - low)
    return low - border, high + border

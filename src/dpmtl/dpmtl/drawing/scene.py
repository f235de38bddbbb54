"""What a scenario and a run look like, for the pictures, the report, RViz and the worlds."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from enum import StrEnum
from itertools import combinations, cycle

import numpy as np

from dpmtl.runs import wording
from dpmtl_core import formula as f
from dpmtl_core import normal_form as n
from dpmtl_core import rectangles
from dpmtl_core.alternatives import expanded
from dpmtl_core.arrays import Array
from dpmtl_core.floor_plan import UNKNOWN, FloorPlan
from dpmtl_core.geometry import Point, Region, outward_normals
from dpmtl_core.limits import MAX_MAP_CORNERS
from dpmtl_core.messages import InputPlan
from dpmtl_core.monitor import Trace
from dpmtl_core.scenario import Scenario

Colour = tuple[float, float, float]
"""Red, green and blue, from 0 to 1."""

MOST_LABELS = 40
"""With more regions than this, none is named."""
MOST_NAMED = 12
"""With more robots than this, none is named."""
MOST_GUESSES = 24
"""With more alternatives than this in all, none is named."""
TRUE_VIEW, CLOUD_VIEW = "What happened", "What the cloud saw"
"""A run with secrets is shown twice, under these titles."""
TUBE_OPACITY = 0.2
PALETTE = ("0072b2", "d55e00", "8e44ad", "009e73", "cc79a7", "b8860b", "56b4e9", "555555")
"""The robots' colours. People with any kind of colour blindness can tell them apart."""
WALL_COLOUR, UNKNOWN_COLOUR = (0.24, 0.27, 0.31), (0.82, 0.84, 0.86)
"""Of a `Structure`'s walls, and of the rest of its blocks."""
MARGIN_COLOUR, CULPRIT_COLOUR = (0.55, 0.42, 0.8), (0.85, 0.0, 0.1)
"""Of the floor that margins take up, and of whatever is to blame for a failure."""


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


def features(scenario: Scenario) -> list[Feature]:
    """One for each region, in the scenario's order. Every alternative counts, true or not."""
    scenario = expanded(scenario)
    uses = set(_uses(n.normal_form(scenario.spec, scenario.horizon), False, False))
    uses |= {(scenario.regions[name], Role.OBSTACLE) for name in _obstacles(scenario)}
    order = (Role.OBSTACLE, Role.GOAL, Role.FORBIDDEN)
    return [
        Feature(region, next((role for role in order if (region, role) in uses), Role.OTHER))
        for region in scenario.regions.values()
    ]


def _obstacles(scenario: Scenario) -> set[str]:
    kept_off: dict[str, set[str]] = {}
    for atom, steps in n.forbidden(scenario.spec, scenario.horizon):
        whole_body = isinstance(atom, f.Inside) and atom.reach >= scenario.agents[atom.agent].radius
        if isinstance(atom, f.Inside) and whole_body and len(steps) > scenario.horizon:
            kept_off.setdefault(atom.region.name, set()).add(atom.agent)
    return {name for name, agents in kept_off.items() if len(agents) == len(scenario.agents)}


def _uses(form: n.Form, conditional: bool, due: bool) -> Iterator[tuple[Region, Role]]:
    """`conditional`: something else may be done instead. `due`: it is asked for at a later time."""
    if isinstance(form, n.Literal) and isinstance(form.atom, f.Inside):
        if form.holds and due:
            yield form.atom.region, Role.GOAL
        elif not (form.holds or conditional):
            yield form.atom.region, Role.FORBIDDEN
    elif isinstance(form, n.Until):
        yield from _uses(form.left, conditional or form.every, due or form.every)
        yield from _uses(form.right, conditional, due or not form.every)
    else:
        conditional |= isinstance(form, n.Junction) and not form.every
        due |= isinstance(form, n.Window) and (form.low > 0 or not form.every)
        for child in n.children(form):
            yield from _uses(child, conditional, due)


@dataclass(frozen=True, eq=False)
class Structure:
    """What robots keep clear of whatever the formula says, as rectangles: (count, 4, 2)."""

    name: str
    """`map` or `walls`."""
    blocks: Array
    """All of it."""
    walls: Array
    """The part that is known to be occupied. The rest is unknown space."""

    @property
    def layers(self) -> list[tuple[Array, Colour]]:
        """What to paint, from the bottom up, to show it from above."""
        both = ((self.blocks, UNKNOWN_COLOUR), (self.walls, WALL_COLOUR))
        return [(boxes, colour) for boxes, colour in both if len(boxes)]


def structures(scenario: Scenario) -> list[Structure]:
    """The map and the workspace's walls, where the scenario has them."""
    thickness, found = max(0.05, extent(scenario)[1] / 150), []
    if scenario.map:
        found.append(_map_structure(scenario.map, thickness))
    if scenario.walls:
        fence = _fence(scenario.workspace.corners, thickness)
        found.append(Structure("walls", fence, fence))
    return found


def _map_structure(plan: FloorPlan, thickness: float) -> Structure:
    """No robot may leave the map, so a side that free cells reach gets a wall."""
    grid, (height, width) = plan.grid, plan.grid.free.shape
    sides = (grid.free[0], grid.free[:, -1], grid.free[-1], grid.free[:, 0])
    (outline,) = grid.corners(np.array([[0, 0, width, height]]))
    fence = _fence(outline, thickness)[[side.any() for side in sides]]
    occupied, walls = ~grid.free & (grid.occupancy != UNKNOWN), plan.blocks
    if rectangles.corner_count(occupied) <= MAX_MAP_CORNERS:
        walls = grid.corners(rectangles.cover(occupied))
    return Structure("map", np.vstack([plan.blocks, fence]), np.vstack([walls, fence]))


def _fence(corners: Array, thickness: float) -> Array:
    """A wall outside each side of a rectangle. They overlap at its corners."""
    outward = thickness * outward_normals(corners)
    ahead = outward[:, ::-1] * [-1, 1]
    begin, end = corners - ahead, np.roll(corners, -1, axis=0) + ahead
    return np.stack([begin + outward, end + outward, end, begin], axis=1)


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


def robot_label(agent: str, secrets: Mapping[str, str]) -> str:
    """Its name, with its true alternative if it has one."""
    return f"{agent} ({secrets[agent]})" if agent in secrets else agent


def guess_names(scenario: Scenario, agent: str) -> list[str]:
    """The alternatives of a robot that are to be named in a picture."""
    count = sum(len(one.alternatives) for one in scenario.agents.values())
    return [one.name for one in scenario.agents[agent].alternatives if count <= MOST_GUESSES]


def label_room(scenario: Scenario) -> float:
    """Metres within which two alternatives share one label."""
    return extent(scenario)[1] / 8


def guess_labels(scenario: Scenario, agent: str, positions: Array) -> list[tuple[Array, str]]:
    """Places and texts, as in `cold or tools?`, for where a robot would be on each alternative."""
    if not scenario.agents[agent].alternatives:
        return [(positions[0], agent)]
    groups: list[tuple[Array, list[str]]] = []
    for position, name in zip(positions, guess_names(scenario, agent), strict=False):
        near = (names for at, names in groups if np.hypot(*(at - position)) < label_room(scenario))
        if names := next(near, None):
            names.append(name)
        else:
            groups.append((position, [name]))
    if len(groups) == 1:
        return [(positions[0], agent)]
    return [(position, f"{' or '.join(names)}?") for position, names in groups]


def shown_step(scenario: Scenario, plans: Iterable[InputPlan]) -> int:
    """For a picture of one moment: when the alternatives are best apart, or else the end."""
    gaps = [
        np.hypot(*(one.states - other.states)[:, :2].T)
        for plan in plans
        for one, other in combinations(plan.alternatives, 2)
    ]
    return int(np.log(np.array(gaps) + 0.1).sum(axis=0).argmax()) if gaps else scenario.horizon


def hold_marks(summary: wording.Figures) -> list[tuple[float, str]]:
    """The mission time of each hold of a run, and its sentence."""
    holds = summary.get("holds", [])
    return [(one["time"], wording.holds({"holds": [one]})[0]) for one in holds]


def extent(scenario: Scenario) -> tuple[Point, float]:
    """The workspace's centre and its longer side, for a camera."""
    corners = scenario.workspace.corners
    x, y = corners.mean(axis=0).tolist()
    return (x, y), float(np.ptp(corners, axis=0).max())


def view_corners(scenario: Scenario, trace: Trace, *more: Array) -> tuple[Array, Array]:
    """The lower left and upper right of a view of the workspace, each robot and `more` points."""
    paths = (one.states[:, :2] for one in trace.values())
    points = np.vstack([scenario.workspace.corners, *paths, *more])
    points = points[np.isfinite(points).all(axis=1)]
    low, high = points.min(axis=0), points.max(axis=0)
    border = max(agent.radius for agent in scenario.agents.values()) + 0.02 * max(high - low)
    return low - border, high + border

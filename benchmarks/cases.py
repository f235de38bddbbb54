"""The missions that are timed."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import yaml

from dpmtl_core.scenario import Scenario
from dpmtl_core.scenario_file import load_scenario, parse_scenario


@dataclass(frozen=True)
class Case:
    """A mission, and how long the planner and each baseline get."""

    name: str
    scenario: Scenario
    seconds: float
    baseline_seconds: float


def mission(
    spec: str,
    starts: Sequence[Sequence[float]],
    boxes: Mapping[str, Sequence[float]],
    extent: Sequence[float] = (0, 10),
    margin: float = 0.05,
    between_steps: bool = False,
    **defaults: float,
) -> Scenario:
    """Robots r1, r2, ... in a square. A box is its centre, width and, if it differs, height."""
    regions = {
        name: {"center": [*box[:2]], "size": [box[2], box[-1]]} for name, box in boxes.items()
    }
    content = {
        "version": 1,
        "step": 1.0,
        "workspace": {"x": [*extent], "y": [*extent]},
        "regions": regions,
        "defaults": {"max_accel": 1.0} | defaults,
        "agents": {f"r{i}": {"start": [*start]} for i, start in enumerate(starts, 1)},
        "spec": spec,
        "guarantee": {"margin": margin, "between_steps": between_steps},
    }
    return parse_scenario(yaml.safe_dump(content, sort_keys=False).encode(), check_starts=False)


def swap(robots: int) -> Scenario:
    """Robots on a circle each cross to the far side, safely between steps."""
    radius = 6 + 0.45 * robots
    angles = [2 * math.pi * i / robots for i in range(robots)]
    starts = [(radius * math.cos(angle), radius * math.sin(angle)) for angle in angles]
    docks = {f"dock{i}": (-x, -y, 1.5) for i, (x, y) in enumerate(starts, 1)}
    visits = "".join(f"F[0,30] in(r{i}, dock{i}) & " for i in range(1, robots + 1))
    extent = (-radius - 3, radius + 3)
    return mission(
        visits + "G !collision", starts, docks, extent, 0.1, True, radius=0.4, max_accel=0.5
    )


def patrol(horizon: int, rounds: Sequence[str] = ("ad", "bc"), window: int = 10) -> Scenario:
    """Each robot keeps visiting its corners of a square, as in the paper's mission."""
    corners = {"a": (0, 0, 10), "b": (100, 0, 10), "c": (0, 100, 10), "d": (100, 100, 10)}
    visits = "".join(
        f"G[0,{horizon - window}] F[0,{window}] in(r{i}, {stop}) & "
        for i, stops in enumerate(rounds, 1)
        for stop in stops
    )
    starts = [corners[stops[0]][:2] for stops in rounds]
    return mission(
        visits + "G !collision", starts, corners, (-20, 120), 1.6, radius=2.5, max_accel=50
    )


def in_a_room(spec: str, robots: int = 1, between_steps: bool = False) -> Scenario:
    """Four places round a block."""
    boxes = {
        "home": (1, 1, 1),
        "a": (2, 8, 1),
        "b": (8, 8, 1),
        "c": (8, 2, 1),
        "block": (5, 6, 2, 6),
    }
    avoid = "".join(f" & G !in(r{i + 1}, block)" for i in range(robots))
    return mission(spec + avoid, [(1, 1), (9, 5)][:robots], boxes, between_steps=between_steps)


def missions() -> list[Case]:
    """Missions of each kind."""
    shipped = {"patrol": (2, 40), "either_or": (1, 5), "narrow_passage": (1, 5)}
    shipped |= {"door_puzzle": (5, 5), "swap_8": (2, 2), "swap_32": (10, 10)}
    others = {
        "three-stop patrol": patrol(24, ["abd"], window=12),
        "response": in_a_room(
            "F[0,10] in(r1, a) & F[10,16] in(r1, c) & G[0,16] (in(r1, a) -> F[0,8] in(r1, b))"
        ),
        "nested until": in_a_room(
            "(!in(r1, b) U[0,10] (in(r1, c) & (!in(r1, a) U[2,10] (in(r1, b) & F[0,8] in(r1, a)))))"
        ),
        "either robot": in_a_room(
            " & ".join(f"F[0,20] (in(r1, {place}) | in(r2, {place}))" for place in "abc"), robots=2
        ),
    }
    return [
        *(Case(name, load_scenario(name), *seconds) for name, seconds in shipped.items()),
        *(Case(name, scenario, 5, 5) for name, scenario in others.items()),
    ]


def growth() -> list[Case]:
    """More robots, and longer missions."""
    return [
        *(Case(f"swap, {robots} robots", swap(robots), 3, 3) for robots in (2, 4, 16)),
        *(Case(f"patrol, {steps} steps", patrol(steps), 4, 4) for steps in (100, 300)),
        *(
            Case(f"round a block, {steps} steps", in_a_room(f"F[0,{steps}] in(r1, b)"), 2, 2)
            for steps in (15, 30, 120)
        ),
    ]

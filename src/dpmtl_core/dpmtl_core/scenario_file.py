"""Reading and validating a scenario file (format version 1)."""

import os
import re
from collections.abc import Callable, Collection
from dataclasses import replace
from pathlib import Path
from typing import Any, cast, get_args

from dpmtl_core import formula as f
from dpmtl_core import limits
from dpmtl_core.alternatives import expanded
from dpmtl_core.bisimulation import bisimulation
from dpmtl_core.errors import InputError, unknown
from dpmtl_core.floor_plan import FloorPlan
from dpmtl_core.geometry import Disc, Region
from dpmtl_core.map_file import load_map
from dpmtl_core.parser import NO_LENGTH, Vocabulary, needs_length, parse_formula
from dpmtl_core.privacy import Privacy
from dpmtl_core.scanner import FormulaError
from dpmtl_core.scenario import (
    ROBOT_STATES,
    Agent,
    Alternative,
    FixedMargin,
    Gain,
    GaussianBound,
    Guarantee,
    MarkovBound,
    Objective,
    Scenario,
)
from dpmtl_core.scope import ALL_AGENTS
from dpmtl_core.starts import bad_starts
from dpmtl_core.text import decode, presentable, read_bytes
from dpmtl_core.yaml_tree import Value, read_tree

VERSION = 1
SHIPPED = Path(__file__).parent / "scenarios"
SCHEMA = Path(__file__).parent / "scenario.schema.json"

_REQUIRED = ("version", "step", "agents", "spec", "guarantee")
_OPTIONAL = ("period", "warmup", "end_at_rest", "objective", "regions", "groups", "defaults")
_KEYS = (*_REQUIRED, "workspace", "map", *_OPTIONAL)
_ROS_NAME = re.compile(r"[A-Za-z](_?[A-Za-z0-9]){0,63}")
_Keys = dict[str, Value]


def shipped_scenarios() -> list[str]:
    """The names that `load_scenario` accepts in place of a path."""
    return sorted(path.stem for path in SHIPPED.glob("*.yaml"))


def scenario_path(scenario: str | os.PathLike[str]) -> Path:
    """The file for a path or for the name of a shipped scenario."""
    path = Path(scenario)
    if str(scenario) in shipped_scenarios() and not path.is_file():
        return SHIPPED / f"{scenario}.yaml"
    if not path.suffix and len(path.parts) == 1 and not os.path.lexists(path):
        raise InputError(f"no such file, and {unknown('scenario', path.name, shipped_scenarios())}")
    return path


def load_scenario(scenario: str | os.PathLike[str], *, check_starts: bool = True) -> Scenario:
    """Read a file or a shipped scenario. Raises `InputError` with the file, line and cause.

    Judging a recorded run does not use the starts, and passes `check_starts=False`.
    """
    path = scenario_path(scenario)
    data = read_bytes(path, limits.MAX_SCENARIO_BYTES)
    return parse_scenario(data, str(path), check_starts=check_starts)


def parse_scenario(data: bytes, file: str = "scenario", *, check_starts: bool = True) -> Scenario:
    """The scenario in `data`; `file` names it in messages, and a map is relative to it."""
    text = decode(data, file)
    root = read_tree(text, file)
    version = root.mapping().get("version")
    if version and version.number() != VERSION:
        version.fail(f"this release reads version {VERSION}, not version {version.text()}")
    keys = root.require(root.mapping(_KEYS), *_REQUIRED)
    guarantee = _guarantee(keys["guarantee"])
    shapes = _at_most(keys["regions"], limits.MAX_REGIONS) if "regions" in keys else {}
    regions = {name: _region(value) for name, value in shapes.items()}
    entries = _at_most(keys["agents"], limits.MAX_AGENTS)
    if not entries:
        keys["agents"].fail("a mission needs at least one agent")
    defaults = keys["defaults"].mapping(_AGENT_KEYS) if "defaults" in keys else {}
    agents = {name: _agent(entry, defaults, guarantee) for name, entry in entries.items()}
    radii = {name: agent.radius for name, agent in agents.items()}
    lists = keys["groups"].mapping() if "groups" in keys else {}
    groups = {name: _group(value, agents, regions) for name, value in lists.items()}
    step = keys["step"].number(at_least=1e-3, below=1e5)
    vocabulary = Vocabulary(dict.fromkeys(agents, ROBOT_STATES), regions, radii, groups, step)
    for name, entry in entries.items():
        if listed := (defaults | entry.mapping()).get("alternatives"):
            agents[name] = _with_alternatives(agents[name], listed, vocabulary, text)
    if (count := sum(len(agent.bodies) for agent in agents.values())) > limits.MAX_AGENTS:
        keys["agents"].fail(
            f"there are {count} agents, with each alternative counted as one; the limit is "
            f"{limits.MAX_AGENTS}"
        )
    tasks = [one.spec for agent in agents.values() for one in agent.alternatives if one.spec]
    floor_plan = load_map(keys["map"]) if "map" in keys else None
    workspace, walls = _workspace(root, keys, floor_plan)
    scenario = Scenario(
        step=step,
        workspace=workspace,
        regions=regions,
        agents=agents,
        spec=_spec(keys["spec"], vocabulary, text, alone=not any(map(f.horizon, tasks))),
        guarantee=guarantee,
        period=keys["period"].integer(1, limits.MAX_HORIZON) if "period" in keys else 10,
        warmup=keys["warmup"].integer(0, limits.MAX_HORIZON) if "warmup" in keys else 0,
        end_at_rest="end_at_rest" in keys and keys["end_at_rest"].boolean(),
        name=presentable(Path(file).stem),
        source=data,
        objective=_objective(keys["objective"]) if "objective" in keys else "effort",
        walls=walls,
        map=floor_plan,
    )
    if not scenario.horizon and any(map(needs_length, tasks)):
        keys["spec"].fail(NO_LENGTH)
    if check_starts:
        with keys["spec"].blamed():
            planned = expanded(scenario)
        for name, place in bad_starts(planned):
            entries[planned.agents[name].robot].fail(f"'{name}' starts {place}")
    return scenario


def _at_most(value: Value, limit: int) -> _Keys:
    entries = value.mapping()
    if len(entries) > limit:
        value.fail(f"there are {len(entries)} {value.label}; the limit is {limit}")
    return entries


def _box(value: Value, keys: _Keys) -> Region:
    value.require(keys, "x", "y")
    with value.blamed():
        return Region.box(value.label, keys["x"].pair(), keys["y"].pair())


def _workspace(root: Value, keys: _Keys, floor_plan: FloorPlan | None) -> tuple[Region, bool]:
    """The workspace, and whether its edge is solid."""
    if floor_plan is None and "workspace" not in keys:
        root.fail("the file lacks the key 'workspace'; only a scenario with a map does without it")
    given = keys["workspace"].mapping(("x", "y", "walls")) if "workspace" in keys else {}
    walls = "walls" in given and given.pop("walls").boolean()
    if floor_plan and not given:
        return Region.box("workspace", *floor_plan.grid.free_bounds()), walls
    return _box(keys["workspace"], given), walls


def _objective(value: Value) -> Objective:
    objective = value.text()
    if objective not in get_args(Objective):
        value.fail(unknown("objective", objective, get_args(Objective)))
    return cast(Objective, objective)


def _region(value: Value) -> Region:
    if len(value.label) > limits.MAX_REGION_NAME:
        value.fail(f"a region's name may have {limits.MAX_REGION_NAME} characters at most")
    keys = value.mapping(("x", "y", "center", "size", "radius", "polygon"))
    with value.blamed():
        if keys.keys() == {"x", "y"}:
            return _box(value, keys)
        if keys.keys() == {"center", "size"}:
            (x, y), (width, height) = keys["center"].pair(), keys["size"].pair()
            if min(width, height) <= 0:
                keys["size"].fail(f"the size of '{value.label}' must be above 0")
            ranges = (x - width / 2, x + width / 2), (y - height / 2, y + height / 2)
            return Region.box(value.label, *ranges)
        if keys.keys() == {"center", "radius"}:
            return Disc.around(value.label, keys["center"].pair(), keys["radius"].number(above=0))
        if keys.keys() == {"polygon"}:
            points = keys["polygon"].items()
            if len(points) > limits.MAX_VERTICES:
                value.fail(f"'{value.label}' has more than {limits.MAX_VERTICES} vertices")
            return Region.polygon(value.label, [point.pair() for point in points])
    value.fail(
        f"the region '{value.label}' needs x and y, or center and size, or center and radius, "
        "or polygon"
    )


def _group(value: Value, agents: Collection[str], regions: Collection[str]) -> tuple[str, ...]:
    name, items = value.label, value.items()
    if name == ALL_AGENTS and name not in agents:
        value.fail(f"'{name}' is the group of all robots already; give this one another name")
    if name in agents or name in regions:
        value.fail(f"the group '{name}' has the name of an agent or a region; give it another")
    if not items:
        value.fail(f"the group '{name}' has no members")
    for item in items:
        if (member := item.text("a list of names")) not in agents and member not in regions:
            item.fail(f"in {name}: {unknown('agent or region', member, [*agents, *regions])}")
    members = tuple(dict.fromkeys(item.text() for item in items))
    if not any(all(member in kind for member in members) for kind in (agents, regions)):
        value.fail(f"the group '{name}' mixes agents and regions; make a group of each")
    return members


def _not_negative(value: Value) -> float:
    return value.number(at_least=0)


_PLAIN_AGENT_KEYS: dict[str, Callable[[Value], Any]] = {
    "start": Value.pair,
    "heading": Value.number,
    "start_sigma": _not_negative,
    "radius": _not_negative,
    "max_accel": lambda value: value.number(above=0),
    "max_speed": lambda value: None if value.is_empty else value.number(above=0),
    "process_noise": _not_negative,
    "tracking_error": _not_negative,
    "velocity_error": _not_negative,
}
_NESTED_AGENT_KEYS = {
    "gain": ("position", "velocity"),
    "privacy": ("epsilon", "delta", "adjacency", "calibration"),
}
_AGENT_KEYS = (*_PLAIN_AGENT_KEYS, *_NESTED_AGENT_KEYS, "alternatives")


def _agent(entry: Value, defaults: _Keys, guarantee: Guarantee) -> Agent:
    if not _ROS_NAME.fullmatch(entry.label):
        entry.fail(
            f"ROS cannot use the agent name '{entry.label}': begin with a letter, and use at most "
            "64 ASCII letters and digits, with single underscores between them"
        )
    own = entry.mapping(_AGENT_KEYS)
    keys = entry.require({**defaults, **own}, "max_accel")
    reports = "privacy" in keys and not keys["privacy"].is_empty

    def nested(name: str) -> _Keys:
        layers = (layer[name] for layer in (defaults, own) if name in layer)
        return {k: v for one in layers for k, v in one.mapping(_NESTED_AGENT_KEYS[name]).items()}

    gains = {name: value.number(at_least=0, below=1e4) for name, value in nested("gain").items()}
    agent = Agent(
        name=entry.label,
        gain=Gain(**gains),
        privacy=_privacy(keys["privacy"], nested("privacy")) if reports else None,
        **_plain(defaults) | _plain(own),
    )
    if isinstance(guarantee, MarkovBound):
        with keys.get("gain", entry).blamed():
            bisimulation(agent.system)
    return agent


def _with_alternatives(agent: Agent, listed: Value, vocabulary: Vocabulary, text: str) -> Agent:
    alternatives = []
    for name, entry in _at_most(listed, limits.MAX_AGENTS).items():
        if not (0 < len(name) <= 64 and name.isprintable() and name == name.strip()) or "," in name:
            entry.fail(
                f"the alternative '{name}' needs another name: 1 to 64 characters, with no comma "
                "and no space at either end"
            )
        keys = entry.mapping(("spec", "start", "heading"))
        spec = _spec(keys["spec"], vocabulary, text, alone=False) if "spec" in keys else None
        for other in f.coordinates_read(spec) if spec else ():
            if other != agent.name:
                keys["spec"].fail(
                    f"the alternative '{name}' of '{agent.name}' reads '{other}'. It may read its "
                    "own robot alone; what reads several belongs in the shared spec"
                )
        place: dict[str, Any] = {"start": agent.start, "heading": agent.heading} | _plain(keys)
        alternatives.append(Alternative(name, spec=spec, **place))
    if not alternatives:
        return agent
    return replace(agent.taking(alternatives[0]), alternatives=tuple(alternatives))


def _plain(keys: _Keys) -> dict[str, Any]:
    return {name: read(keys[name]) for name, read in _PLAIN_AGENT_KEYS.items() if name in keys}


def _privacy(value: Value, keys: _Keys) -> Privacy:
    value.require(keys, "epsilon", "delta", "adjacency")
    calibration: Any = keys["calibration"].text() if "calibration" in keys else "analytic"
    with keys.get("calibration", value).blamed():
        return Privacy(
            epsilon=keys["epsilon"].number(above=0, at_least=1e-9),
            delta=keys["delta"].number(above=0, below=0.5),
            adjacency=keys["adjacency"].number(above=0, at_least=1e-9),
            calibration=calibration,
        )


def _guarantee(value: Value) -> Guarantee:
    keys = value.mapping(("probability", "bound", "gamma", "eta", "margin", "between_steps"))
    between = keys.pop("between_steps").boolean() if "between_steps" in keys else True
    bound = keys.pop("bound").text() if "bound" in keys else None
    if bound in (None, "gaussian") and keys.keys() == {"probability"}:
        return GaussianBound(keys["probability"].number(above=0, below=1), between)
    if bound == "markov" and keys.keys() == {"gamma", "eta"}:
        gamma, eta = (keys[name].number(above=0, below=1) for name in ("gamma", "eta"))
        return MarkovBound(gamma, eta, between)
    if bound is None and keys.keys() == {"margin"}:
        return FixedMargin(_not_negative(keys["margin"]), between)
    value.fail(
        "guarantee must be {probability: }, {bound: markov, gamma: , eta: } or {margin: }, "
        "each with an optional between_steps"
    )


def _spec(value: Value, vocabulary: Vocabulary, text: str, *, alone: bool) -> f.Formula:
    spec = value.text("a formula")
    try:
        return parse_formula(spec, vocabulary, alone=alone)
    except FormulaError as error:
        line = _line_of(value, len("".join(spec[: error.offset].split())), text)
        raise InputError(f"in spec: {error.cause}", value.file, line, error.excerpt) from None


def _line_of(value: Value, visible: int, text: str) -> int:
    """The line of a scalar's character, found by counting those that are not white space."""
    start, end = value.node.start_mark, value.node.end_mark
    lines = text.split("\n")[start.line : end.line + 1]
    lines[0] = "" if getattr(value.node, "style", "") in (">", "|") else lines[0][start.column :]
    found = start.line
    for number, line in enumerate(lines, start.line):
        if visible >= 0 and line.strip() and (number < end.line or end.column):
            found = number
        visible -= len("".join(line.split()))
    return int(found) + 1

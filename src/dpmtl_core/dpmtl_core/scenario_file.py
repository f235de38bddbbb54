"""Reading and validating a scenario file (format version 1)."""

import os
from collections.abc import Collection
from pathlib import Path
from typing import cast, get_args

from dpmtl_core import formula as f
from dpmtl_core import limits
from dpmtl_core.alternatives import expanded
from dpmtl_core.errors import InputError, unknown
from dpmtl_core.floor_plan import FloorPlan
from dpmtl_core.geometry import Disc, Region
from dpmtl_core.map_file import load_map
from dpmtl_core.parser import NO_LENGTH, Vocabulary, needs_length
from dpmtl_core.scenario import (
    ROBOT_STATES,
    FixedMargin,
    GaussianBound,
    Guarantee,
    MarkovBound,
    Objective,
    Scenario,
)
from dpmtl_core.scenario_agents import AGENT_KEYS, read_agent, with_alternatives
from dpmtl_core.scenario_spec import read_spec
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
    shapes = keys["regions"].at_most(limits.MAX_REGIONS) if "regions" in keys else {}
    regions = {name: _region(value) for name, value in shapes.items()}
    entries = keys["agents"].at_most(limits.MAX_AGENTS)
    if not entries:
        keys["agents"].fail("a mission needs at least one agent")
    defaults = keys["defaults"].mapping(AGENT_KEYS) if "defaults" in keys else {}
    agents = {name: read_agent(entry, defaults, guarantee) for name, entry in entries.items()}
    radii = {name: agent.radius for name, agent in agents.items()}
    lists = keys["groups"].mapping() if "groups" in keys else {}
    groups = {name: _group(value, agents, regions) for name, value in lists.items()}
    step = keys["step"].number(at_least=1e-3, below=1e5)
    vocabulary = Vocabulary(dict.fromkeys(agents, ROBOT_STATES), regions, radii, groups, step)
    for name, entry in entries.items():
        if listed := (defaults | entry.mapping()).get("alternatives"):
            agents[name] = with_alternatives(agents[name], listed, vocabulary, text)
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
        spec=read_spec(keys["spec"], vocabulary, text, alone=not any(map(f.horizon, tasks))),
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
        return FixedMargin(keys["margin"].number(at_least=0), between)
    value.fail(
        "guarantee must be {probability: }, {bound: markov, gamma: , eta: } or {margin: }, "
        "each with an optional between_steps"
    )

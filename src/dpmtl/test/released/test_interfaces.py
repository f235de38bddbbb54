"""Programs written against a release keep working.

interfaces.json lists what was released. Entries may be added to it, and none may be changed.
"""

import dataclasses
import enum
import importlib
import inspect
import json
import re
from pathlib import Path

import pytest

import dpmtl
from dpmtl.cli import main

HERE = Path(__file__).parent
MISSION = str(HERE / "stored" / "mission.yaml")
RELEASED = json.loads((HERE / "interfaces.json").read_text())
CALLS = {
    "init": [],
    "check": [MISSION],
    "plan": [MISSION, "--time-limit=1"],
    "simulate": [MISSION, "--seed=1"],
    "monitor": [MISSION, str(HERE / "stored" / "run" / "trace.csv")],
    "verify": [MISSION, "--runs=2", "--seed=1"],
    "tradeoff": ["starter", "--time-limit=0.2"],
    "policy": [MISSION],
    "case-study": [],
}
SLOW = ("simulate", "verify", "tradeoff", "case-study")


def resolve(name):
    module, _, path = name.partition(":")
    found = importlib.import_module(module)
    for part in path.split("."):
        found = getattr(found, part)
    return found


def members(thing):
    """The public fields, methods and constants of a class."""
    if not inspect.isclass(thing):
        return []
    if issubclass(thing, enum.Enum):
        return [f"{one.name}={one.value}" for one in thing]
    fields = dataclasses.fields(thing) if dataclasses.is_dataclass(thing) else ()
    names = {*dir(thing), *(field.name for field in fields)} - {*dir(ValueError)}
    return sorted(name for name in names if not name.startswith("_"))


def arguments(thing):
    """Each argument's name, after a * if it must be named, and before a = if it is optional."""
    if not callable(thing) or (inspect.isclass(thing) and issubclass(thing, enum.Enum)):
        return []
    return [
        {one.KEYWORD_ONLY: "*", one.VAR_KEYWORD: "**"}.get(one.kind, "")
        + one.name
        + "=" * (one.default is not one.empty)
        for one in inspect.signature(thing).parameters.values()
    ]


def flags(command, capsys):
    with pytest.raises(SystemExit):
        main([command, "--help"])
    return sorted(set(re.findall(r"--[a-z][a-z-]+", capsys.readouterr().out.split("\n\n")[0])))


def key_paths(value, path=""):
    """Such as `solves[].step`, for every key at any depth."""
    if isinstance(value, list):
        return {found for item in value for found in key_paths(item, f"{path}[]")}
    if isinstance(value, dict):
        paths = {f"{path}.{key}".lstrip("."): item for key, item in value.items()}
        return set(paths).union(*(key_paths(item, key) for key, item in paths.items()))
    return set()


def declarations(message):
    text = (HERE.parents[2] / "dpmtl_msgs" / "msg" / f"{message}.msg").read_text()
    lines = (" ".join(line.partition("#")[0].split()) for line in text.splitlines())
    return [line for line in lines if line]


@pytest.mark.parametrize("name", RELEASED["python"])
def test_a_released_name_takes_its_arguments_and_has_its_members(name):
    released, thing = RELEASED["python"][name], resolve(name)
    assert set(released["members"]) <= set(members(thing))
    old, new = released["arguments"], arguments(thing)
    assert all(one.endswith("=") or one.startswith("**") for one in set(new) - set(old))
    assert {one for one in old if one.endswith("=")} <= set(new)
    old, new = ([one.rstrip("=") for one in listed] for listed in (old, new))
    in_order = [one for one in old if not one.startswith("*")]
    assert new[: len(in_order)] == in_order and set(old) <= set(new)


@pytest.mark.parametrize("command", RELEASED["flags"])
def test_a_released_command_has_its_flags(command, capsys):
    assert set(RELEASED["flags"][command]) <= set(flags(command, capsys))


@pytest.mark.parametrize(
    "command", [pytest.param(one, marks=[pytest.mark.slow] * (one in SLOW)) for one in CALLS]
)
def test_a_released_command_prints_its_json_keys(command, capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert main([command, *CALLS[command], "--json"]) in (0, 1)
    assert set(RELEASED["json"][command]) <= key_paths(json.loads(capsys.readouterr().out))


def test_bad_input_keeps_its_exit_status_and_keys(capsys):
    assert main(["check", "no_such_scenario", "--json"]) == 2
    assert json.loads(capsys.readouterr().out).keys() >= {"error", "file", "line"}


@pytest.mark.parametrize("message", RELEASED["messages"])
def test_a_released_message_has_its_fields_and_constants(message):
    assert set(RELEASED["messages"][message]) <= set(declarations(message))


def test_the_released_scenarios_are_still_shipped():
    assert set(RELEASED["scenarios"]) <= set(dpmtl.shipped_scenarios())


@pytest.mark.slow
def test_a_script_for_the_release_runs(tmp_path):
    from dpmtl_cloud.missions import first_problem
    from dpmtl_cloud.planner import plan
    from dpmtl_cloud.problem import Settings

    scenario = dpmtl.load_scenario(MISSION)
    result = dpmtl.plan(scenario, time_limit=2.0, solver="highs")
    assert result.status in (dpmtl.Status.OPTIMAL, dpmtl.Status.FEASIBLE)
    assert result.motions["next"].states.shape == (scenario.horizon + 1, 4)
    hint, seen = {name: motion.states for name, motion in result.motions.items()}, []
    again = plan(first_problem(scenario), Settings(5.0, True, False, "highs", hint), seen.append)
    assert again.motions and seen
    run = dpmtl.simulate(scenario, seed=1, time_limit=5.0, plant="linear")
    run.save(tmp_path)
    assert run.satisfied and run.summary["format_version"] == 1
    assert dpmtl.monitor(scenario, tmp_path / "trace.csv").satisfied
    assert dpmtl.monitor(scenario, run.trace).robustness == run.verdict.robustness

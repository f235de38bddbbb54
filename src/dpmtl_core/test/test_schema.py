"""The JSON Schema says what the loader does."""

import copy
import json

import pytest
import yaml

from dpmtl_core.errors import InputError
from dpmtl_core.scenario_file import SCHEMA, parse_scenario, scenario_path, shipped_scenarios
from dpmtl_core.yaml_tree import Value

jsonschema = pytest.importorskip("jsonschema")
RULES = json.loads(SCHEMA.read_bytes())
VALIDATOR = jsonschema.Draft7Validator(RULES)
AGENT = {
    **{"start": [0, 0], "heading": 0, "start_sigma": 0, "radius": 0, "tracking_error": 0},
    **{"max_accel": 1, "max_speed": 1, "process_noise": 0, "gain": {"position": 1, "velocity": 2}},
    "privacy": {"epsilon": 1, "delta": 0.01, "adjacency": 1, "calibration": "analytic"},
}
EVERY_KEY = {
    **{"version": 1, "step": 1, "period": 10, "warmup": 0, "end_at_rest": False, "spec": "true"},
    "workspace": {"x": [-1e6, 1e6], "y": [-1e6, 1e6], "walls": False},
    "objective": "effort",
    "regions": {"a": {"center": [0, 0], "size": [1, 1]}, "b": {"center": [0, 0], "radius": 1}},
    "groups": {"both": ["a", "b"]},
    "defaults": AGENT,
    "agents": {"r1": {"alternatives": {"one": {"spec": "true"}}}},
    "guarantee": {"probability": 0.9, "between_steps": True},
}


def places(tree, path=()):
    for key, value in tree.items():
        yield (*path, key), value
        if isinstance(value, dict):
            yield from places(value, (*path, key))


def load(document):
    try:
        return parse_scenario(json.dumps(document).encode())
    except InputError:
        return None


def changed(path, *value):
    """Every key, but with this one replaced or, given no value, left out."""
    owner = document = copy.deepcopy(EVERY_KEY)
    for key in path[:-1]:
        owner = owner[key]
    del owner[path[-1]]
    owner.update(zip(path[-1:], value, strict=False))
    return document


@pytest.mark.parametrize("name", shipped_scenarios())
def test_shipped_scenarios_follow_the_schema(name):
    VALIDATOR.validate(yaml.safe_load(scenario_path(name).read_bytes()))


def test_the_schema_has_exactly_the_loaders_keys(monkeypatch):
    allowed_keys, mapping = set(), Value.mapping

    def watched(value, allowed=None):
        allowed_keys.update(allowed or ())
        return mapping(value, allowed)

    monkeypatch.setattr(Value, "mapping", watched)
    assert load(EVERY_KEY)
    VALIDATOR.check_schema(RULES)
    assert {path[-1] for path, _ in places(RULES) if path[-2:-1] == ("properties",)} == allowed_keys


def test_the_schema_and_the_loader_agree_on_each_number():
    numbers = [path for path, value in places(EVERY_KEY) if type(value) in (int, float)]
    assert len(numbers) > 15
    for path in numbers:
        for value in (-1, 0, 1e-4, 0.5, 1, 5000, 5001, 1e4, 1e5, "many", [1]):
            document = changed(path, value)
            assert VALIDATOR.is_valid(document) == bool(load(document)), (path, value)


def test_the_schemas_defaults_are_the_loaders():
    defaults = {path[-2]: value for path, value in places(RULES) if path[-1] == "default"}
    for path, value in places(EVERY_KEY):
        if path[-1] in defaults and path[0] != "regions":
            assert defaults.pop(path[-1]) == value
            assert load(changed(path)) == load(EVERY_KEY), path
    assert not defaults

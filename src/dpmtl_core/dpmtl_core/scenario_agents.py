"""Reading a scenario file's robots and their alternatives."""

import re
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from dpmtl_core import formula as f
from dpmtl_core import limits
from dpmtl_core.bisimulation import bisimulation
from dpmtl_core.parser import Vocabulary
from dpmtl_core.privacy import Privacy
from dpmtl_core.scenario import (
    Agent,
    Alternative,
    Gain,
    Guarantee,
    MarkovBound,
)
from dpmtl_core.scenario_spec import read_spec
from dpmtl_core.yaml_tree import Value

_ROS_NAME = re.compile(r"[A-Za-z](_?[A-Za-z0-9]){0,63}")
_Keys = dict[str, Value]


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
AGENT_KEYS = (*_PLAIN_AGENT_KEYS, *_NESTED_AGENT_KEYS, "alternatives")


def read_agent(entry: Value, defaults: _Keys, guarantee: Guarantee) -> Agent:
    """One entry of `agents`, without its alternatives."""
    if not _ROS_NAME.fullmatch(entry.label):
        entry.fail(
            f"ROS cannot use the agent name '{entry.label}': begin with a letter, and use at most "
            "64 ASCII letters and digits, with single underscores between them"
        )
    own = entry.mapping(AGENT_KEYS)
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


def with_alternatives(agent: Agent, listed: Value, vocabulary: Vocabulary, text: str) -> Agent:
    """The agent with the alternatives that are `listed`. `text` is the whole file."""
    alternatives = []
    for name, entry in listed.at_most(limits.MAX_AGENTS).items():
        if not (0 < len(name) <= 64 and name.isprintable() and name == name.strip()) or "," in name:
            entry.fail(
                f"the alternative '{name}' needs another name: 1 to 64 characters, with no comma "
                "and no space at either end"
            )
        keys = entry.mapping(("spec", "start", "heading"))
        spec = read_spec(keys["spec"], vocabulary, text, alone=False) if "spec" in keys else None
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

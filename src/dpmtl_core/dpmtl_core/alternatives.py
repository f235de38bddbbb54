"""A scenario with alternatives as the cloud plans it, and as it is judged once they are known.

A robot's *secret* is the name of its true alternative. docs/privacy.md has the whole argument.
"""

from collections.abc import Iterable, Mapping
from dataclasses import replace

import numpy as np

from dpmtl_core import formula as f
from dpmtl_core.combinations import for_all, for_one
from dpmtl_core.errors import InputError, unknown
from dpmtl_core.scenario import Agent, Scenario
from dpmtl_core.text import presentable

Secrets = Mapping[str, str]
"""For robots with alternatives, the name of the true one."""

_DRAW = 0x5EC2E7  # keeps the draw of the secrets apart from all else that a seed gives


def expanded(scenario: Scenario) -> Scenario:
    """The scenario with each alternative as an agent of its own; the same object if it has none.

    Its formula holds exactly if the mission does for every combination of secrets. No conjunct
    keeps one robot's alternatives apart. They have one `Agent.robot`, and so one share of the risk.
    """
    if not scenario.has_alternatives:
        return scenario
    bodies = {name: one.bodies for name, one in scenario.agents.items() if one.alternatives}
    agents, conjuncts = {}, for_all(scenario.spec, bodies)
    for name, agent in scenario.agents.items():
        if not agent.alternatives:
            agents[name] = agent
        for body, alternative in zip(agent.bodies, agent.alternatives, strict=False):
            agents[body] = replace(agent.taking(alternative), name=body)
            own = f.conjuncts(alternative.spec) if alternative.spec else ()
            conjuncts += [for_one(conjunct, {name: body}) for conjunct in own]
    return replace(scenario, agents=agents, spec=f.And(tuple(conjuncts), text=scenario.spec.text))


def chosen(scenario: Scenario, secrets: Secrets) -> Scenario:
    """The mission that is really driven. It has the horizon and the digest of the whole."""
    _refuse_strangers(scenario, secrets)
    if not scenario.has_alternatives:
        return scenario
    agents, formulas = dict(scenario.agents), [scenario.spec]
    for name, agent in scenario.agents.items():
        index = secret_index(agent, secrets.get(name, ""))
        if agent.alternatives:
            true = agent.alternatives[index]
            agents[name] = agent.taking(true)
            formulas += [true.spec] if true.spec else []
    spec = f.And(tuple(formulas), text=scenario.spec.text)
    return replace(scenario, agents=agents, spec=spec, whole=scenario)


def secret_index(agent: Agent, secret: str) -> int:
    """The place of the true alternative in the robot's list; 0 for a robot that has none."""
    names = [one.name for one in agent.alternatives]
    if not names and secret:
        raise InputError(f"'{agent.name}' has no alternatives, so it can have no secret")
    if names and not secret:
        listed = ", ".join(names)
        raise InputError(f"'{agent.name}' needs its secret, the true one of: {presentable(listed)}")
    if names and secret not in names:
        raise InputError(presentable(f"for '{agent.name}': {unknown('secret', secret, names)}"))
    return names.index(secret) if names else 0


def drawn(scenario: Scenario, given: Secrets | None, seed: int | None = None) -> dict[str, str]:
    """Secrets for a simulation: those `given`, and the rest at random, all equally likely."""
    random = np.random.default_rng(None if seed is None else [seed, _DRAW])
    secrets = {
        name: agent.alternatives[random.integers(len(agent.alternatives))].name
        for name, agent in scenario.agents.items()
        if agent.alternatives
    } | dict(given or {})
    chosen(scenario, secrets)
    return secrets


def read_secrets(texts: Iterable[str]) -> dict[str, str]:
    """The secrets in texts such as `r1=cold` or `r1=cold,r2=mail`."""
    secrets: dict[str, str] = {}
    for pair in (pair for text in texts for pair in text.split(",") if pair.strip()):
        name, _, secret = (word.strip() for word in pair.partition("="))
        if not (name and secret):
            form = "a secret is a robot and its true alternative, as in r1=cold"
            raise InputError(presentable(f"{form}, not '{pair}'"))
        if secrets.setdefault(name, secret) != secret:
            raise InputError(presentable(f"'{name}' is given two secrets"))
    return secrets


def secrets_text(secrets: Secrets) -> str:
    """What `read_secrets` reads."""
    return ",".join(f"{name}={secret}" for name, secret in secrets.items())


def _refuse_strangers(scenario: Scenario, secrets: Secrets) -> None:
    for name, secret in secrets.items():
        if name not in scenario.agents:
            cause = unknown("agent", str(name), scenario.agents)
            raise InputError(presentable(f"in the secrets: {cause}"))
        if not isinstance(secret, str):
            raise InputError(f"the secret of '{name}' must be text: an alternative's name")
        secret_index(scenario.agents[name], secret)

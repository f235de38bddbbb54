"""Stopping a fleet without making it collide.

A braking robot goes straight on and falls behind its plan, so braking all at once can cause a
collision that the plans avoided. Each robot therefore keeps to its plan until a time chosen here.
"""

import math
from collections.abc import Collection, Mapping
from dataclasses import replace

import numpy as np

from dpmtl_core.alternatives import expanded
from dpmtl_core.arrays import Array
from dpmtl_core.formula import Inside
from dpmtl_core.messages import InputPlan
from dpmtl_core.normal_form import forbidden
from dpmtl_core.scenario import Scenario

_CHOICES = 25
_SAMPLES = 160
_LONGEST_DELAY = 10.0  # s
_DELAY_COST = 1e-4  # for the longest delay; a millimetre of overlap costs more


def brake_times(
    scenario: Scenario,
    plans: Mapping[str, InputPlan],
    earliest: float,
    halted: Mapping[str, float],
    unreachable: Collection[str] = (),
) -> dict[str, float]:
    """For each robot, the soonest mission time to brake that keeps all clear, or most nearly.

    `halted` gives the times at which some began to brake; those may be anywhere along their
    braking paths. The `unreachable` will not hear the order, and go on with their plans.

    A robot gets one time, which suits all of its alternatives against all of the others'.
    """
    plans = {
        body: replace(one, agent=body)
        for name, plan in plans.items()
        for body, one in zip(scenario.agents[name].bodies, plan.alternatives, strict=True)
    }
    scenario = expanded(scenario)
    robot = {body: scenario.agents[body].robot for body in plans}
    halted = {body: halted[robot[body]] for body in plans if robot[body] in halted}
    unreachable = [body for body in plans if robot[body] in unreachable]
    longest = max(
        np.hypot(*plan.states[:, 2:].T).max() / scenario.agents[name].max_accel
        for name, plan in plans.items()
    )
    delay = min(_LONGEST_DELAY, 4 * longest)
    choices = earliest + np.linspace(0, delay, _CHOICES)
    end = max(choices[-1], scenario.duration) if unreachable else choices[-1]
    times = np.linspace(earliest, end + longest, _SAMPLES * (4 if unreachable else 1))
    free = [name for name in plans if name not in halted and name not in unreachable]
    paths = {}
    for name, plan in plans.items():
        starts = choices if name in free else np.array([halted.get(name, math.inf)])
        paths[name] = _paths(scenario, plan, starts, times)
    reach = {
        name: scenario.agents[name].radius
        + plan.position_margin_between[plan.locate(earliest, scenario.step)[0]]
        for name, plan in plans.items()
    }
    fixed: dict[str, Array] = {}
    for name in free:
        cost = _DELAY_COST * np.linspace(0, 1, _CHOICES)
        for atom, _ in forbidden(scenario.spec, scenario.horizon):
            if isinstance(atom, Inside) and atom.agent == name:
                depth = atom.region.signed_distance(paths[name]).max(axis=1) + atom.reach
                cost = cost + _overlap(depth, reach[name] - scenario.agents[name].radius)
        for other in (one for one in plans if one not in free):
            apart = _apart(paths[name], paths[other][0])
            if other in halted:
                for place in _braking_path(scenario, plans[other], halted[other]):
                    apart = np.minimum(apart, _apart(paths[name], place))
            cost = cost + _crowding(scenario, reach, name, other, apart)
        fixed[robot[name]] = fixed.get(robot[name], 0) + cost
    pairs: dict[tuple[str, str], Array] = {}
    for index, name in enumerate(free):
        for other in (one for one in free[:index] if robot[one] != robot[name]):
            if _may_meet(paths[name], paths[other], reach[name] + reach[other]):
                apart = np.array([_apart(paths[name], path) for path in paths[other]]).T
                pair = robot[name], robot[other]
                pairs[pair] = pairs.get(pair, 0) + _crowding(scenario, reach, name, other, apart)
    chosen = _cheapest(fixed, pairs)
    return {name: float(choices[chosen.get(name, 0)]) for name in robot.values()}


def _paths(scenario: Scenario, plan: InputPlan, starts: Array, times: Array) -> Array:
    """Positions at `times` for each time at which braking starts. It starts at the plan's end."""
    starts = np.clip(starts, 0, scenario.duration)

    def planned(moments: Array) -> Array:
        moments = np.clip(moments, 0, scenario.duration)
        return np.array([plan.nominal(*plan.locate(one, scenario.step)) for one in moments])

    state = planned(starts)[:, np.newaxis]
    braking = np.maximum(np.hypot(state[..., 2], state[..., 3]), 1e-12)
    braking /= scenario.agents[plan.agent].max_accel
    since = np.clip(times - starts[:, np.newaxis], 0, braking)
    sliding = state[..., :2] + state[..., 2:] * (since - since**2 / (2 * braking))[..., np.newaxis]
    before = (times < starts[:, np.newaxis])[..., np.newaxis]
    return np.where(before, planned(times)[:, :2], sliding)


def _braking_path(scenario: Scenario, plan: InputPlan, start: float) -> Array:
    first, last = _paths(scenario, plan, np.array([start]), np.array([start, math.inf]))[0]
    return np.asarray(np.linspace(first, last, 8))


def _apart(paths: Array, other: Array) -> Array:
    return np.asarray(np.linalg.norm(paths - other, axis=-1).min(axis=-1))


def _may_meet(first: Array, second: Array, distance: float) -> bool:
    low = np.maximum(first.min(axis=(0, 1)), second.min(axis=(0, 1)))
    high = np.minimum(first.max(axis=(0, 1)), second.max(axis=(0, 1)))
    return bool((low - high <= distance).all())


def _crowding(
    scenario: Scenario, reach: Mapping[str, float], name: str, other: str, apart: Array
) -> Array:
    radii = scenario.agents[name].radius + scenario.agents[other].radius
    return _overlap(radii - apart, reach[name] + reach[other] - radii)


def _overlap(depth: Array, margin: float) -> Array:
    """Cutting into the margin costs; touching costs ten times as much."""
    return np.asarray(np.maximum(depth + margin, 0) + 10 * np.maximum(depth, 0))


def _cheapest(fixed: Mapping[str, Array], pairs: Mapping[tuple[str, str], Array]) -> dict[str, int]:
    """Descent, one robot at a time, from each time at which all might brake together."""
    neighbours: dict[str, list[tuple[str, Array]]] = {name: [] for name in fixed}
    for (name, other), cost in pairs.items():
        neighbours[name].append((other, cost))
        neighbours[other].append((name, cost.T))

    def descend(common: int) -> dict[str, int]:
        chosen = dict.fromkeys(fixed, common)
        for name in [*fixed] * 3:
            crowding = sum(cost[:, chosen[other]] for other, cost in neighbours[name])
            chosen[name] = int(np.argmin(fixed[name] + crowding))
        return chosen

    def total(chosen: Mapping[str, int]) -> float:
        between = sum(cost[chosen[a], chosen[b]] for (a, b), cost in pairs.items())
        return float(between + sum(cost[chosen[name]] for name, cost in fixed.items()))

    return min(map(descend, range(_CHOICES)), key=total)

"""Brake times for two robots that cross at right angles, 1.5 s apart."""

from dataclasses import replace

import numpy as np
import pytest

from dpmtl_cloud.stopping import brake_times
from dpmtl_core.messages import InputPlan
from dpmtl_core.scenario_file import parse_scenario

SCENARIO = parse_scenario(b"""
version: 1
step: 1
workspace: {x: [-20, 20], y: [-20, 20]}
agents:
  heavy: {start: [-8.25, 0], radius: 0.3, max_accel: 0.3}
  light: {start: [0, -6], radius: 0.3, max_accel: 0.8}
spec: G[0,16] !collision
guarantee: {margin: 0.1}
""")
SPEED, HEADINGS = 1.5, {"heavy": np.array([1.0, 0]), "light": np.array([0, 1.0])}


def cruise(name):
    velocity = np.tile(SPEED * HEADINGS[name], (17, 1))
    states = np.hstack([SCENARIO.agents[name].start + velocity * np.arange(17)[:, None], velocity])
    margins = (np.full(size, 0.1) for size in (17, 17, 16, 16))
    return InputPlan("", "", name, "a", 0, (), np.zeros((16, 2)), states, *margins)


PLANS = {name: cruise(name) for name in HEADINGS}


def least_distance(times):
    clock, paths = np.linspace(0, 20, 4001), []
    for name, start in times.items():
        agent = SCENARIO.agents[name]
        speed = np.clip(SPEED - agent.max_accel * (clock - start), 0, SPEED)
        paths.append(agent.start + np.outer(np.cumsum(speed) * clock[1], HEADINGS[name]))
    return np.linalg.norm(paths[0] - paths[1], axis=1).min()


def test_a_stop_avoids_the_collision_that_braking_at_once_would_cause():
    assert least_distance(dict.fromkeys(PLANS, 3.0)) < 0.1
    for earliest in np.arange(0, 7, 0.25):
        times = brake_times(SCENARIO, PLANS, earliest, {})
        assert least_distance(times) > 0.75
        assert earliest <= min(times.values()) <= max(times.values()) < earliest + 2


def test_with_nothing_in_the_way_all_brake_at_once():
    assert brake_times(SCENARIO, PLANS, 1.0, {}) == dict.fromkeys(PLANS, 1.0)


@pytest.mark.parametrize(
    ("halted", "unreachable", "heavy"), [({"heavy": 3.0}, (), 3.0), ({}, ("heavy",), 16.0)]
)
def test_a_robot_clears_the_path_of_one_that_cannot_be_told(halted, unreachable, heavy):
    light = brake_times(SCENARIO, PLANS, 3.1, halted, unreachable)["light"]
    assert least_distance({"heavy": heavy, "light": 3.1}) < 0.6
    assert least_distance({"heavy": heavy, "light": light}) > 0.75


@pytest.mark.parametrize("halted", [{}, {"heavy": 3.0}])
def test_one_brake_time_suits_the_alternative_that_is_not_reported(halted):
    """The heavy robot's first alternative is far away, and its second is the one that crosses."""
    both = b"heavy: {alternatives: {away: {start: [-8.25, -15]}, across: {}}, "
    scenario = parse_scenario(SCENARIO.source.replace(b"heavy: {", both))
    across = PLANS["heavy"]
    others = {"other_inputs": across.inputs, "other_states": across.states}
    heavy = replace(across, states=across.states - [0, 15, 0, 0], **others)
    times = brake_times(scenario, PLANS | {"heavy": heavy}, 3.1, halted)
    assert times.keys() == PLANS.keys() and least_distance(times | halted) > 0.75

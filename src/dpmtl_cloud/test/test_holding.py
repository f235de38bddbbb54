import numpy as np
import pytest

from dpmtl_cloud.holding import obstruction
from dpmtl_core.messages import InputPlan
from dpmtl_core.scenario_file import parse_scenario

SCENARIO = parse_scenario(b"""
version: 1
step: 1
workspace: {x: [-9, 9], y: [-9, 9]}
defaults: {max_accel: 1, radius: 0.3}
agents: {first: {start: [-3, 0]}, second: {start: [0, -5]}}
spec: G[0,10] !collision
guarantee: {margin: 0.1}
""")


def straight(name, velocity):
    start = SCENARIO.agents[name].start
    states = np.array([[*(start + step * np.array(velocity)), *velocity] for step in range(11)])
    margins = (np.full(size, 0.1) for size in (11, 11, 10, 10))
    return InputPlan("", "", name, "a", 0, (), np.zeros((10, 2)), states, *margins)


@pytest.mark.parametrize(
    ("first", "second", "is_clear"), [(4, 4, True), (1, 2, True), (4.5, 2, True), (2, 5, False)]
)
def test_a_robot_may_catch_up_unless_another_stands_in_its_crossing(first, second, is_clear):
    """They pass the origin at 3 s and at 5 s."""
    plans = {"first": straight("first", (1.0, 0.0)), "second": straight("second", (0.0, 1.0))}
    found = obstruction(SCENARIO, plans, {"first": first, "second": second}, 2.0)
    assert found == (None if is_clear else ("first", "second"))

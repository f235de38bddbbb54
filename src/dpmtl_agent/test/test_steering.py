import math
from dataclasses import replace

import numpy as np
import pytest

from dpmtl_agent.base import PROFILES, check_scenario
from dpmtl_agent.steering import Command, Steering
from dpmtl_agent.tracking import Demand
from dpmtl_core.errors import InputError
from dpmtl_core.scenario import Agent, Gain

AGENT = Agent("r1", max_accel=0.4, max_speed=0.2)


def asking(*acceleration):
    return Demand(np.array(acceleration, dtype=float), np.zeros(2))


def test_away_from_rest_the_law_is_the_papers():
    command = Steering(AGENT, PROFILES["baxter"]).command(asking(0.3, 0.1), math.pi / 2, 0.5, 0.04)
    assert command.speed == pytest.approx(0.1 * 0.04)
    assert command.turn_rate == pytest.approx(-0.3 / 0.5)


@pytest.mark.parametrize("profile", PROFILES)
def test_commands_stay_within_limits_at_any_speed_and_braking_ends_at_zero(profile):
    base, random = PROFILES[profile], np.random.default_rng(0)
    steering, last = Steering(AGENT, base), Command()
    for _ in range(500):
        speed, elapsed = random.choice([0, 1e-12, -0.01, 0.2]), random.choice([0.04, -5, 1e6])
        last = steering.command(asking(*random.uniform(-0.2, 0.4, 2)), 0.3, speed, elapsed)
        assert (0 if base.forward_only else -0.2) <= last.speed <= 0.2
        assert abs(last.turn_rate) <= base.max_turn_rate
    assert last.speed > 0.1
    speeds = [last.speed] + [
        steering.command(None, math.nan, math.nan, 0.04).speed for _ in range(14)
    ]
    assert np.abs(np.diff(speeds)).max() == pytest.approx(0.4 * 0.04)
    assert steering.command(None, 0, 0, 0.04) == Command(0, 0)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"max_speed": 0.3}, "lower max_speed"),
        ({"max_accel": 0.8}, "lower max_accel"),
        ({"gain": Gain(1, 0)}, "damped gain"),
    ],
)
def test_a_scenario_that_asks_too_much_of_the_base_is_refused(change, cause):
    check_scenario(AGENT, PROFILES["turtlebot3_burger"])
    with pytest.raises(InputError, match=cause):
        check_scenario(replace(AGENT, **change), PROFILES["turtlebot3_burger"])

import math
from dataclasses import replace

import numpy as np
import pytest

from dpmtl_agent.base import PROFILES, check_scenario
from dpmtl_agent.pose import Pose, WorldFrame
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


def test_odometry_from_any_origin_is_carried_to_the_known_start():
    frame = WorldFrame(start=Pose(1, 2, math.pi / 2))
    frame.locate(0, Pose(5, 5, math.pi))
    moved = frame.locate(1, Pose(3, 5, math.pi))
    assert (moved.x, moved.y, moved.heading) == pytest.approx((1, 4, math.pi / 2))


def test_a_late_pose_is_matched_with_the_odometry_of_its_own_time():
    frame = WorldFrame()
    assert [frame.locate(time, Pose(time, 0, 0)) for time in range(3)] == [None] * 3
    frame.fix(1, Pose(10, 10, 0))
    assert frame.locate(3, Pose(3, 0, 0)).x == pytest.approx(12)

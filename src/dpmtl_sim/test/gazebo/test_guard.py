"""The guard, against the rule of Gazebo's `run_to_sim_time`: run to that time, and pause."""

import random

import pytest

from dpmtl_sim.gazebo.guard import LEAD, Guard, touching
from dpmtl_sim.mujoco_base.pacing import PATIENCE

PERIOD = 40_000_000


def tick(guard, agents):
    stamp = guard.now + PERIOD
    for agent in agents:
        guard.hear_odometry(agent, stamp)


def test_the_clock_waits_for_every_robots_odometry_and_never_goes_back():
    guard = Guard("ab", 0.5)
    assert not guard.hear_odometry("a", 20 * PERIOD)
    assert not guard.is_settled
    assert guard.hear_odometry("b", 19 * PERIOD)
    assert not guard.hear_odometry("b", PERIOD)
    assert guard.now == 19 * PERIOD
    assert guard.is_settled


def test_a_robot_is_stopped_when_its_commands_stop_and_not_before():
    guard, stops = Guard("abc", 0.5), []
    for index in range(1, 51):
        tick(guard, "abc")
        for agent in guard.timed_out():
            stops.append((agent, index))
            guard.hear_command(agent)  # the stop itself
        for agent in "ab" if index <= 10 else "b":
            guard.hear_command(agent)
    assert stops == [("a", 23), ("a", 36), ("a", 49)]  # 13 periods are the first 0.5 s or more


@pytest.mark.parametrize("seed", range(20))
def test_gazebo_never_leaves_a_slow_controller_behind_and_never_stalls(seed):
    chance, guard = random.Random(seed), Guard("ab", 0.5)
    for agent in "ab":
        guard.hear_command(agent)
    limit, seen = guard.grant(0.0), dict.fromkeys("ab", 0)
    turns = chance.choices(["gazebo", "a", "b"], [chance.uniform(1, 20) for _ in range(3)], k=3000)
    for turn in turns:  # no real time passes, so nothing is owed to impatience
        if turn == "gazebo" and guard.now + PERIOD <= limit:
            tick(guard, "ab")
        elif seen.get(turn, guard.now) < guard.now:
            seen[turn] = guard.now
            guard.hear_command(turn)
        if granted := guard.grant(0.0):
            assert granted > limit  # Gazebo takes a time that has passed as "run for ever"
            limit = granted
        assert guard.now - min(seen.values()) <= 2 * LEAD
        assert not guard.timed_out()
    assert guard.now > 50 * PERIOD


def test_a_dead_controller_holds_the_world_up_only_once():
    guard, wall, waits = Guard("a", 0.5), 0.0, 0
    guard.hear_command("a")
    limit, stops = guard.grant(wall), 0
    while guard.now < 100 * PERIOD:
        if guard.now + PERIOD <= limit:
            tick(guard, "a")
        else:
            wall, waits = wall + PATIENCE, waits + 1
        for agent in guard.timed_out():
            stops += 1
            guard.hear_command(agent)
        limit = guard.grant(wall) or limit
    assert (waits, stops) == (1, 7)


def test_a_contact_is_named_alike_from_either_side(yard):
    names = ["bob::base_footprint::bumper", "ann::left_wheel::tyre"]
    assert touching(yard, names) == touching(yard, names[::-1]) == ("ann", "bob")

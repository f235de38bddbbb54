"""A plan that passes close to rest asks for a turn that no base can make."""

import math
from dataclasses import replace

import numpy as np
import pytest

pytest.importorskip("mujoco")
pytest.importorskip("xacro")

from dpmtl_agent.base import PROFILES
from dpmtl_agent.calibration.pattern import pattern_for
from dpmtl_agent.pose import Pose
from dpmtl_agent.steering import CONTROL_PERIOD, Steering
from dpmtl_agent.tracking import Departure, demand
from dpmtl_cloud.missions import first_problem
from dpmtl_core.scenario_file import load_scenario
from dpmtl_sim.mujoco_base.fleet import Fleet

STEP = 3.0


def largest_error(least_speed, accel):
    """Sets off, brakes through `least_speed` at `accel` on each axis, and drives away again."""
    scenario, base = load_scenario("two_baxters"), PROFILES["baxter"]
    agent = scenario.agents["r1"]
    braking = np.array([-accel, accel])
    setting_off = least_speed / math.sqrt(2) / STEP - braking
    inputs = np.array([setting_off, [0, 0], braking, braking, [0, 0]])
    states = [np.zeros(4)]
    for push in inputs:
        states.append(advanced(states[-1], push))
    plan = replace(pattern_for(agent, base, 1.0, 3).plan, inputs=inputs, states=np.array(states))
    start = Pose(0.0, 0.0, math.atan2(*setting_off[::-1]))
    fleet = Fleet(replace(scenario, agents={"r1": agent}, walls=False), {"r1": start}, base)
    steering, waiting, largest = Steering(agent, base), [], 0.0
    while fleet.time < STEP * len(inputs):
        motion = fleet.world.motion("r1")
        departure = Departure.of(plan, STEP, fleet.time, motion.pose.state(motion.forward))
        largest = max(largest, math.hypot(*departure.error[:2]))
        wanted = demand(agent, plan, STEP, fleet.time, departure)
        waiting.append(
            steering.command(wanted, motion.pose.heading, motion.forward, CONTROL_PERIOD)
        )
        late = waiting[max(0, len(waiting) - 3)]  # as late as the pacer lets a command be
        fleet.command("r1", late.speed, late.turn_rate, fleet.time)
        for _ in range(round(1e9 * CONTROL_PERIOD / fleet.tick)):
            fleet.advance()
    return largest, agent.tracking_error


def advanced(state, push):
    return state + STEP * np.concatenate([state[2:] + push * STEP / 2, push])


@pytest.mark.slow
def test_the_baxter_takes_any_hairpin_within_its_tracking_error():
    hardest = first_problem(load_scenario("two_baxters")).bodies["r1"].input_high.max()
    for least_speed in np.arange(0.04, 0.16, 0.01):
        largest, allowed = largest_error(least_speed, hardest)
        assert largest < 0.75 * allowed, least_speed

"""One robot on a bench: its clock, odometry and messages are all given by hand."""

import math

import numpy as np
import pytest

from dpmtl_agent.ledger import Ledger
from dpmtl_agent.noise import SeededMechanism
from dpmtl_agent.robot import Robot
from dpmtl_agent.watchdog import Tolerances
from dpmtl_core.messages import InputPlan, MissionStatus, NoisyOutput, Phase
from dpmtl_core.scenario_file import parse_scenario

SCENARIO = parse_scenario(b"""
version: 1
step: 1
period: 2
warmup: 1
workspace: {x: [-9, 9], y: [-9, 9]}
agents:
  r1: {max_accel: 1, max_speed: 1.5, privacy: {epsilon: 1, delta: 0.05, adjacency: 0.2}}
spec: G[0,6] r1.x <= 9
guarantee: {probability: 0.9}
""")


class Bench:
    scenario = SCENARIO

    def __init__(self, mechanism=None, ledger=None, tick=0.1):
        mechanism = mechanism or SeededMechanism(1.0, np.random.default_rng(0))
        self.robot = Robot(SCENARIO, "run", "r1", mechanism, ledger or Ledger(), Tolerances())
        self.now, self.tick, self.sent = 100.0, tick, []

    @property
    def reports(self):
        return [message for _, message in self.sent if isinstance(message, NoisyOutput)]

    def wait(self, seconds, state=(0, 0, 0, 0)):
        for _ in range(round(seconds / self.tick)):
            self.sent += [(self.now, message) for message in self.robot.outgoing()]
            if state is not None:
                self.robot.sense(self.now, np.array(state, dtype=float))
            self.robot.tick(self.now)
            self.now = round(self.now + self.tick, 6)

    @staticmethod
    def plan(take_over=0, earlier=(), push=0.0):
        """At rest at the origin, then one push along x at the take-over."""
        inputs, states, system = np.zeros((6, 2)), np.zeros((7, 4)), SCENARIO.sampled["r1"]
        inputs[take_over, 0] = push
        for step in range(6):
            states[step + 1] = system.advance(states[step], states[step], inputs[step])
        margins = (np.full(size, 0.5) for size in (7, 7, 6, 6))
        fleet = f"{take_over}-{push}"
        return InputPlan(
            "run", SCENARIO.digest, "r1", fleet, take_over, earlier, inputs, states, *margins
        )

    @staticmethod
    def status(phase, start_time=math.nan, fleet="0-0.0", brake_times=()):
        return MissionStatus(
            "run",
            SCENARIO.digest,
            phase,
            fleet,
            start_time,
            np.array(brake_times),
            0,
            0.9,
            True,
            "",
            0,
            "optimal",
            0.0,
        )

    def start(self, state=(0, 0, 0, 0)):
        """Warm up and take a plan. The next tick but one is the mission's step 0."""
        self.wait(3 - self.tick, state)
        self.robot.receive(self.plan())
        self.robot.receive(self.status(Phase.RUNNING, 103.0))
        return self


@pytest.fixture
def bench():
    return Bench

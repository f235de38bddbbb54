"""One robot with two alternatives, and a cloud that tries to find out which is true."""

from dataclasses import replace

import numpy as np
import pytest

from dpmtl_agent.ledger import Ledger
from dpmtl_agent.noise import SeededMechanism
from dpmtl_agent.robot import Robot
from dpmtl_agent.watchdog import Tolerances
from dpmtl_core.errors import InputError
from dpmtl_core.messages import AgentState, Phase
from dpmtl_core.scenario_file import parse_scenario

STARTS = {"here": (0, 0, 0, 0), "there": (0, 4, 0, 0)}
LIST = b"r1: {alternatives: {here: {}, there: {start: [0, 4]}}, "


@pytest.fixture
def secretive(bench):
    scenario = parse_scenario(bench.scenario.source.replace(b"r1: {", LIST))

    class Secretive(bench):
        def __init__(self, secret):
            super().__init__()
            noise = SeededMechanism(1e-3, np.random.default_rng(0))
            self.robot = Robot(
                scenario, "run", "r1", noise, Ledger(), Tolerances(), top_speed=0.8, secret=secret
            )

        def both(self, take_over=0, earlier=(), push=0.0, shift=(0, 4, 0, 0)):
            """The first alternative stands still. The second gets the push."""
            other = self.plan(take_over, earlier, push)
            others = {"other_inputs": other.inputs, "other_states": other.states + shift}
            return replace(self.plan(take_over, earlier), scenario=scenario.digest, **others)

        def begin(self, state):
            self.wait(2.9, state)
            self.robot.receive(self.both())
            self.robot.receive(replace(self.status(Phase.RUNNING, 103.0), scenario=scenario.digest))
            self.wait(0.5, state)
            assert self.robot.state == AgentState.RUNNING

    return Secretive


@pytest.mark.parametrize("secret", ["", "dock"])
def test_a_robot_with_alternatives_needs_a_valid_secret(secretive, secret):
    with pytest.raises(InputError, match="here, there"):
        secretive(secret)


@pytest.mark.parametrize("secret", STARTS)
def test_it_reports_its_error_from_the_first_alternative(secretive, secret):
    rig, error = secretive(secret), np.array([0.1, -0.2, 0, 0])
    rig.begin(STARTS[secret] + error)
    rig.wait(2, STARTS[secret] + error)
    assert {one.step for one in rig.reports} == {-1, 0, 1, 2}
    assert all(one.output == pytest.approx(error, abs=0.005) for one in rig.reports)


TRICKS = {
    "over the limit of 1": lambda rig: rig.both(push=1.2),
    "(max_speed)": lambda rig: rig.both(push=0.9),
    "one path for each": lambda rig: replace(rig.plan(), scenario=rig.both().scenario),
    "do not follow from its inputs": lambda rig: replace(rig.both(), other_inputs=np.ones((6, 2))),
    "NaN": lambda rig: rig.both(shift=(0, np.nan, 0, 0)),
    "same correction": lambda rig: rig.both(shift=(0, 4.01, 0, 0)),
}


@pytest.mark.parametrize("secret", STARTS)
@pytest.mark.parametrize("reason", TRICKS)
def test_a_fault_in_one_alternative_is_refused_whichever_is_true(secretive, secret, reason):
    rig = secretive(secret)
    rig.wait(3, STARTS[secret])
    rig.robot.receive(TRICKS[reason](rig))
    assert reason in rig.robot.detail and rig.robot.state == AgentState.WAITING


@pytest.mark.parametrize("secret", STARTS)
def test_a_re_plan_may_neither_move_one_alternative_alone_nor_rewrite_its_past(secretive, secret):
    rig = secretive(secret)
    rig.begin(STARTS[secret])
    rig.robot.receive(rig.both(2, (0,), shift=(0.1, 4, 0, 0)))
    assert "does not follow from the plan that the robot runs" in rig.robot.detail
    nudged = rig.both(2, (0,))
    nudged.other_states[2:, 0] += 0.1
    rig.robot.receive(nudged)
    assert "same correction" in rig.robot.detail
    nudged.states[2:, 0] += 0.1
    rig.robot.receive(nudged)
    assert rig.robot.detail == ""


@pytest.mark.parametrize(("secret", "place"), [("here", "there"), ("there", "here")])
def test_on_the_wrong_dock_it_reports_nothing_until_it_is_moved(secretive, secret, place):
    rig = secretive(secret)
    rig.wait(4, STARTS[place])
    assert rig.reports == [] and "does not stand at the start" in rig.robot.detail
    rig.wait(3, STARTS[secret])
    assert {one.step for one in rig.reports} == {-1, 0} and rig.robot.detail == ""

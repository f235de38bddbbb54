"""What the margins allow a base, against bases that use all of it."""

import math
from pathlib import Path

import numpy as np
import pytest

from dpmtl.loop import simulate, simulation
from dpmtl.runs.summary import summarise
from dpmtl_cloud import margins, missions
from dpmtl_core.scenario_file import parse_scenario
from dpmtl_hub.kalman import Belief

SHARP_TURN = (Path(__file__).parents[1] / "misleading" / "sharp_turn.yaml").read_text()

# The gain is weak and the reports are nearly exact, so an estimate would narrow the tube.
DRIFTING = b"""
version: 1
step: 1
period: 6
workspace: {x: [-9, 9], y: [-9, 9]}
agents:
  r1:
    max_accel: 1
    process_noise: 0.001
    gain: {position: 0.01, velocity: 0.05}
    tracking_error: 0.2
    privacy: {epsilon: 1, delta: 1.0e-5, adjacency: 0.0001}
spec: G[0,10] r1.y >= -5
guarantee: {probability: 0.99}
"""


class Contrary:
    """Left of its model while the re-plan's reports are made, and right of it from then on."""

    def __init__(self, loop):
        self._loop, self._model = loop, loop.plants["r1"]
        self.advance = self._model.advance

    @property
    def state(self):
        time = self._loop.now - (self._loop.record.start_time or math.inf)
        offset = 0.199 * np.interp(time, [0, 1, 4, 6], [0, 1, 1, -1])
        return self._model.state + offset * np.eye(4)[1]


def against_a_contrary_base():
    loop = simulation(parse_scenario(DRIFTING), seed=0)
    loop.plants["r1"] = Contrary(loop)
    return loop.run()


def test_a_base_within_its_tracking_error_stays_in_the_tube_of_a_re_plan():
    record = against_a_contrary_base()
    assert record.completed and record.driven["r1"].take_over == 6


def test_it_would_not_if_the_re_plan_started_from_its_estimate(monkeypatch):
    monkeypatch.setattr(missions, "_unbiased", lambda _, covariances: covariances)
    record = against_a_contrary_base()
    assert record.driven["r1"].take_over == 6
    assert "r1 halted: it left its tube" in record.status.detail
    assert record.verdict().satisfied and not summarise(record)["satisfied"]


def test_a_base_with_no_allowance_is_re_planned_from_its_predicted_estimate():
    scenario = parse_scenario(DRIFTING.replace(b"tracking_error: 0.2", b"tracking_error: 0"))
    record, system = simulate(scenario, seed=0), scenario.sampled["r1"]
    estimate, plan = record.estimates["r1", 3], record.driven["r1"]  # 3 s before the take-over
    belief = Belief(estimate.state, estimate.covariance)
    for step in (3, 4, 5):
        belief = belief.predict(system, plan.states[step], plan.inputs[step])
    np.testing.assert_allclose(plan.states[6], belief.mean)
    tube = margins.allowances(scenario, {"r1": belief.covariance}, 6)["r1"].tube
    np.testing.assert_allclose(plan.position_margin[7:], tube.position[7:])


def on_wheels(source, seed=1):
    return summarise(simulate(parse_scenario(source.encode()), seed, 60, "unicycle"))


def test_a_turn_that_no_base_can_make_is_not_certified():
    assert on_wheels(SHARP_TURN)["phase"] == "no_plan"


def test_a_base_that_exceeds_its_velocity_error_is_stopped_and_the_guarantee_withdrawn():
    summary = on_wheels(
        SHARP_TURN.replace("tracking_error", "velocity_error: 0.01, tracking_error")
    )
    assert (summary["phase"], summary["guarantee_holds"]) == ("stopped", False)
    assert "left its tube in velocity" in summary["detail"]


def with_spec(spec, step):
    head = SHARP_TURN[: SHARP_TURN.index("spec:")].replace("step: 1.0", f"step: {step}")
    return f"{head}spec: {spec}\nguarantee: {{probability: 0.99}}"


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3))
def test_a_turn_with_time_for_the_assumed_velocity_error_holds_on_wheels(seed):
    spec = "G[1,1] r1.vx >= 0.2 & G[1,2] r1.vy <= 0.02 & G[3,3] r1.vy >= 0.2 & G[2,5] r1.vx <= 0.02"
    assert on_wheels(with_spec(spec, 3), seed)["satisfied"]


def test_a_velocity_that_the_formula_does_not_read_stops_nothing():
    assert on_wheels(with_spec("F[3,3] r1.y >= 2.3", 1))["satisfied"]

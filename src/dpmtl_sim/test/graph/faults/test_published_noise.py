"""What a listener on the public domain hears, against the simulator's true states."""

import numpy as np
import pytest
from scipy import stats

from dpmtl_core.messages import NoisyOutput
from dpmtl_core.monitor import Path
from dpmtl_core.scenario_file import parse_scenario
from dpmtl_sim.graph import up

# The noise is far larger than what the base moves between a measurement and its step.
SCENARIO = parse_scenario(b"""
version: 1
step: 0.25
period: 100
warmup: 30
end_at_rest: true
workspace: {x: [-4, 4], y: [-3, 3]}
agents:
  r1:
    start: [-2, 1]
    radius: 0.5
    max_accel: 0.3
    tracking_error: 0.3
    privacy: {epsilon: 1, delta: 1.0e-5, adjacency: 0.1}
spec: F[40,40] r1.x >= 0
guarantee: {probability: 0.999999}
""")
SIGMA = 0.3730632  # from dp_accounting


@pytest.mark.ros
def test_the_reports_on_the_wire_carry_noise_of_the_stated_sigma(new_run, probe):
    """With the real sampler, so each check fails by chance once in a million."""
    run = new_run(SCENARIO, speed=4.0)
    listener = probe(run.domains.public).listen_to(SCENARIO)
    with up.supervise(run) as supervisor:
        listener.status(lambda status: status.phase.is_over)
        summary = up.finish(run, supervisor)
    assert summary["completed"] and summary["private"]
    reports = {one.step: one for one in listener.of(NoisyOutput, "r1")}
    assert [one.sigma for one in reports.values()] == pytest.approx([SIGMA] * len(reports))
    steps = np.array(list(reports))
    rows = np.loadtxt(run.out / "trace.csv", delimiter=",", skiprows=1, usecols=(0, 2, 3, 4, 5))
    truth = Path(rows[:, 0], rows[:, 1:]).at(np.maximum(steps, 0) * SCENARIO.step)
    noise = (np.array([one.output for one in reports.values()]) - truth) / SIGMA
    assert stats.kstest(noise.ravel(), stats.norm.cdf).pvalue > 1e-6
    for part in (noise, noise[steps <= 0], noise[steps > 0], *noise.T):
        low, high = stats.chi2(part.size).interval(1 - 1e-6)
        assert part.size > 40 and low < (part**2).sum() < high

"""What the loop in one process publishes, against the true states that only the judge sees."""

import numpy as np
import pytest
from scipy import stats

from dpmtl.loop import simulate
from dpmtl_core.scenario_file import parse_scenario

SCENARIO = parse_scenario(b"""
version: 1
step: 1
period: 100
warmup: 40
workspace: {x: [-9, 9], y: [-9, 9]}
defaults: {max_accel: 1, start_sigma: 0.1, process_noise: 0.01}
agents:
  r1: {privacy: {epsilon: 1, delta: 1.0e-5, adjacency: 0.1}}
  r2: {start: [3, 0], privacy: {epsilon: 0.1, delta: 1.0e-5, adjacency: 0.1}}
spec: F[40,40] r1.y >= 5
guarantee: {probability: 0.999999}
""")
SIGMAS = {"r1": 0.3730632, "r2": 3.0749566}  # from dp_accounting


@pytest.mark.slow
@pytest.mark.parametrize("seed", [None, 1])
def test_each_robots_reports_carry_independent_noise_of_its_own_sigma(seed):
    """Each check fails by chance once in a million."""
    record, noises = simulate(SCENARIO, seed, time_limit=0.5), []
    assert record.completed and record.private == (seed is None)
    steps = np.arange(-40, 41)
    for name, path in record.trace().items():
        reports = [record.reports[name, step] for step in steps]
        assert [one.sigma for one in reports] == pytest.approx([SIGMAS[name]] * len(steps))
        noise = np.array([one.output for one in reports]) - path.at(np.maximum(steps, 0.0))
        noises.append(noise.ravel() / SIGMAS[name])
        for part in np.array_split(noises[-1], 2):  # standing, and driving
            low, high = stats.chi2(len(part)).interval(1 - 1e-6)
            assert low < part @ part < high
    assert stats.kstest(np.concatenate(noises), stats.norm.cdf).pvalue > 1e-6
    assert stats.pearsonr(*noises).pvalue > 1e-6

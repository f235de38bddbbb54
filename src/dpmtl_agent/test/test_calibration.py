"""The calibration's pattern and estimates. dpmtl_sim's tests drive it on a simulated base."""

import math

import numpy as np
import pytest

from dpmtl_agent.base import PROFILES
from dpmtl_agent.calibration.estimate import calibration_from
from dpmtl_agent.calibration.pattern import pattern_for
from dpmtl_core.monitor import Path
from dpmtl_core.scenario import Gain
from dpmtl_core.scenario_file import load_scenario

GAIN, STEP, LAP, LAPS = Gain(0.5, 1.4), 1.0, 17, 3


def synthetic_calibrations(noise, fault, runs):
    """Euler-Maruyama errors, with a push of size `fault` that is the same on every lap."""
    random, interval = np.random.default_rng(0), 0.01
    times = interval * np.arange(round(LAPS * LAP * STEP / interval) + 1)
    errors = np.zeros((len(times), runs, 4))
    for index, time in enumerate(times[:-1]):
        position, velocity = errors[index, :, :2], errors[index, :, 2:]
        push = fault * math.sin(4 * math.pi * time / (LAP * STEP))
        push = push - GAIN.position * position - GAIN.velocity * velocity
        kick = push * interval + noise * math.sqrt(interval) * random.normal(size=(runs, 2))
        errors[index + 1] = errors[index] + np.hstack([(velocity + kick / 2) * interval, kick])
    paths = (Path(times, errors[:, run]) for run in range(runs))
    return [calibration_from(path, GAIN, STEP, LAP * LAPS, LAPS) for path in paths]


@pytest.mark.parametrize("fault", [0.0, 0.2])
@pytest.mark.slow
def test_known_noise_is_recovered_whatever_repeats_on_each_lap(fault):
    results = synthetic_calibrations(0.01, fault, 200)
    assert np.mean([result.noise for result in results]) == pytest.approx(0.01, rel=0.03)
    assert 0.9 < np.mean([result.process_noise >= 0.01 for result in results]) < 0.99


def test_a_repeated_fault_is_tracking_error_and_not_noise():
    (result,) = synthetic_calibrations(0.0, 0.1, 1)
    rate = 4 * math.pi / (LAP * STEP)
    amplitude = math.hypot(0.1, 0.1) / abs(GAIN.position - rate**2 + 1j * GAIN.velocity * rate)
    assert amplitude <= result.largest_error < 1.5 * amplitude < result.tracking_error
    assert result.process_noise < 1e-4


@pytest.mark.parametrize("size", [0.2, 1.0, 10.0])
@pytest.mark.parametrize("name", ["two_baxters", "two_turtlebots"])
def test_the_pattern_keeps_to_its_square_and_the_agents_limits(name, size):
    agent = load_scenario(name).agents["r1"]
    pattern = pattern_for(agent, PROFILES["baxter"], size, 2)
    plan, times = pattern.plan, np.linspace(0, pattern.duration, 2000)
    states = np.array([plan.nominal(*plan.locate(time, pattern.step)) for time in times])
    assert -1e-9 <= states[:, :2].min() < states[:, :2].max() <= pattern.side + 1e-9 <= size + 2e-9
    assert np.linalg.norm(states[:, 2:], axis=1).max() < agent.max_speed
    assert np.abs(plan.inputs).max() < agent.max_accel
    assert states[-1] == pytest.approx(np.zeros(4))


def test_the_velocity_error_is_measured_apart_from_the_position_error():
    times = np.linspace(0, LAP * LAPS * STEP, 5000)
    angles = 2.0 * times
    circling = 0.05 * np.column_stack(
        [np.cos(angles), np.sin(angles), -2 * np.sin(angles), 2 * np.cos(angles)]
    )
    result = calibration_from(Path(times, circling), GAIN, STEP, LAP * LAPS, LAPS)
    assert (result.largest_error, result.largest_velocity_error) == pytest.approx((0.05, 0.1))
    assert result.velocity_error == pytest.approx(0.15)

"""The three figures, from the error x − x* over equal laps."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import chdtri

from dpmtl_core.linear import planar_robot
from dpmtl_core.monitor import Path
from dpmtl_core.scenario import Gain

CONFIDENCE = 0.95
SAFETY_FACTOR = 1.5
"""A mission holds manoeuvres that the pattern lacks."""


@dataclass(frozen=True)
class Calibration:
    """What a drive measured, and what to write in the scenario."""

    largest_error: float
    """Metres from the pattern."""
    noise: float
    """The estimate of the paper's b."""
    tracking_error: float
    """`largest_error` times `SAFETY_FACTOR`."""
    process_noise: float
    """The upper bound on b, at `CONFIDENCE`."""
    largest_velocity_error: float
    """m/s from the pattern's velocity."""
    velocity_error: float
    """`largest_velocity_error` times `SAFETY_FACTOR`."""


def calibration_from(errors: Path, gain: Gain, step: float, steps: int, laps: int) -> Calibration:
    """From errors that cover `laps` equal laps, of `steps` steps together.

    Under the model, w[k] = e[k+1] − Φe[k] is N(0, b²W₁). What a base does wrong in the same way
    on each lap is not noise, so each step's mean over the laps is taken out. The rest, whitened
    by W₁, is b² times a χ². The first lap is left out of this: it starts from another heading.
    """
    unit = planar_robot(1.0, gain.position, gain.velocity).sampled(step)
    sampled = errors.at(step * np.arange(steps + 1.0))
    pushes = (sampled[1:] - sampled[:-1] @ unit.error_transition.T).reshape(laps, -1, 4)[1:]
    varying = (pushes - pushes.mean(axis=0)).reshape(-1, 4)
    squares = float(np.sum(varying.T * np.linalg.solve(unit.process_covariance, varying.T)))
    freedom = pushes[1:].size
    largest = float(np.linalg.norm(errors.states[:, :2], axis=1).max())
    fastest = float(np.linalg.norm(errors.states[:, 2:], axis=1).max())
    return Calibration(
        largest_error=largest,
        noise=math.sqrt(squares / freedom),
        tracking_error=SAFETY_FACTOR * largest,
        process_noise=math.sqrt(squares / chdtri(freedom, CONFIDENCE)),
        largest_velocity_error=fastest,
        velocity_error=SAFETY_FACTOR * fastest,
    )

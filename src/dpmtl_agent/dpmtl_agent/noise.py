"""The Gaussian mechanism: the only way from the true state to a report."""

from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike

from dpmtl_core.arrays import Array
from dpmtl_core.errors import InputError


class Mechanism(Protocol):
    """Adds N(0, σ²) to each coordinate."""

    sigma: float
    seeded: bool

    def __call__(self, state: Array) -> Array:
        """One release."""


class PrivateMechanism:
    """OpenDP's sampler, on system entropy. It takes no seed.

    A floating-point Gaussian added to a float leaves gaps in the set of possible sums, and they
    betray the addend. OpenDP adds an exact discrete Gaussian on the lattice of the finest float
    spacing and only then rounds, which is post-processing.

    The whole run is one release of the stacked states, whose ℓ2 sensitivity is the adjacency. So
    σ does not grow with the number of steps, provided that no step is released twice.
    """

    seeded = False

    def __init__(self, sigma: float) -> None:
        import opendp.prelude as dp  # slow to import, and a seeded simulation does without it

        if not 0 <= sigma < np.inf:
            raise InputError(f"sigma must be a finite number, 0 or more, not {sigma:g}")
        dp.enable_features("contrib")
        self.sigma = sigma = float(sigma)
        states = dp.vector_domain(dp.atom_domain(T=float, nan=False))
        self._measurement = dp.m.make_gaussian(states, dp.l2_distance(T=float), scale=sigma)

    def __call__(self, state: ArrayLike) -> Array:
        """One release, in the shape of `state`."""
        values = _finite(state)
        return np.reshape(self._measurement(values.ravel().tolist()), values.shape)


class SeededMechanism:
    """Repeatable noise for simulations. Whoever knows the seed can take it off: not private."""

    seeded = True

    def __init__(self, sigma: float, generator: np.random.Generator) -> None:
        self.sigma = sigma
        self._generator = generator

    def __call__(self, state: ArrayLike) -> Array:
        """One release."""
        values = _finite(state)
        return values + self._generator.normal(0.0, self.sigma, values.shape)


def _finite(state: ArrayLike) -> Array:
    """OpenDP would take NaN for 0. The error quotes no value, since the values are the secret."""
    try:
        values = np.asarray(state, dtype=float)
        if np.isfinite(values).all():
            return values
    except (TypeError, ValueError):
        pass
    raise InputError("nothing was released: the state must be finite numbers, with no NaN")

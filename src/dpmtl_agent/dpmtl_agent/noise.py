"""The Gaussian mechanism: the only way from the true state to a report."""

from typing import Protocol

import numpy as np

from dpmtl_core.arrays import Array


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

        dp.enable_features("contrib")
        self.sigma = sigma
        states = dp.vector_domain(dp.atom_domain(T=float, nan=False))
        self._measurement = dp.m.make_gaussian(states, dp.l2_distance(T=float), scale=sigma)

    def __call__(self, state: Array) -> Array:
        """One release."""
        return np.array(self._measurement(state.tolist()))


class SeededMechanism:
    """Repeatable noise for simulations. Whoever knows the seed can take it off: not private."""

    seeded = True

    def __init__(self, sigma: float, generator: np.random.Generator) -> None:
        self.sigma = sigma
        self._generator = generator

    def __call__(self, state: Array) -> Array:
        """One release."""
        return state + self._generator.normal(0.0, self.sigma, len(state))

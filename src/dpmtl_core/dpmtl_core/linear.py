"""Linear systems, dx = (Ax + Bu)dt + Υdw with y = Cx, and their exact discretisation."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.linalg import expm

from dpmtl_core.arrays import Array
from dpmtl_core.errors import InputError
from dpmtl_core.units import fastest_rate, propagated


@dataclass(frozen=True, eq=False)
class LinearSystem:
    """One agent under the feedback u = u* + K(x − x*), where (x*, u*) is its plan."""

    dynamics: Array
    """A"""
    input_matrix: Array
    """B"""
    output_matrix: Array
    """C"""
    diffusion: Array
    """Υ"""
    gain: Array
    """K"""

    def __post_init__(self) -> None:
        named = {"A": "dynamics", "B": "input_matrix", "C": "output_matrix", "Υ": "diffusion"}
        for symbol, name in (named | {"K": "gain"}).items():
            matrix = np.asarray(getattr(self, name), dtype=float)
            if matrix.ndim != 2 or not matrix.size or not np.isfinite(matrix).all():
                raise InputError(f"{name} ({symbol}) must be a matrix of finite numbers")
            object.__setattr__(self, name, matrix)
        states, inputs = len(self.dynamics), self.input_matrix.shape[1]
        for name, shape in {
            "dynamics": (states, states),
            "input_matrix": (states, inputs),
            "output_matrix": (len(self.output_matrix), states),
            "diffusion": (states, self.diffusion.shape[1]),
            "gain": (inputs, states),
        }.items():
            if getattr(self, name).shape != shape:
                raise InputError(f"{name} must have shape {shape}, not {getattr(self, name).shape}")

    @cached_property
    def closed_loop(self) -> Array:
        """A + BK, which the error x − x* follows."""
        return self.dynamics + self.input_matrix @ self.gain

    def sampled(self, step: float) -> "SampledSystem":
        """The exact model at intervals of `step` seconds, with u* held in each."""
        states, inputs = self.input_matrix.shape
        block = np.zeros((states + inputs, states + inputs))
        block[:states] = np.hstack([self.dynamics, self.input_matrix])
        held = _exponential(block * step)[:states]
        error, noise = discretise_noise(self.closed_loop, self.diffusion, step)
        return SampledSystem(held[:, :states], held[:, states:], self.output_matrix, error, noise)


@dataclass(frozen=True, eq=False)
class SampledSystem:
    """x*[k+1] = Āx*[k] + B̄u*[k] for the plan, and e[k+1] = Φe[k] + w[k] for the error x − x*."""

    transition: Array
    """Ā"""
    input_matrix: Array
    """B̄"""
    output_matrix: Array
    """C"""
    error_transition: Array
    """Φ = exp((A + BK)·step)"""
    process_covariance: Array
    """W, the covariance of w[k]"""

    def advance(self, state: Array, nominal: Array, nominal_input: Array) -> Array:
        """The expected state one step later, when the agent follows `nominal`."""
        planned = self.transition @ nominal + self.input_matrix @ nominal_input
        return planned + self.error_transition @ (state - nominal)


def discretise_noise(dynamics: Array, diffusion: Array, step: float) -> tuple[Array, Array]:
    """exp(A·step) and W = ∫ exp(At) ΥΥᵀ exp(At)ᵀ dt.

    Van Loan's block exponential holds exp(−At), which overflows for a stiff A. So it is taken
    over a short interval, which is then doubled.
    """
    size = len(dynamics)
    doublings = max(0, math.ceil(math.log2(max(fastest_rate(dynamics) * step, 1.0))))
    block = np.block([[-dynamics, diffusion @ diffusion.T], [np.zeros_like(dynamics), dynamics.T]])
    exponential = _exponential(block * step / 2**doublings)
    transition = exponential[size:, size:].T
    covariance = transition @ exponential[:size, size:]
    for _ in range(doublings):
        covariance = transition @ covariance @ transition.T + covariance
        transition = transition @ transition
    return transition, (covariance + covariance.T) / 2


def _exponential(matrix: Array) -> Array:
    """exp(M), taken in units in which no entry is so large that its rounding swamps the others."""
    scales = propagated(np.ones(len(matrix)), matrix, max(fastest_rate(matrix), 1.0))
    scales = 2 ** np.round(np.log2(scales))  # these scale without rounding
    ratios = scales[:, np.newaxis] / scales
    return np.asarray(expm(matrix / ratios) * ratios)


def planar_robot(process_noise: float, position_gain: float, velocity_gain: float) -> LinearSystem:
    """The feedback-linearised robot: a double integrator on each axis, state (x, y, vx, vy)."""
    axes = np.eye(2)
    acceleration = np.kron([[0.0], [1.0]], axes)
    return LinearSystem(
        dynamics=np.kron([[0.0, 1.0], [0.0, 0.0]], axes),
        input_matrix=acceleration,
        output_matrix=np.eye(4),
        diffusion=process_noise * acceleration,
        gain=np.kron([[-position_gain, -velocity_gain]], axes),
    )

"""The paper's stochastic control bisimulation function, its error bounds and its Theorem 1."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import linalg

from dpmtl_core.arrays import Array
from dpmtl_core.covariance import steady_state
from dpmtl_core.errors import InputError
from dpmtl_core.linear import LinearSystem
from dpmtl_core.privacy import Privacy
from dpmtl_core.units import fastest_rate, propagated

_TOLERANCE = 1e-9  # of the closed loop's fastest rate
_LOPSIDED = 100.0  # the ratio between two states' scales from which M is sought in other units


@dataclass(frozen=True, eq=False)
class Bisimulation:
    """φ(x, x̃) = (x − x̃)ᵀM(x − x̃), with (A + BK)ᵀM + M(A + BK) + μM ⪯ 0."""

    metric: Array
    """M, scaled so that its least eigenvalue is 1."""
    decay: float
    """μ, the largest that the inequality allows."""
    growth: float
    """α = tr(ΥᵀMΥ)"""

    def __call__(self, state: Array, other: Array) -> float:
        """φ(state, other)"""
        return float((state - other) @ self.metric @ (state - other))


def bisimulation(system: LinearSystem) -> Bisimulation:
    """M = I where that works, as in the paper, and else from the Lyapunov equation."""
    loop = system.closed_loop
    rate = fastest_rate(loop)
    tolerance = _TOLERANCE * rate
    metric: Array = np.eye(len(loop))
    decay = _decay(loop, metric)
    if decay < -tolerance:
        scales = propagated(np.ones(len(loop)), loop, rate or 1.0)
        scales = scales if scales.max() > _LOPSIDED else np.ones(len(loop))
        loop = loop * scales / scales[:, np.newaxis]
        metric = _lyapunov_metric(loop, tolerance)
        if np.linalg.cond(metric) > 1e12 or (decay := _decay(loop, metric)) < -tolerance:
            raise InputError(
                "no bisimulation function exists: under this gain the error x − x* can grow "
                "without bound; choose a stabilising gain"
            )
        metric = metric / np.outer(scales, scales)
        metric = metric / _least_eigenvalue(metric)
    growth = float(np.trace(system.diffusion.T @ metric @ system.diffusion))
    return Bisimulation(metric, max(0.0, decay), growth)


def _least_eigenvalue(metric: Array) -> float:
    """From the largest of M⁻¹, which rounding cannot lose however unlike the states' units are."""
    try:
        factor = np.linalg.cholesky(metric)
    except np.linalg.LinAlgError:  # M is singular
        return 0.0
    inverse = linalg.solve_triangular(factor, np.eye(len(metric)), lower=True)
    return float(np.linalg.norm(inverse, 2)) ** -2


def _decay(loop: Array, metric: Array) -> float:
    return -float(linalg.eigh(loop.T @ metric + metric @ loop, metric, eigvals_only=True)[-1])


def _lyapunov_metric(loop: Array, tolerance: float) -> Array:
    """Lyapunov's equation on the modes that decay; unit eigenvectors for those that do not."""
    form, basis, stable = linalg.schur(loop, sort=lambda real, _: real < -tolerance)
    first, rest = slice(stable), slice(stable, None)
    blocks, decouple = [], np.eye(len(loop))
    if stable > 0:
        blocks.append(linalg.solve_continuous_lyapunov(form[first, first].T, -np.eye(stable)))
    if stable < len(loop):
        modes = np.linalg.pinv(np.linalg.eig(form[rest, rest])[1])
        blocks.append((modes.conj().T @ modes).real)
    if len(blocks) == 2:
        coupling = linalg.solve_sylvester(form[first, first], -form[rest, rest], form[first, rest])
        decouple[first, rest] = coupling
    change = decouple @ basis.T
    metric = change.T @ linalg.block_diag(*blocks) @ change
    return np.asarray((metric + metric.T) / 2)


def stabilising_gain(dynamics: Array, input_matrix: Array, effort_weight: float = 1.0) -> Array:
    """A K that makes A + BK Hurwitz: the regulator for the cost ∫ |x|² + effort_weight·|u|² dt."""
    dynamics, input_matrix = np.asarray(dynamics, float), np.asarray(input_matrix, float)
    states, inputs = input_matrix.shape
    try:
        weights = np.eye(states), effort_weight * np.eye(inputs)
        value = linalg.solve_continuous_are(dynamics, input_matrix, *weights)
    except (linalg.LinAlgError, ValueError) as error:
        raise InputError(f"(A, B) cannot be stabilised: {error}") from error
    return np.asarray(-input_matrix.T @ value / effort_weight)


def output_sigma(system: LinearSystem, privacy: Privacy) -> float:
    """The noise on each output, for the sensitivity ‖C‖ν."""
    return privacy.sigma(float(np.linalg.norm(system.output_matrix, 2)))


def mse_bounds(
    system: LinearSystem, step: float, levels: Sequence[Privacy], metric: Array | None = None
) -> tuple[float, float]:
    """The paper's Lemma 3: bounds on E[(x − x̂)ᵀM(x − x̂)] in steady state, M = I by default.

    σ falls as ε or δ grows, so the two ends of a range of `levels` stand for all of it.
    """
    sampled = system.sampled(step)
    traces = [np.trace(steady_state(sampled, output_sigma(system, level))) for level in levels]
    metric = np.eye(1) if metric is None else np.asarray(metric, dtype=float)
    most = np.linalg.eigvalsh(metric)[-1]
    return _least_eigenvalue(metric) * float(min(traces)), float(most * max(traces))


@dataclass(frozen=True)
class TheoremOne:
    """With probability γη or more, the stacked error of all agents stays below `margin`."""

    beta: float
    """β = tr(MΣ) / (1 − γ)"""
    alpha: float
    """α = tr(ΥᵀMΥ)"""
    margin: float
    """β̂ = (√β + √(αt / (1 − η))) / √λ_min(M). The paper's ‖M‖ is right only for M = cI."""


def theorem_one(
    functions: Sequence[Bisimulation],
    covariances: Sequence[Array],
    seconds: float,
    gamma: float,
    eta: float,
) -> TheoremOne:
    """The margin for a plan of `seconds` that starts from estimates with these covariances."""
    pairs = zip(functions, covariances, strict=True)
    beta = sum(float(np.trace(one.metric @ covariance)) for one, covariance in pairs) / (1 - gamma)
    alpha = sum(one.growth for one in functions)
    least = min(_least_eigenvalue(one.metric) for one in functions)
    radius = math.sqrt(beta) + math.sqrt(alpha * seconds / (1 - eta))
    return TheoremOne(beta, alpha, radius / math.sqrt(least))

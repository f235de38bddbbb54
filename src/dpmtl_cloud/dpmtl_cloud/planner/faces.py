"""Atoms and their negations as half-spaces, such that whatever meets those meets the literal."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import lru_cache

import highspy
import numpy as np

from dpmtl_cloud.planner.circuit import SLACK
from dpmtl_core import formula as f
from dpmtl_core.arrays import Array
from dpmtl_core.geometry import Region

SIDES_OF_A_DISC = 8
"""Two robots are kept apart along one of this many directions."""

SIDES_IN_A_DISC = 16
"""Corners of the polygon that stands for a disc which a point must stay inside."""


@dataclass(frozen=True, eq=False)
class Faces:
    """Half-spaces Σ directions[agent][i]·state ≥ offsets[i]: `every` one of them, or else some."""

    directions: Mapping[str, Array]
    offsets: Array
    every: bool
    room: float = math.inf
    """No point meets every one of them by more than this."""


def faces_of(
    atom: f.Inside | f.Collide | f.HalfSpace,
    holds: bool,
    starts: Mapping[str, Array],
    first_margin: Callable[[Faces], Array],
) -> Faces:
    """The half-spaces for `atom` being true or false, given the states and margins at step 0."""
    if isinstance(atom, f.HalfSpace):
        sign = 1.0 if holds else -1.0
        weights: dict[str, Array] = {
            agent: np.zeros((1, len(starts[agent]))) for agent, _, _ in atom.terms
        }
        for agent, index, coefficient in atom.terms:
            weights[agent][0, index] += sign * coefficient
        return Faces(weights, np.array([sign * atom.bound]), every=True)
    # A collision is the first robot's position, relative to the second's, being near the origin.
    if isinstance(atom, f.Inside):
        signs, corners, reach = {atom.agent: 1.0}, atom.region.corners, atom.reach
        normals, offsets = (_within if holds else _beyond)(atom.region, reach)
    else:
        signs, corners, reach = (
            {atom.first: 1.0, atom.second: -1.0},
            np.zeros((1, 2)),
            atom.distance,
        )
        normals, offset = inside_a_disc() if holds else (_AROUND_A_DISC, 1.0)
        offsets = np.full(len(normals), offset * reach)

    def faces(normals: Array, offsets: Array, room: float = math.inf) -> Faces:
        directions = {name: _widened(signs[name] * normals, len(starts[name])) for name in signs}
        return Faces(directions, offsets, holds, room)

    if holds:
        room = inradius(atom.region) + reach if isinstance(atom, f.Inside) else -offsets[0]
        return faces(normals, offsets, room)
    fixed, start = faces(normals, offsets), sum(signs[name] * starts[name][:2] for name in signs)
    away = min(start - corners, key=lambda one: math.hypot(*one))
    if (normals @ start >= offsets + first_margin(fixed)[0] + 2 * SLACK).any() or not away.any():
        return fixed
    # The start is in a corner that the fixed directions cut off, so its own direction is added.
    away = away / math.hypot(*away)
    return faces(np.vstack([normals, away]), np.append(offsets, (corners @ away).max() + reach))


@lru_cache(maxsize=256)
def inradius(region: Region) -> float:
    """The radius of the largest disc in the region."""
    program = highspy.Highs()
    program.silent()
    x, y, radius = (program.addVariable(lb=-highspy.kHighsInf) for _ in range(3))
    offsets = region.offsets - region.normals @ region.corners[0]
    for (across, up), offset in zip(
        region.normals.round(8).tolist(), offsets.tolist(), strict=True
    ):
        program.addConstr(across * x + up * y + radius <= offset)
    program.maximize(radius)
    return float(program.val(radius))


def inside_a_disc() -> tuple[Array, float]:
    """(normals, offset): `normals @ p >= offset` puts p in the unit disc; corners on the axes."""
    half = math.pi / SIDES_IN_A_DISC
    return _unit(half + 2 * half * np.arange(SIDES_IN_A_DISC)), -math.cos(half)


def _widened(normals: Array, size: int) -> Array:
    """Directions in the plane as directions in the space of states."""
    directions = np.zeros((len(normals), size))
    directions[:, :2] = normals
    return directions


def _unit(angles: Array) -> Array:
    vectors = np.column_stack([np.cos(angles), np.sin(angles)])
    return np.where(np.abs(vectors) < 1e-12, 0.0, vectors)


_AROUND_A_DISC = _unit(2 * math.pi / SIDES_OF_A_DISC * np.arange(SIDES_OF_A_DISC))


def _corners(region: Region) -> list[tuple[Array, float, float]]:
    """Each corner, the angle of the normal before it, and how far the normal turns there."""
    angles = np.arctan2(region.normals[:, 1], region.normals[:, 0])
    before = np.roll(angles, 1)
    return list(zip(region.corners, before, (angles - before) % (2 * math.pi), strict=True))


@lru_cache(maxsize=256)
def _within(region: Region, reach: float) -> tuple[Array, Array]:
    """The region grown by `reach`, with chords in place of the arcs at its corners."""
    normals, offsets = [region.normals], [region.offsets + reach]
    for corner, angle, turn in _corners(region) if reach > 0 else ():
        chords = math.ceil(turn * SIDES_IN_A_DISC / (2 * math.pi) - 1e-9)
        normals.append(_unit(angle + turn * (np.arange(chords) + 0.5) / chords))
        offsets.append(normals[-1] @ corner + reach * math.cos(turn / chords / 2))
    return -np.vstack(normals), -np.concatenate(offsets)


@lru_cache(maxsize=256)
def _beyond(region: Region, reach: float) -> tuple[Array, Array]:
    """The region's faces, and one across each acute corner, where two moved faces meet far out."""
    normals, offsets = [region.normals], [region.offsets]
    for corner, angle, turn in _corners(region):
        if turn > math.pi / 2 + 1e-6:
            normals.append(_unit(np.array([angle + turn / 2])))
            offsets.append(normals[-1] @ corner)
    return np.vstack(normals), np.concatenate(offsets) + reach

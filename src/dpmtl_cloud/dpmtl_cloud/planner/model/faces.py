"""Atoms and their negations as half-spaces, such that whatever meets those meets the literal."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache

import highspy
import numpy as np

from dpmtl_cloud.planner.budget import Budget
from dpmtl_cloud.planner.geometry.paths import Paths, widened
from dpmtl_cloud.planner.geometry.shapes import separation
from dpmtl_cloud.planner.highs import new_highs, run
from dpmtl_core import formula as f
from dpmtl_core.arrays import Array, Ids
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


def faces_of(atom: f.Predicate, holds: bool, sizes: Mapping[str, int]) -> Faces:
    """The half-spaces for `atom` being true or false, for states of these sizes."""
    if isinstance(atom, f.HalfSpace):
        sign = 1.0 if holds else -1.0
        weights = {agent: np.zeros((1, sizes[agent])) for agent in atom.agents}
        for agent, index, coefficient in atom.terms:
            weights[agent][0, index] += sign * coefficient
        return Faces(weights, np.array([sign * atom.bound]), every=True)
    near, room = f.nearness(atom), math.inf
    if isinstance(atom, f.Inside) and len(near.corners) > 1:
        normals, offsets = (_within if holds else _beyond)(atom.region, near.reach)
        room = inradius(atom.region) + near.reach if holds else room
    else:
        normals, offset = inside_a_disc() if holds else (_AROUND_A_DISC, 1.0)
        offsets = normals @ near.corners[0] + offset * near.reach
        room = -offset * near.reach if holds else room
    directions = {
        name: widened(sign * normals, sizes[name], near.index) for name, sign in near.signs.items()
    }
    return Faces(directions, offsets, holds, room)


def own_face(
    paths: Paths, atom: f.Predicate, tracks: Mapping[str, int], slots: Ids
) -> tuple[dict[str, Array], Array]:
    """For each slot, the half-space outside the atom that suits the paths best, with its margin."""
    assert not isinstance(atom, f.HalfSpace)
    near, size = f.nearness(atom), paths.triangles.shape[-1]
    _, normals, offsets = separation(near.point(paths.at(tracks, slots)), near.corners)
    ways = {name: widened(sign * normals, size, near.index) for name, sign in near.signs.items()}
    margins = paths.margins(dict.fromkeys(ways, np.eye(1, 4, near.index)), tracks, slots)
    return ways, offsets + near.reach + margins[:, 0]


@lru_cache(maxsize=256)
def inradius(region: Region) -> float:
    """The radius of the largest disc in the region."""
    program = new_highs({})
    x, y, radius = (program.addVariable(lb=-highspy.kHighsInf) for _ in range(3))
    offsets = region.offsets - region.normals @ region.corners[0]
    for (across, up), offset in zip(
        region.normals.round(8).tolist(), offsets.tolist(), strict=True
    ):
        program.addConstr(across * x + up * y + radius <= offset)
    program.changeColCost(radius.index, -1.0)
    run(program, Budget(math.inf))
    return float(program.val(radius))


def inside_a_disc() -> tuple[Array, float]:
    """(normals, offset): `normals @ p >= offset` puts p in the unit disc; corners on the axes."""
    half = math.pi / SIDES_IN_A_DISC
    return _unit(half + 2 * half * np.arange(SIDES_IN_A_DISC)), -math.cos(half)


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

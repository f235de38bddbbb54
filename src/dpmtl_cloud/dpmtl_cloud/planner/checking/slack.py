"""By how much a formula holds for every state in the tubes. This is geometry, with no model."""

import math

import numpy as np

from dpmtl_cloud.planner.geometry.paths import MOST_MIXED, Paths, slots_of, widened
from dpmtl_cloud.planner.geometry.shapes import separation
from dpmtl_core import formula as f
from dpmtl_core import normal_form as n
from dpmtl_core.arrays import Array, Ids
from dpmtl_core.geometry import outward_normals
from dpmtl_core.robustness import depth, signal

ROUNDING = 1e-9
"""By how much a value that no input can change may fall short."""

_DIRECTIONS = 128


def bare_slack(literal: n.Literal, triangles: dict[str, Array]) -> Array:
    """By how much the literal holds all over each of the triangles, with no margin."""
    atom = literal.atom
    if literal.holds or isinstance(atom, f.HalfSpace):
        return np.asarray((depth(atom, triangles) * (1 if literal.holds else -1)).min(axis=1))
    near = f.nearness(atom)
    return separation(near.point(triangles), near.corners).gap - near.reach


def slack(paths: Paths, literal: n.Literal, slots: Ids, mixed: bool) -> Array:
    """The same beyond the margins, and if `mixed`, whichever agents keep their previous tracks."""
    atom = literal.atom
    if mixed and paths.past and len(atom.agents) > MOST_MIXED:
        return np.where(slots < paths.past, slack(paths, literal, slots, False), -np.inf)
    least = np.full(len(slots), np.inf)
    for tracks in paths.mixes(atom.agents, mixed):
        if isinstance(atom, f.HalfSpace):
            ways = {name: np.zeros((1, paths.triangles.shape[-1])) for name in tracks}
            for name, index, weight in atom.terms:
                ways[name][0, index] += weight * (1 if literal.holds else -1)
        elif paths.are_round:
            ways = dict.fromkeys(tracks, np.eye(1, 4, f.nearness(atom).index))
        else:
            least = np.minimum(least, _directional(paths, atom, literal.holds, tracks, slots))
            continue
        margins = paths.margins(ways, tracks, slots)[:, 0]
        triangles = paths.at(tracks, slots)
        if literal.holds and not (slots % 2).any():  # at an instant the three points are one
            triangles = {name: one[:, :1] for name, one in triangles.items()}
        least = np.minimum(least, bare_slack(literal, triangles) - margins)
    return least


def _directional(
    paths: Paths,
    atom: f.Inside | f.Collide | f.Slow,
    holds: bool,
    tracks: dict[str, int],
    slots: Ids,
) -> Array:
    """For tubes that are not round: by support functions, in many directions."""
    near = f.nearness(atom)
    points = near.point(paths.at(tracks, slots))
    ways = [outward_normals(near.corners)] if len(near.corners) > 1 else []
    if near.reach or not (holds and ways):
        angles = np.linspace(0, 2 * math.pi, _DIRECTIONS, endpoint=False)
        ways.append(np.column_stack([np.cos(angles), np.sin(angles)]))
    normals, size = np.vstack(ways), paths.triangles.shape[-1]
    # To be inside, a point must be in a polygon whose corners are on the rounded outline.
    reach = near.reach * (math.cos(math.pi / _DIRECTIONS) if holds else 1)
    beyond = points @ normals.T - (near.corners @ normals.T).max(axis=0) - reach
    sign = -1 if holds else 1
    whole = {
        who: widened(sign * one * normals, size, near.index) for who, one in near.signs.items()
    }
    values = (sign * beyond).min(axis=1) - paths.margins(whole, tracks, slots)
    return np.asarray(values.min(axis=1) if holds else values.max(axis=1))


class Slacks:
    """The leaves for `robustness.signal`. Each literal is worked out once."""

    def __init__(self, paths: Paths, mixed: bool) -> None:
        self.paths, self.mixed = paths, mixed
        self._known: dict[tuple[n.Literal, bool], tuple[range, Array]] = {}

    def __call__(self, leaf: n.Literal | n.Throughout, steps: range) -> Array:
        """The leaf's slack at these steps."""
        if isinstance(leaf, n.Throughout):
            return signal(leaf.operand, steps, self.between)
        return self._of(leaf, False, steps)

    def between(self, leaf: n.Literal | n.Throughout, steps: range) -> Array:
        """The leaves within a `Throughout`."""
        assert isinstance(leaf, n.Literal)
        return self._of(leaf, True, steps)

    def _of(self, literal: n.Literal, between: bool, steps: range) -> Array:
        span, values = self._known.get((literal, between), (steps, None))
        if values is None or steps.start < span.start or steps.stop > span.stop:
            span = range(min(span.start, steps.start), max(span.stop, steps.stop))
            values = self.measure(literal, slots_of(span, between))
            self._known[literal, between] = span, values
        return values[steps.start - span.start : steps.stop - span.start]

    def measure(self, literal: n.Literal, slots: Ids) -> Array:
        """See `slack`."""
        return slack(self.paths, literal, slots, self.mixed)

"""A witness: the literals, and the slots, by which some paths meet their tasks.

Any other paths that keep those literals in those slots meet the tasks too. Where the paths fail a
task, the witness names the way of meeting it that they come nearest to.
"""

import random
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from dpmtl_cloud.planner.checking.slack import ROUNDING, Slacks
from dpmtl_cloud.planner.geometry.paths import Paths
from dpmtl_cloud.planner.specification import Clause
from dpmtl_core import formula as f
from dpmtl_core import normal_form as n
from dpmtl_core.arrays import Array, Ids, Mask
from dpmtl_core.robustness import Leaves, options, signal

_NEARLY = -1e-3


@dataclass(frozen=True, eq=False)
class Duty:
    """A literal that must hold in some slots."""

    literal: n.Literal
    slots: Ids
    mixed: bool
    """It must hold whichever of its agents stay on their previous tracks."""


def is_about_place(atom: f.Predicate) -> bool:
    """Whether it reads the position of one robot, and nothing else."""
    if isinstance(atom, f.HalfSpace):
        return len(atom.agents) == 1 and all(index < 2 for _, index, _ in atom.terms)
    return isinstance(atom, f.Inside)


def witness(
    paths: Paths,
    tasks: Iterable[Clause],
    chance: random.Random | None = None,
    taken: Mapping[str, Mask] | None = None,
) -> list[Duty]:
    """Of the times that would do, it takes the latest, or with `chance` any.

    It would rather not have a robot be anywhere in the slots that are `taken` for it.
    """
    found: dict[tuple[n.Literal, bool], list[Ids]] = {}
    leaves = [_Preferences(paths, mixed, taken or {}) for mixed in (False, True)]
    for task in tasks:
        mixed, steps = len(task.agents) > 1, np.array(task.steps)
        for literal, slots in _Reader(leaves[mixed], chance).read(task.form, steps, False):
            found.setdefault((literal, mixed), []).append(slots[slots >= paths.past])
    duties = (Duty(key[0], np.unique(np.concatenate(own)), key[1]) for key, own in found.items())
    return [duty for duty in duties if len(duty.slots)]


class _Preferences(Slacks):
    """What is past is settled. A speed or a distance is easier to mend than a route."""

    def __init__(self, paths: Paths, mixed: bool, taken: Mapping[str, Mask]) -> None:
        super().__init__(paths, mixed)
        self._taken = taken

    def measure(self, literal: n.Literal, slots: Ids) -> Array:
        values = super().measure(literal, slots) + ROUNDING
        if not is_about_place(literal.atom):
            values = np.where(values < 0, -_NEARLY * np.tanh(values), values)
        elif literal.holds and (taken := self._taken.get(literal.atom.agents[0])) is not None:
            values = np.where(taken[slots], values.clip(max=_NEARLY), values)
        return np.where(slots < self.paths.past, np.where(values < 0, -np.inf, np.inf), values)


class _Reader:
    def __init__(self, slacks: Slacks, chance: random.Random | None) -> None:
        self._slacks, self._chance = slacks, chance

    def read(self, form: n.Form, steps: Ids, between: bool) -> Iterator[tuple[n.Literal, Ids]]:
        """What makes `form` hold at `steps`, which are in order."""
        if isinstance(form, n.Window | n.Until):
            steps = steps[steps + form.low <= form.last]
        if not len(steps):
            return
        span, leaves = range(steps[0], steps[-1] + 1), self._leaves(between)
        if isinstance(form, n.Literal):
            yield form, 2 * steps + between
        elif isinstance(form, n.Throughout):
            yield from self.read(form.operand, steps, True)
        elif isinstance(form, n.Junction):
            if not form.every and form.operands:
                values = np.array([signal(one, span, leaves) for one in form.operands])
                best = values[:, steps - span.start].argmax(axis=0)
            for index, operand in enumerate(form.operands):
                yield from self.read(
                    operand, steps if form.every else steps[best == index], between
                )
        elif not form.every:
            ends = self._times(steps + form.low, options(form, span, leaves)[steps - span.start])
            yield from self.read(n.children(form)[-1], np.unique(ends), False)
            if isinstance(form, n.Until):
                yield from self.read(form.left, _union(steps, ends - 1), False)
        else:
            ends = np.minimum(steps + form.high, form.last)
            if isinstance(form, n.Until):
                releases = self._releases(form, steps, ends)
                yield from self.read(form.left, np.unique(releases[releases < ends]), False)
                ends = releases
            yield from self.read(n.children(form)[-1], _union(steps + form.low, ends), False)

    def _leaves(self, between: bool) -> Leaves:
        return self._slacks.between if between else self._slacks

    def _times(self, firsts: Ids, values: Array) -> Ids:
        """For each window a time. One serves for as many windows as it can."""
        times, time = np.empty(len(firsts), dtype=np.intp), -1
        enough = np.where(values.max(axis=1) == np.inf, np.inf, values.max(axis=1).clip(max=0))
        for index, first in enumerate(firsts.tolist()):
            if time < first or values[index, time - first] < enough[index]:
                good = np.flatnonzero(values[index] >= enough[index]).tolist()
                single = self._chance and len(firsts) == 1
                time = first + (self._chance.choice(good) if self._chance and single else good[-1])
            times[index] = time
        return times

    def _releases(self, form: n.Until, steps: Ids, ends: Ids) -> Ids:
        """For each step, the last at which the right side is needed."""
        whole = range(steps[0], ends[-1] + 1)
        left = signal(form.left, whole[:-1], self._slacks)
        right = signal(form.right, whole, self._slacks)
        releases = ends.copy()
        for index, (step, end) in enumerate(
            zip(steps - whole.start, ends - whole.start, strict=True)
        ):
            held = right[step : end + 1].copy()
            held[: form.low] = np.inf
            values = np.minimum(np.minimum.accumulate(held), np.append(left[step:end], np.inf))
            releases[index] = steps[index] + np.minimum(values, 0).argmax()
        return releases


def _union(firsts: Ids, lasts: Ids) -> Ids:
    """The steps that are in one of these closed intervals."""
    firsts, lasts = firsts[firsts <= lasts], lasts[firsts <= lasts]
    size = lasts.max(initial=0) + 2
    changes = np.bincount(firsts, minlength=size) - np.bincount(lasts + 1, minlength=size)
    return np.flatnonzero(changes.cumsum())

"""Formula progression: what is still owed after each step of a run.

See "Using Temporal Logics to Express Search Control Knowledge for Planning" (Bacchus and Kabanza).
"""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

from dpmtl_core import normal_form as n


class Owed(NamedTuple):
    """A temporal operator, by number, whose window is these steps of the mission."""

    number: int
    low: int
    """0 once the window has opened."""
    high: int


class Joined(NamedTuple):
    """`every` one of the parts is owed, or else some."""

    every: bool
    parts: frozenset["Owed | Joined"]


Residue = bool | Owed | Joined


class Progression:
    """Forms are known by number. Which literals hold at a step is a bit mask of their numbers."""

    def __init__(self) -> None:
        self.forms: list[n.Form] = []
        self.children: list[tuple[int, ...]] = []
        self._numbers: dict[n.Form, int] = {}

    def number(self, form: n.Form) -> int:
        """The number of a form; a new one is added."""
        if form not in self._numbers:
            self.children.append(tuple(map(self.number, n.children(form))))
            self._numbers[form] = len(self.forms)
            self.forms.append(form)
        return self._numbers[form]

    def begun(self, number: int, step: int, truths: int) -> Residue:
        """What is owed after `step`, if the form is to hold at that step."""
        form = self.forms[number]
        if isinstance(form, n.Window | n.Until):
            owed = Owed(number, step + form.low, min(step + form.high, form.last))
            return self.after(owed, step, truths)
        if isinstance(form, n.Junction):
            parts = (self.begun(child, step, truths) for child in self.children[number])
            return self.joined(form.every, parts)
        return bool(truths >> number & 1)

    def after(self, residue: Residue, step: int, truths: int) -> Residue:
        """What is owed after `step`, if `residue` was owed before it."""
        if isinstance(residue, bool):
            return residue
        if isinstance(residue, Joined):
            return self.joined(
                residue.every, (self.after(one, step, truths) for one in residue.parts)
            )
        number, low, high = residue
        form, children = self.forms[number], self.children[number]
        assert isinstance(form, n.Window | n.Until)
        if low > high:
            return form.every
        later: Residue = (
            Owed(number, low if low > step + 1 else 0, high) if step < high else form.every
        )
        if len(children) > 1 and step < high:
            later = self.joined(not form.every, (self.begun(children[0], step, truths), later))
        if step < low:
            return later
        return self.joined(form.every, (self.begun(children[-1], step, truths), later))

    def joined(self, every: bool, parts: Iterable[Residue]) -> Residue:
        """The conjunction or disjunction. Of one operator's open windows, only one matters."""
        kept: set[Owed | Joined] = set()
        opened: dict[int, Owed] = {}
        for part in parts:
            if isinstance(part, bool):
                if part != every:
                    return part
                continue
            for one in part.parts if isinstance(part, Joined) and part.every == every else (part,):
                if isinstance(one, Joined) or one.low:
                    kept.add(one)
                elif one.number not in opened:
                    opened[one.number] = one
                else:
                    longer = getattr(self.forms[one.number], "every", every) == every
                    opened[one.number] = (max if longer else min)(one, opened[one.number])
        kept.update(opened.values())
        if len(kept) > 1:
            return Joined(every, frozenset(kept))
        return kept.pop() if kept else every

    def through(self, residue: Residue, first: int, truths: list[int]) -> Residue:
        """`after` for the steps from `first` on. Stretches in which nothing changes are skipped."""
        index = 0
        while index < len(truths) and not isinstance(residue, bool):
            before, residue = residue, self.after(residue, first + index, truths[index])
            index += 1
            if residue == before:
                stop = min(len(truths), next_event(residue, first + index - 1) - first - 1)
                while index < stop and truths[index] == truths[index - 1]:
                    index += 1
        return residue


def debts(residue: Residue) -> Iterator[Owed]:
    """Each operator that occurs in it."""
    if isinstance(residue, Joined):
        for part in residue.parts:
            yield from debts(part)
    elif isinstance(residue, Owed):
        yield residue


def next_event(residue: Residue, step: int) -> int:
    """The first step after `step` at which a window opens or closes."""
    ends = (end for owed in debts(residue) for end in (owed.low, owed.high) if end > step)
    return min(ends, default=step + 1)

"""A formula in normal form, unrolled in time into nodes of the circuit."""

from collections.abc import Callable

import numpy as np

from dpmtl_cloud.planner.model.circuit import FALSE, TRUE, Builder, Kind
from dpmtl_cloud.planner.model.literals import Literals
from dpmtl_core import normal_form as n
from dpmtl_core.arrays import Ids


class Unroller:
    """Nodes for subformulas, each made once. For `mixed`, see `Literals`."""

    def __init__(
        self, literals: Literals, builder: Builder, mixed: bool, check_time: Callable[[], None]
    ) -> None:
        self._literals, self._builder, self._mixed = literals, builder, mixed
        self._check_time = check_time
        self._made: dict[object, Ids] = {}

    def nodes(self, form: n.Form, steps: range, between: bool = False) -> Ids:
        """A node for each step."""
        if isinstance(form, n.Throughout):
            return self.nodes(form.operand, steps, True)
        is_literal = isinstance(form, n.Literal)
        if (key := (form, between, None if is_literal else steps)) not in self._made:
            self._check_time()
            if isinstance(form, n.Literal):
                self._made[key] = self._literals.nodes(form, between, self._mixed)
            elif isinstance(form, n.Junction):
                parts = [self.nodes(one, steps, between) for one in form.operands]
                children = np.array(parts, dtype=int).reshape(-1, len(steps)).T
                kind = Kind.ALL if form.every else Kind.ANY
                self._made[key] = self._builder.gates(kind, children, np.array(steps))
            else:
                self._made[key] = self._temporal(form, steps)
        return self._made[key][steps.start : steps.stop] if is_literal else self._made[key]

    def _temporal(self, form: n.Window | n.Until, slots: range) -> Ids:
        kind, neutral = (Kind.ALL, TRUE) if form.every else (Kind.WHEN, FALSE)
        covered, steps = n.covered(form, slots), np.array(slots)
        if not covered:
            return np.full(len(slots), neutral)
        width = min(form.high, form.last - slots.start) - form.low + 1
        later = steps[:, None] + form.low + np.arange(width)
        operand = self.nodes(n.children(form)[-1], covered)
        children = operand.take(later - covered.start, mode="clip")
        if isinstance(form, n.Until) and form.low + width > 1:
            so_far = self._stretches(form, slots, form.low + np.arange(width))
            both = np.concatenate([so_far, children[..., None]], axis=-1)
            children = self._builder.gates(Kind.ANY if form.every else Kind.ALL, both, later)
        return self._builder.gates(kind, np.where(later < covered.stop, children, neutral), steps)

    def _stretches(self, form: n.Until, slots: range, lengths: Ids) -> Ids:
        """[i, j] is two nodes for the left side during lengths[j] steps from slots[i].

        Any stretch is two overlapping blocks whose length is a power of two, so few are needed.
        """
        kind, neutral = (Kind.WHEN, FALSE) if form.every else (Kind.ALL, TRUE)
        stop = n.covered(form, slots).stop - 1
        blocks, size = self.nodes(form.left, range(slots.start, stop)), 1
        firsts = np.arange(len(slots))[:, None, None]
        stretches = np.full((len(slots), len(lengths), 2), neutral)
        while True:
            fitting = (size <= lengths) & (lengths < 2 * size)
            offsets = (lengths[fitting, None] - size) * np.arange(2)
            stretches[:, fitting] = blocks.take(firsts + offsets, mode="clip")
            if 2 * size > lengths[-1]:
                return stretches
            halves, size = np.column_stack([blocks[:-size], blocks[size:]]), 2 * size
            blocks = self._builder.gates(kind, halves, np.arange(slots.start + size - 1, stop))

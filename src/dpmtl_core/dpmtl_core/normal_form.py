"""Formulas in negation normal form, which the monitor and the planner both work from.

Equivalent spellings of an invariant, such as `G !p`, `!F p` and `!(true U p)`, become one form.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

from dpmtl_core import formula as f


@dataclass(frozen=True)
class Literal:
    """An atom, or its negation."""

    atom: f.Predicate
    holds: bool


@dataclass(frozen=True)
class Junction:
    """`every` operand holds, or else some. Build one with `junction`."""

    every: bool
    operands: tuple["Form", ...]


@dataclass(frozen=True)
class Throughout:
    """The operand, which has no temporal operator, holds at all times until the next step."""

    operand: "Form"


@dataclass(frozen=True)
class Window:
    """G if `every`, else F. At step k it ranges from k + low to k + high, but not past `last`."""

    every: bool
    operand: "Form"
    low: int
    high: int
    last: int


@dataclass(frozen=True)
class Until:
    """Until, or if `every` its dual, release. The window is as for `Window`.

    Until: `right` holds at a step of the window, and `left` at each step from now to before that.
    Release: `right` holds at each step of the window, unless `left` has held before that step.
    """

    every: bool
    left: "Form"
    right: "Form"
    low: int
    high: int
    last: int


Form = Literal | Junction | Throughout | Window | Until
TRUE, FALSE = Junction(True, ()), Junction(False, ())


def normal_form(formula: f.Formula, last_step: int, holds: bool = True) -> Form:
    """The formula, or its negation, as judged at the steps of a mission."""
    if isinstance(formula, f.Constant):
        return TRUE if formula.value == holds else FALSE
    if isinstance(formula, f.Predicate):
        return Literal(formula, holds)
    if isinstance(formula, f.Not):
        return normal_form(formula.operand, last_step, not holds)
    parts = [normal_form(child, last_step, holds) for child in f.children(formula)]
    if isinstance(formula, f.And | f.Or):
        return junction(isinstance(formula, f.And) == holds, parts)
    high, last = formula.high, last_step
    if high is None:
        high = last = last_step - f.horizon(formula)
    if isinstance(formula, f.Until):
        return until(not holds, parts[0], parts[1], formula.low, high, last)
    return window(isinstance(formula, f.Always) == holds, parts[0], formula.low, high, last)


def junction(every: bool, operands: Iterable[Form]) -> Form:
    """A `Junction` that is flat, and holds no constant."""
    flat = [part for operand in operands for part in members(operand, every)]
    if any(isinstance(part, Junction) and not part.operands for part in flat):
        return FALSE if every else TRUE
    return flat[0] if len(flat) == 1 else Junction(every, tuple(flat))


def members(form: Form, every: bool = True) -> tuple[Form, ...]:
    """The conjuncts of a form, or else its disjuncts."""
    return form.operands if isinstance(form, Junction) and form.every == every else (form,)


def window(every: bool, operand: Form, low: int, high: int, last: int) -> Form:
    """A `Window`. G is merged with a G inside it, and distributed over temporal conjuncts."""
    every = every or low == high
    if high == 0 or operand in (TRUE, FALSE):
        return operand
    if every and isinstance(operand, Window) and operand.every:
        end = min(last + operand.high, operand.last)
        return Window(True, operand.operand, low + operand.low, high + operand.high, end)
    if every and len(members(operand)) > 1 and not is_timeless(operand):
        timeless, temporal = split(operand)
        return junction(True, (window(True, one, low, high, last) for one in (timeless, *temporal)))
    return Window(every, operand, low, high, last)


def until(every: bool, left: Form, right: Form, low: int, high: int, last: int) -> Form:
    """An `Until`, or what is simpler and the same."""
    if high == 0 or left == (FALSE if every else TRUE):
        return window(every, right, low, high, last)
    return Until(every, left, right, low, high, last)


def split(form: Form) -> tuple[Form, list[Form]]:
    """The conjunction of the conjuncts without a temporal operator, and the other conjuncts."""
    parts = members(form)
    timeless = junction(True, filter(is_timeless, parts))
    return timeless, [part for part in parts if not is_timeless(part)]


def is_timeless(form: Form) -> bool:
    """Whether it speaks of one instant, or of the time until the next step."""
    if isinstance(form, Junction):
        return all(map(is_timeless, form.operands))
    return isinstance(form, Literal | Throughout)


def children(form: Form) -> tuple[Form, ...]:
    """The direct subformulas."""
    if isinstance(form, Junction):
        return form.operands
    if isinstance(form, Until):
        return form.left, form.right
    return () if isinstance(form, Literal) else (form.operand,)


def with_children(form: Form, parts: list[Form]) -> Form:
    """The same operator on other subformulas."""
    if isinstance(form, Junction):
        return junction(form.every, parts)
    if isinstance(form, Until):
        return replace(form, left=parts[0], right=parts[1])
    return form if isinstance(form, Literal) else replace(form, operand=parts[0])


def literals(form: Form) -> Iterator[Literal]:
    """Each literal, as often as it occurs."""
    if isinstance(form, Literal):
        yield form
    for child in children(form):
        yield from literals(child)


def agents_of(form: Form) -> frozenset[str]:
    """The agents that it reads."""
    return frozenset(agent for literal in literals(form) for agent in literal.atom.agents)


def look_ahead(form: Form) -> int:
    """How many steps it looks ahead at most."""
    own = form.high if isinstance(form, Window | Until) else int(isinstance(form, Throughout))
    return own + max(map(look_ahead, children(form)), default=0)


def covered(form: Window | Until, steps: range) -> range:
    """The union of the operator's windows at `steps`."""
    return range(steps.start + form.low, min(steps.stop - 1 + form.high, form.last) + 1)


def pieces(form: Form, steps: range = range(1)) -> Iterator[tuple[Form, range]]:
    """Split "`form` holds at all of `steps`" as far as & and G allow."""
    if isinstance(form, Window) and form.every:
        if later := covered(form, steps):
            yield from pieces(form.operand, later)
    elif isinstance(form, Junction) and form.every:
        for operand in form.operands:
            yield from pieces(operand, steps)
    elif isinstance(form, Throughout) and len(members(form.operand)) > 1:
        yield from ((Throughout(operand), steps) for operand in members(form.operand))
    else:
        yield form, steps


def forbidden(formula: f.Formula, last_step: int) -> Iterator[tuple[f.Inside | f.Collide, range]]:
    """Each obstacle and collision that is ruled out whatever else holds, and at which steps."""
    for piece, steps in pieces(normal_form(formula, last_step)):
        if isinstance(piece, Literal) and isinstance(piece.atom, f.Inside | f.Collide):
            yield from () if piece.holds else [(piece.atom, steps)]

"""What `between_steps` adds to a formula: the intervals throughout which its parts must hold.

G, the left side of an until and the right side of a release hold in continuous time, at any depth,
in each of their conjuncts that has no temporal operator.
"""

import math
from itertools import combinations, product

import numpy as np

from dpmtl_core import formula as f
from dpmtl_core import normal_form as n
from dpmtl_core.normal_form import Form, Junction, Literal, Throughout, Until, Window

_TOUCHING = 1e-9
"""Metres between faces that abut but for rounding."""
_MOST_BRIDGED = 64


def judged_form(formula: f.Formula, last_step: int, between_steps: bool) -> Form:
    """The formula as the monitor judges it and the planner plans for it."""
    form = n.normal_form(formula, last_step)
    return _continuous(form, range(1)) if between_steps else form


def _continuous(form: Form, steps: range) -> Form:
    if n.is_timeless(form):
        return form
    if isinstance(form, Window) and form.every and n.is_timeless(form.operand):
        return _invariant(form, steps)
    later = steps
    if isinstance(form, Window | Until):
        later = range(steps.start, n.covered(form, steps).stop)
    inner = n.with_children(form, [_continuous(child, later) for child in n.children(form)])
    if isinstance(form, Until) and isinstance(inner, Until):
        return _release(form, inner) if form.every else _until(form, inner)
    return inner


def _invariant(always: Window, steps: range) -> Form:
    if always.low == always.high:
        return always
    between = Window(
        True, _throughout(always.operand), always.low, always.high - 1, always.last - 1
    )
    if steps.stop - 1 + always.low < always.last:
        return between
    # At the end, a G with no interval covers one instant.
    first = n.window(True, always.operand, always.low, always.low, always.last)
    return n.junction(True, [between, first])


def _until(form: Until, inner: Until) -> Form:
    """In the last interval the left side may give way to the right, as where two regions abut."""
    timeless, temporal = n.split(form.left)
    if timeless == n.TRUE:
        return inner
    rest = inner.left if temporal else n.TRUE
    handover = (n.junction(False, [one, _present(form.right)]) for one in n.members(timeless))
    arrives = n.window(True, inner.right, 1, 1, form.last + n.look_ahead(form.right))
    last = n.junction(True, [timeless, rest, _throughout(n.junction(True, handover)), arrives])
    before = n.junction(True, [_throughout(timeless), rest])
    later = Until(False, before, last, max(form.low - 1, 0), form.high - 1, form.last - 1)
    return later if form.low else n.junction(False, [inner.right, later])


def _release(form: Until, inner: Until) -> Form:
    """The right side holds throughout each interval that begins before the left side has held."""
    timeless, temporal = n.split(form.right)
    if timeless == n.TRUE or form.low == form.high:
        return inner
    going_on = n.junction(False, [inner.left, _throughout(timeless)])
    between = Until(True, inner.left, going_on, form.low, form.high - 1, form.last - 1)
    first = n.until(True, inner.left, timeless, form.low, form.low, form.last)
    return n.junction(True, [between, inner if temporal else first])


def _present(form: Form) -> Form:
    """What a form asks of the present instant; false if it asks nothing."""
    if n.is_timeless(form):
        return form
    if isinstance(form, Junction):
        parts = [part for part in map(_present, form.operands) if part != n.FALSE]
        return n.junction(form.every, parts) if parts else n.FALSE
    if isinstance(form, Window) and form.every and not form.low:
        return _present(form.operand)
    if isinstance(form, Until) and not form.low:
        sides = [form.right] if form.every else [form.left, form.right]
        return n.junction(False, map(_present, sides))
    return n.FALSE


def _throughout(form: Form) -> Form:
    bridged = _bridged(form)
    return bridged if bridged in (n.TRUE, n.FALSE) else Throughout(bridged)


def _bridged(form: Form) -> Form:
    """The same truth, with a further disjunct across each face that two disjuncts share.

    A robot with a margin cannot be in either of two abutting regions while it crosses from one to
    the other. It can be in the bridge: all of the faces of both but the shared one. In logic that
    is the consensus of the two terms, which implies one or the other of them.
    """
    if not isinstance(form, Junction):
        return form
    operands = [_bridged(operand) for operand in form.operands]
    if form.every:
        return n.junction(True, operands)
    simple = [one for one in operands if isinstance(one, Literal)]
    if any(Literal(one.atom, not one.holds) in simple for one in simple[:_MOST_BRIDGED]):
        return n.TRUE
    convex = [(one, term) for one in operands[:_MOST_BRIDGED] for term in _terms(one)]
    for (one, first), (other, second) in combinations(convex, 2):
        if one is not other and not _apart(one, other):
            for face, opposite in product(first, second):
                if _cover_all(face, opposite):
                    rest = [half for half in (*first, *second) if half not in (face, opposite)]
                    operands.append(n.junction(True, (Literal(half, True) for half in rest)))
    return n.junction(False, operands)


def _terms(form: Form) -> list[list[f.HalfSpace]]:
    """Sets of half-spaces, each of which implies the form."""
    if isinstance(form, Junction):
        parts = [_terms(operand) for operand in form.operands]
        whole = form.every and all(len(part) == 1 for part in parts)
        return [[half for (term,) in parts for half in term]] if whole else []
    if not isinstance(form, Literal):
        return []
    atom = form.atom
    if isinstance(atom, f.HalfSpace):
        faces = [atom]
    elif isinstance(atom, f.Inside) and not (atom.reach or atom.region.rounding):
        faces = [
            f.HalfSpace(((atom.agent, 0, -x), (atom.agent, 1, -y)), -offset)
            for (x, y), offset in zip(
                atom.region.normals.tolist(), atom.region.offsets.tolist(), strict=True
            )
        ]
    else:
        return []
    if form.holds:
        return [faces]
    return [
        [f.HalfSpace(tuple((who, at, -weight) for who, at, weight in face.terms), -face.bound)]
        for face in faces
    ]


def _apart(one: Form, other: Form) -> bool:
    """Whether they are regions to be in whose bounding boxes do not meet."""
    corners = [
        form.atom.region.corners
        for form in (one, other)
        if isinstance(form, Literal) and form.holds and isinstance(form.atom, f.Inside)
    ]
    if len(corners) < 2:
        return False
    lows, highs = [one.min(axis=0) for one in corners], [one.max(axis=0) for one in corners]
    return bool((np.max(lows, axis=0) > np.min(highs, axis=0) + _TOUCHING).any())


def _cover_all(one: f.HalfSpace, other: f.HalfSpace) -> bool:
    """Whether every state is in one of the two."""
    total: dict[tuple[str, int], float] = {}
    for agent, index, weight in (*one.terms, *other.terms):
        total[agent, index] = total.get((agent, index), 0.0) + weight
    return math.hypot(*total.values()) < 1e-12 and one.bound + other.bound <= _TOUCHING

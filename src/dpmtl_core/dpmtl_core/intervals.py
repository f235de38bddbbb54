"""A temporal operator's bounds: whole steps, written as counts or as times."""

import math

from dpmtl_core.dialects import FOREIGN
from dpmtl_core.errors import unknown
from dpmtl_core.limits import MAX_HORIZON
from dpmtl_core.scanner import Cursor, Token

_SECONDS = {"ms": 1e-3, "s": 1.0, "sec": 1.0, "min": 60.0, "h": 3600.0}


def read_interval(cursor: Cursor, step: float | None) -> tuple[int, int | None]:
    """The interval ahead in steps, or (0, None) if there is none."""
    opening = cursor.accept("[")
    if not opening:
        return 0, None
    first = _bound(cursor)
    cursor.expect("',' between the interval's bounds", ",", ":")
    second = _bound(cursor)
    cursor.expect("']'", "]")
    for (number, unit), (_, other) in ((first, second), (second, first)):
        if other and not unit and float(number.text) and _SECONDS[other.text] != step:
            cause = f"this could count steps or {other.text}; give a unit to both bounds or neither"
            cursor.fail(cause, number)
    low, high = (_steps(cursor, number, unit, step) for number, unit in (first, second))
    if low > high:
        cursor.fail(f"the interval {cursor.text_since(opening, ())} is reversed", opening)
    return low, high


def _bound(cursor: Cursor) -> tuple[Token, Token | None]:
    number, unit = cursor.expect("a number of steps, 0 or more", "number"), cursor.accept("name")
    if unit and unit.text not in _SECONDS:
        cursor.fail(FOREIGN.get(unit.text) or unknown("unit", unit.text, _SECONDS), unit)
    return number, unit


def _steps(cursor: Cursor, number: Token, unit: Token | None, step: float | None) -> int:
    value, cause = float(number.text), "bounds count steps, so they must be whole numbers"
    if unit:
        if step is None:
            cursor.fail("the length of a step is not known here, so bounds must count steps", unit)
        value *= _SECONDS[unit.text] / step
    if value > MAX_HORIZON + 1e-9:
        cursor.fail(f"this bound is past the horizon's limit of {MAX_HORIZON} steps", number)
    if abs(value - round(value)) <= (1e-9 if unit else 0):
        return round(value)
    if unit and step:
        cause = (
            f"{number.text}{unit.text} is not a whole number of steps of {step:.12g} s; the "
            f"nearest are {math.floor(value) * step:.12g}s and {math.ceil(value) * step:.12g}s"
        )
    elif step:
        cause += f"; for a time, give its unit, as in {number.text}s"
    cursor.fail(cause, number)

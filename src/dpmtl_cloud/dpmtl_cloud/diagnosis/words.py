"""Numbers, places and names as they stand in a sentence."""

import math

from dpmtl_core.arrays import Array
from dpmtl_core.geometry import Point

_LONGEST_FORMULA = 120


def amount(value: float) -> str:
    """Two decimals, or two significant digits if it is small."""
    return f"{value:.2g}" if 5e-5 < abs(value) < 0.01 else f"{value:z.2f}"


def compared(available: float, required: float) -> tuple[str, str]:
    """Both, with enough decimals to tell them apart."""
    one, other = amount(available), amount(required)
    for decimals in range(3, 7):
        if one == other:
            one, other = f"{available:z.{decimals}f}", f"{required:z.{decimals}f}"
    return one, other


def rounded_up(value: float) -> float:
    """To two significant digits."""
    unit = 10.0 ** (math.floor(math.log10(abs(value) or 1.0)) - 1)
    return float(f"{math.ceil(value / unit - 1e-9) * unit:.2g}")


def point(coordinates: Array | Point) -> Point:
    """To the millimetre."""
    return round(float(coordinates[0]), 3) + 0.0, round(float(coordinates[1]), 3) + 0.0


def place(coordinates: Array | Point) -> str:
    """As (x, y)."""
    x, y = point(coordinates)
    return f"({x:.12g}, {y:.12g})"


def quoted(formula: str) -> str:
    """A part of the formula, cut if it is long."""
    long = len(formula) > _LONGEST_FORMULA
    return f"'{formula[: _LONGEST_FORMULA - 3]}...'" if long else f"'{formula}'"

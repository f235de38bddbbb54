"""Numbers, paragraphs and tables as text."""

import math
import textwrap
from collections.abc import Sequence

from dpmtl.runs.strict_json import INFINITY

Table = Sequence[Sequence[str]]
"""Rows of text; the first is the heading."""

_WIDTH = 100


def aligned(table: Table) -> str:
    """A table as indented columns of text."""
    widths = [max(map(len, column)) for column in zip(*table, strict=True)]
    lines = ("   ".join(map(str.ljust, row, widths)).rstrip() for row in table)
    return "\n".join(f"  {line}" for line in lines)


def wrapped(paragraph: str) -> str:
    """A paragraph at the terminal's usual width."""
    return textwrap.fill(
        paragraph, _WIDTH, subsequent_indent="  ", break_long_words=False, break_on_hyphens=False
    )


def number(value: float | None) -> str:
    """Four significant digits; a dash for None."""
    if value is None:
        return "-"
    return f"{math.copysign(math.inf, value) if abs(value) >= INFINITY else value + 0.0:.4g}"


def probability(value: float) -> str:
    """Rounded down, so that the text never claims more than the figure."""
    return f"{math.floor(round(value * 1e9, 3)) / 1e9:.9g}"


def short(formula: str) -> str:
    """A conjunct's text, cut if it is very long."""
    return formula if len(formula) <= 200 else f"{formula[:197]}..."

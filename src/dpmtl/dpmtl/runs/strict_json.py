"""JSON that every parser reads: no NaN and no Infinity."""

import json
import math
from collections.abc import Mapping
from typing import Any

INFINITY = 1e308
"""Stands for an infinite value, such as the robustness of `true`, so that it stays comparable."""


def plain(value: Any) -> Any:
    """`value` in JSON's own types. NaN becomes None, and ±∞ becomes ±`INFINITY`."""
    if hasattr(value, "tolist"):  # numpy's arrays and scalars
        return plain(value.tolist())
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None if math.isnan(value) else math.copysign(INFINITY, value)
    return value


def dumps(value: Any, indent: int | None = None) -> str:
    """`plain(value)` as ASCII text."""
    separators = (",", ": " if indent else ":")
    return json.dumps(plain(value), allow_nan=False, indent=indent, separators=separators)

"""Copying between the classes in `messages` and ROS messages with the same fields."""

from dataclasses import MISSING, fields
from typing import Any, TypeVar

import numpy as np

from dpmtl_core.arrays import Array
from dpmtl_core.messages import ActivePlan, Envelope

_Value = TypeVar("_Value", bound=Envelope)
_COLUMNS = {"inputs": 2, "states": 4, "covariance": 4, "other_inputs": 2, "other_states": 4}
_COLUMNS |= {"clock_changes": 2, "places": 5}


def ros_name(kind: type) -> str:
    """The name in `dpmtl_msgs.msg` of the message that carries this class."""
    return "InputPlan" if kind is ActivePlan else kind.__name__


def as_plain(value: Envelope) -> dict[str, Any]:
    """The fields as numbers, text and flat lists: what a ROS message or JSON takes."""
    plain = {}
    for field in fields(value):
        item = getattr(value, field.name)
        if field.type == Array:
            plain[field.name] = np.ravel(item).astype(float).tolist()
        else:
            kind = field.type if field.type in (str, float, bool) else int
            plain[field.name] = [int(i) for i in item] if isinstance(item, tuple) else kind(item)
    return plain


def from_ros(message: Any, kind: type[_Value]) -> _Value:
    """The value in a ROS message, or in anything else with its fields as attributes.

    An array that does not fill its rows stays flat, so that its receiver can refuse it by name.
    Raises `ValueError` for a state or phase that does not exist.
    """
    values: dict[str, Any] = {}
    for field in fields(kind):
        is_optional = field.default is not MISSING or field.default_factory is not MISSING
        if is_optional and not hasattr(message, field.name):
            continue  # it was stored before the field was added
        item, convert = getattr(message, field.name), field.type
        if convert == Array:
            array, columns = np.array(item, dtype=float), _COLUMNS.get(field.name)
            fits = columns is not None and array.size % columns == 0
            values[field.name] = array.reshape(-1, columns or 1) if fits else array
        else:
            values[field.name] = convert(item) if callable(convert) else item
    return kind(**values)

"""A scenario from Python values, by way of the file that they spell."""

import os
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import yaml

from dpmtl_core.errors import InputError
from dpmtl_core.limits import MAX_SCENARIO_BYTES
from dpmtl_core.scenario import Scenario
from dpmtl_core.scenario_file import VERSION, parse_scenario
from dpmtl_core.text import presentable

_FILE = "<built>"


class _Dumper(yaml.SafeDumper):
    def represent_data(self, data: Any) -> yaml.Node:
        """Also numpy's values, paths, and any kind of mapping or tuple."""
        if isinstance(data, np.ndarray | np.generic):
            data = data.tolist()
        elif isinstance(data, os.PathLike):
            data = os.fspath(data)
        elif isinstance(data, Mapping) and type(data) is not dict:
            data = dict(data)
        elif isinstance(data, tuple) and type(data) is not tuple:
            data = tuple(data)
        return super().represent_data(data)


def build_scenario(name: str = "scenario", **keys: Any) -> Scenario:
    """The scenario with these top-level keys of a scenario file, validated as a file is.

    `version` may be left out, and `map` is relative to the current folder. `Scenario.source` is
    the same mission as a file.
    """
    document = {"version": VERSION, **keys}
    try:
        text = yaml.dump(
            document, Dumper=_Dumper, sort_keys=False, default_flow_style=None, allow_unicode=True
        )
    except yaml.representer.RepresenterError as error:
        kind = type(error.args[-1]).__name__
        raise InputError(f"a scenario holds text, numbers, lists and dicts, not {kind}") from None
    except RecursionError:
        raise InputError("the scenario is nested too deep") from None
    source = text.encode()
    if len(source) > MAX_SCENARIO_BYTES:
        raise InputError(f"the scenario is larger than the limit of {MAX_SCENARIO_BYTES:,} bytes")
    try:
        return replace(parse_scenario(source, _FILE), name=presentable(name))
    except InputError as error:
        if error.file != _FILE:
            raise
        line = text.split("\n")[(error.line or 1) - 1].strip() if error.line != 1 else ""
        excerpt = error.excerpt or (line and f"  {presentable(line)}")
        raise InputError(error.cause, excerpt=excerpt) from None

"""A scenario as files that open by themselves, wherever they are put."""

import re
import unicodedata
from pathlib import PurePath

import yaml

from dpmtl_core.scenario import Scenario
from dpmtl_core.text import decode
from dpmtl_core.yaml_tree import read_tree


def scenario_files(scenario: Scenario, name: str) -> dict[str, bytes]:
    """The content of each file that one folder needs for the scenario to open from `name` there.

    Without a map that is the scenario's own file, unchanged. With one, `NAME.yaml` has
    `NAME.map.yaml` and its image beside it, and differs from the original in its `map` key alone.
    """
    if scenario.map is None:
        return {name: scenario.source}
    source = scenario.map.source
    if source is None:
        raise ValueError("the scenario's map was not read from files")
    stem = re.sub(r"[^\w.-]", "_", unicodedata.normalize("NFC", PurePath(name).stem))[:50]
    settings, image = f"{stem}.map.yaml", f"{stem}.map{source.suffix}"
    keys = {"image": image, **source.settings}
    text = yaml.safe_dump(keys, sort_keys=False, default_flow_style=None, allow_unicode=True)
    return {
        name: _with_map(decode(scenario.source, name), settings).encode(),
        settings: text.encode(),
        image: source.image,
    }


def _with_map(text: str, file: str) -> str:
    """The scenario's text with another value for `map`. Its comments and layout stay."""
    node, lines = read_tree(text, "scenario").mapping()["map"].node, text.split("\n")
    start, end = (
        sum(len(line) + 1 for line in lines[: mark.line]) + mark.column
        for mark in (node.start_mark, node.end_mark)
    )
    return text[:start] + file + text[start + len(text[start:end].rstrip()) :]

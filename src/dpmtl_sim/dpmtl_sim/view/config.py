"""Fitting a shipped RViz configuration to a scenario."""

import logging
import math
from typing import Any

import yaml

from dpmtl.drawing.scene import extent
from dpmtl_core.scenario import Scenario
from dpmtl_core.text import listed
from dpmtl_sim.view.private_layers import cloud_offset

_DISTANCE = 1.3  # of the workspace's longer side


def fitted(shipped: str, scenario: Scenario) -> str:
    """The configuration with a model for each of the scenario's robots, and all of it in sight."""
    _warn_of_other_scripts(scenario)
    config = yaml.safe_load(shipped)
    manager = config["Visualization Manager"]
    (x, y), size = extent(scenario)
    is_private = any(display["Name"] == "Robots" for display in manager["Displays"])
    if is_private and (offset := cloud_offset(scenario)):
        x, size = x + offset / 2, max(size, 1.65 * offset)
    manager["Views"]["Current"] |= {
        "Focal Point": {"X": x, "Y": round(y - 0.04 * size, 3), "Z": 0},
        "Distance": round(_DISTANCE * size, 3),
    }
    for display in manager["Displays"]:
        if display["Name"] == "Robots":
            model = display["Displays"][0]
            display["Displays"] = [_robot(model, agent) for agent in scenario.agents]
        elif display["Name"] == "Grid":
            cell = 10.0 ** math.floor(math.log10(size / 3))
            display["Cell Size"] = cell
            display["Plane Cell Count"] = 2 * math.ceil(size / cell / 2)
            display["Offset"] = {"X": cell * round(x / cell), "Y": cell * round(y / cell), "Z": 0}
    return yaml.safe_dump(config, sort_keys=False)


def _warn_of_other_scripts(scenario: Scenario) -> None:
    alternatives = (one.name for agent in scenario.agents.values() for one in agent.alternatives)
    names = (scenario.name, *scenario.regions, *alternatives)
    if foreign := listed(name for name in names if not name.isascii()):
        words = "Warning: RViz's font has only ASCII, so it shows ? for the other characters in %s."
        logging.getLogger("dpmtl").warning(words, foreign)


def _robot(model: dict[str, Any], agent: str) -> dict[str, Any]:
    topic = model["Description Topic"] | {"Value": f"/{agent}/robot_description"}
    return model | {"Name": agent, "TF Prefix": agent, "Description Topic": topic}

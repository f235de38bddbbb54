import math

import numpy as np
import pytest
import yaml
from PIL import Image

from dpmtl_cloud.diagnosis import Diagnosis
from dpmtl_cloud.missions import first_problem
from dpmtl_cloud.planner import plan
from dpmtl_cloud.problem import Settings
from dpmtl_core.scenario_file import parse_scenario

NOISY = {
    "radius": 0.25,
    "max_accel": 0.5,
    "max_speed": 1.0,
    "start_sigma": 0.03,
    "process_noise": 0.005,
    "gain": {"position": 0.5, "velocity": 1.4},
    "tracking_error": 0.1,
    "privacy": {"epsilon": 1, "delta": 1e-5, "adjacency": 0.05},
}


class Bench:
    """Builds scenarios in a folder that holds a map, and edits them as a change says."""

    def __init__(self, folder):
        self._file = str(folder / "mission.yaml")
        # 12 x 6 m, with a wall at x = 6 whose door, from y = 4.0 to 4.6, is 0.6 m wide.
        cells = np.full((60, 120), 254, np.uint8)
        cells[[0, -1]] = cells[:, [0, -1]] = cells[:14, 59:61] = cells[20:, 59:61] = 0
        Image.fromarray(cells).save(folder / "rooms.pgm")
        keys = {"image": "rooms.pgm", "resolution": 0.1, "origin": [0, 0, 0], "negate": 0}
        keys |= {"occupied_thresh": 0.65, "free_thresh": 0.196}
        (folder / "rooms.yaml").write_text(yaml.safe_dump(keys))

    def mission(self, spec, starts=((1, 1),), regions=None, robot=None, **keys):
        """Robots r1, r2, ... A region is (left, right, bottom, top), or (x, y, radius)."""
        shapes = {
            name: {"x": one[:2], "y": one[2:]}
            if len(one) == 4
            else {"center": one[:2], "radius": one[2]}
            for name, one in (regions or {}).items()
        }
        content = {
            "version": 1,
            "step": 2.0,
            "end_at_rest": True,
            **({} if "map" in keys else {"workspace": {"x": [0, 12], "y": [0, 6]}}),
            "regions": shapes,
            "defaults": NOISY | (robot or {}),
            "agents": {f"r{i}": {"start": start} for i, start in enumerate(starts, 1)},
            "spec": spec,
            "guarantee": {"probability": 0.99},
        }
        return self._parsed(content | keys)

    def changed(self, scenario, *changes):
        content = yaml.safe_load(scenario.source)

        def owner(key):
            node = content
            for name in key[:-1]:
                node = node[name]
            return node

        for setting in (one for change in changes for one in change.settings):
            owner(setting.key)[setting.key[-1]] = setting.value
        rewordings = (one for change in changes for one in change.rewordings)
        for one in sorted(rewordings, key=lambda one: -one.at):
            text = owner(one.key)[one.key[-1]]
            assert text[one.at :].startswith(one.old)
            owner(one.key)[one.key[-1]] = text[: one.at] + one.new + text[one.at + len(one.old) :]
        return self._parsed(content)

    def causes(self, scenario, problem=None):
        return Diagnosis(scenario, problem).certain_causes(math.inf)

    def has_plan(self, scenario, seconds=60):
        return bool(plan(first_problem(scenario), Settings(seconds, quick=True)).motions)

    def _parsed(self, content):
        text = yaml.safe_dump(content, sort_keys=False)
        return parse_scenario(text.encode(), self._file, check_starts=False)


@pytest.fixture(scope="session")
def bench(tmp_path_factory):
    return Bench(tmp_path_factory.mktemp("diagnosis"))

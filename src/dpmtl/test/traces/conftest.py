"""A small mission, a drive with a closed form, and `dpmtl monitor` to judge it."""

import json
import math
from pathlib import Path
from types import SimpleNamespace

import pytest

from dpmtl.cli import main

MISSION = """\
version: 1
step: 1
workspace: {x: [-9, 9], y: [-9, 9]}
defaults: {max_accel: 1}
agents: {r1: {start: [1, 2]}}
spec: G[0,4] r1.x <= 9 & G[0,4] r1.y <= 9
guarantee: {margin: 0}
"""


@pytest.fixture
def monitor(tmp_path, monkeypatch, capsys):
    """Runs the command. `spec` replaces the formula; `pair` adds r2, which starts at (1, -2)."""
    monkeypatch.chdir(tmp_path)

    def run(*words, spec=None, pair=False, walls=False):
        text = MISSION.replace("G[0,4] r1.x <= 9 & G[0,4] r1.y <= 9", spec) if spec else MISSION
        text = text.replace("2]}}", "2]}, r2: {start: [1, -2]}}") if pair else text
        text = text.replace("9]}", "9], walls: true}") if walls else text
        Path("mission.yaml").write_text(text)
        code = main(["monitor", "mission.yaml", *map(str, words), "--json"])
        data = json.loads(capsys.readouterr().out)
        return SimpleNamespace(
            code=code,
            error=data.get("error"),
            warnings=" ".join(data.get("warnings", ())),
            values=[one["robustness"] for one in data.get("conjuncts", ())],
            sources=data.get("sources"),
            holds=data.get("holds"),
            start_time=data.get("start_time"),
        )

    return run


@pytest.fixture
def drive():
    """From (1, 2) at 0.5 m/s, heading along (0.6, 0.8): at 4 s the robot is at (2.2, 3.6)."""
    heading = math.atan2(0.8, 0.6)
    return SimpleNamespace(
        epoch=1_766_000_000,
        times=[index / 4 for index in range(19)],
        heading=heading,
        quaternion=(0.0, 0.0, math.sin(heading / 2), math.cos(heading / 2)),
        pose=lambda time: (1 + 0.3 * max(time, 0), 2 + 0.4 * max(time, 0), heading),
        values=pytest.approx([9 - 2.2, 9 - 3.6], abs=1e-5),
        # Each holds by 1, if the velocity is right.
        on_velocity="G[1,4] r1.vx <= 1.3 & G[1,4] r1.vy >= -0.6",
    )

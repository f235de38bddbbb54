"""docs/tutorial.md, followed block by block."""

import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

pytestmark = pytest.mark.slow
PAGE = (Path(__file__).parents[3] / "docs" / "tutorial.md").read_text(encoding="utf-8")
*BLOCKS, (_, LAUNCH) = re.findall(r"^```(\w+)\n(.*?)^```", PAGE, re.DOTALL | re.MULTILINE)


def shell(commands, folder):
    # On a busy machine the usual limit could cut a solve short, and so change a seeded run.
    commands = commands.replace("--seed 1", "--seed 1 --time-limit 120")
    script = f'dpmtl() {{ "{sys.executable}" -m dpmtl "$@"; }}\n{commands}'
    local = {"ROS_AUTOMATIC_DISCOVERY_RANGE": "LOCALHOST", "GZ_IP": "127.0.0.1"}
    done = subprocess.run(
        ["bash", "-ec", script], cwd=folder, env=os.environ | local, capture_output=True, text=True
    )
    assert done.returncode == 0 and "Warning: " not in done.stdout, done.stdout + done.stderr


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("tutorial")
    scenario = folder / "delivery.yaml"
    for language, text in BLOCKS:
        if language == "sh":
            shell(text, folder)
        else:
            before = scenario.read_text("utf-8") if scenario.exists() else ""
            scenario.write_text(before.partition("regions:")[0] + text, "utf-8")
    return folder


def summary(folder, run):
    return json.loads((folder / "runs" / run / "summary.json").read_text())


def test_the_two_errands_are_both_driven_and_look_the_same(folder):
    for errand in ("post", "clinic"):
        assert summary(folder, errand)["agents"]["courier"]["secret"] == errand
    post, clinic = (folder / "runs" / errand / "trace.csv" for errand in ("post", "clinic"))
    assert post.read_text() != clinic.read_text() and (folder / "check.png").exists()


@pytest.mark.ros
@pytest.mark.skipif(
    not (shutil.which("ros2") and shutil.which("gz")), reason="needs ros2 launch and Gazebo"
)
def test_the_mission_holds_in_gazebo(folder):
    shell(f"{LAUNCH.strip()} headless:=true speed:=8", folder)
    assert summary(folder, "latest")["satisfied"] and not summary(folder, "latest")["contacts"]

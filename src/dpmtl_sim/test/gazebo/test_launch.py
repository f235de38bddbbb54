"""two_baxters.launch.py under the real `ros2 launch` and the real Gazebo."""

import csv
import json
import os
import shutil
import signal
import subprocess
import time
from contextlib import suppress
from pathlib import Path

import psutil
import pytest


def is_installed(package):
    prefixes = os.environ.get("AMENT_PREFIX_PATH", "").split(os.pathsep)
    index = "share/ament_index/resource_index/packages"
    return any(Path(prefix, index, package).exists() for prefix in prefixes)


pytestmark = [
    pytest.mark.ros,
    pytest.mark.slow,
    pytest.mark.timeout(900),
    pytest.mark.skipif(
        not (shutil.which("ros2") and all(map(is_installed, ("ros_gz_sim", "dpmtl_sim")))),
        reason="needs `ros2 launch`, Gazebo and a sourced workspace (docs/simulation.md)",
    ),
]

# Nothing forbids the collision, so the plan drives through the parked robot.
RAMMING = """
version: 1
step: 4.0
workspace: {x: [0, 12], y: [0, 4]}
defaults: {radius: 0.5, max_accel: 0.3, gain: {position: 0.5, velocity: 1.4}}
agents:
  mover: {start: [1, 2]}
  parked: {start: [9, 2]}
spec: F[5,5] mover.x >= 11
guarantee: {margin: 0.3}
"""


class Launch:
    def __init__(self, folder, *arguments):
        self.out, self._log = folder / "run", folder / "launch.log"
        words = ["ros2", "launch", "dpmtl_sim", "two_baxters.launch.py", f"out:={self.out}"]
        with self._log.open("w") as log:
            self.process = psutil.Popen(
                [*words, "headless:=true", *arguments],
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
            )
        self.children = set()

    @property
    def said(self):
        return self._log.read_text()

    def wait_for(self, words):
        while words not in self.said:
            assert self.process.poll() is None, self.said
            time.sleep(0.05)
        self.children = set(self.process.children(recursive=True))

    def finish(self):
        code = self.process.wait()
        assert [one for one in self.children if is_alive(one)] == []
        return code, json.loads((self.out / "summary.json").read_text())


def is_alive(process):
    with suppress(psutil.NoSuchProcess):
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    return False


@pytest.fixture
def launch(tmp_path):
    started = []

    def start(scenario=None):
        arguments = []
        if scenario:
            (tmp_path / "mission.yaml").write_text(scenario)
            arguments = [f"scenario:={tmp_path / 'mission.yaml'}"]
        started.append(Launch(tmp_path, *arguments))
        return started[-1]

    yield start
    for one in started:
        with suppress(psutil.NoSuchProcess):
            one.process.kill()


def test_two_baxters_holds_in_gazebo(launch):
    run = launch()
    run.wait_for("t = 0 s")
    code, summary = run.finish()
    assert (code, summary["satisfied"], summary["simulator"]) == (0, True, "gazebo"), run.said
    assert summary["contacts"] == []
    assert summary["tracking"].keys() == {"r1", "r2"}
    assert all(one["error"] <= one["allowed"] for one in summary["tracking"].values())


def test_a_contact_is_recorded_and_ctrl_c_ends_everything(launch):
    run = launch(RAMMING)
    run.wait_for("t = 0 s")
    run.wait_for("contact between")
    run.process.send_signal(signal.SIGINT)
    code, summary = run.finish()
    assert (code, summary["contacts"][0]) == (1, "mover and parked")


def test_a_frozen_agents_robot_stops_and_its_death_is_reported(launch):
    run = launch(RAMMING.replace("[9, 2]", "[9, 3.5]"))
    run.wait_for("t = 6 s")
    started = next(line for line in run.said.splitlines() if "[agent_mover" in line)
    agent = psutil.Process(int(started.rstrip("]").split("[")[-1]))
    agent.suspend()
    run.wait_for("t = 10 s")
    agent.kill()
    code, summary = run.finish()
    assert code == 1
    assert summary["interruption"] == "the process agent_mover died (Killed)"
    rows = csv.DictReader((run.out / "trace.csv").read_text().splitlines())
    speeds = [float(row["vx"]) for row in rows if row["agent"] == "mover"]
    assert max(speeds) > 0.3
    assert abs(speeds[-1]) < 0.01

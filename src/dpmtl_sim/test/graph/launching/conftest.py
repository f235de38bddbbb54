"""Upstream's own `ros2 launch`. These tests are skipped where it is not installed."""

import json
import os
import pty
import re
import shutil
import signal
import subprocess
import time
from contextlib import ExitStack
from importlib.util import find_spec
from itertools import count
from pathlib import Path

import pytest


@pytest.fixture(autouse=True)
def ros2_launch(ros, monkeypatch, tmp_path):
    if not (shutil.which("ros2") and find_spec("launch_ros")):
        pytest.skip("needs `ros2 launch` and launch_ros, which ROS 2 from PyPI lacks")
    monkeypatch.setenv("ROS_LOG_DIR", str(tmp_path / "ros_log"))
    monkeypatch.setenv("PYTHONUNBUFFERED", "1")
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def sim(request):
    """The simulator that a test is parametrised with, if what it needs is installed."""
    from ament_index_python.packages import get_packages_with_prefixes

    needed = {"dpmtl_sim", "robot_state_publisher"}
    needed |= {"ros_gz_sim", "ros_gz_bridge"} if request.param == "gazebo" else set()
    if missing := needed - get_packages_with_prefixes().keys():
        pytest.skip(f"needs {', '.join(sorted(missing))} (docs/simulation.md)")
    return request.param


class Launch:
    """`ros2 launch` as in a terminal, where it leaves Ctrl-C to reach its processes by itself."""

    def __init__(self, shell, words, terminal, log):
        self.out, self._log = Path("runs/latest"), log
        with log.open("w") as file:
            options = {"stdin": terminal, "stdout": file, "stderr": subprocess.STDOUT}
            self.process = shell.start("ros2", "launch", *words, **options)

    @property
    def said(self):
        return self._log.read_text()

    @property
    def summary(self):
        return json.loads((self.out / "summary.json").read_text())

    @property
    def domains(self):
        self.wait_for("(private)")
        return map(int, re.search(r"(\d+) \(public\) and (\d+) \(private\)", self.said).groups())

    def pid(self, label):
        return int(re.search(rf"\[{label}-\d+\]: process started with pid \[(\d+)", self.said)[1])

    def wait_for(self, words):
        while True:
            is_running = self.process.poll() is None
            if words in self.said:
                return
            assert is_running, self.said
            time.sleep(0.05)

    def press_ctrl_c(self):
        os.killpg(self.process.pid, signal.SIGINT)

    def finish(self):
        """The exit status of a launch whose end does not read as a crash."""
        code = self.process.wait()
        assert not re.search("Caught exception|Traceback|escalating", self.said), self.said
        return code


@pytest.fixture
def launch(shell, tmp_path):
    """Starts `ros2 launch WORDS NAME:=VALUE` in the test's folder."""
    numbers = count()
    with ExitStack() as held:
        ends = pty.openpty()
        for end in ends:
            held.callback(os.close, end)

        def start(*words, **arguments):
            words += tuple(f"{name}:={value}" for name, value in arguments.items())
            return Launch(shell, words, ends[1], tmp_path / f"launch_{next(numbers)}.log")

        yield start


@pytest.fixture
def users_launch(launch, tmp_path):
    """Starts a user's own launch file: a process of theirs, and then a group of `includes`.

    The group has a namespace, simulated time and an environment variable.
    """

    def start(*includes):
        group = "".join(
            f'<group><include file="$(find-pkg-share {package})/launch/{file}.launch.py">'
            + "".join(f'<arg name="{name}" value="{value}"/>' for name, value in given.items())
            + "</include></group>"
            for package, file, given in includes
        )
        (tmp_path / "users.launch.xml").write_text(f"""
            <launch>
              <executable name="theirs" cmd="sleep 1000"/>
              <group>
                <push_ros_namespace namespace="lab"/>
                <set_parameter name="use_sim_time" value="true"/>
                <set_env name="USERS_OWN" value="yes"/>
                {group}
              </group>
            </launch>""")
        return launch(tmp_path / "users.launch.xml")

    return start

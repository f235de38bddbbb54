"""Fixtures for tests that start real processes. All traffic stays on this machine."""

import os
import subprocess
import sys
import time
from contextlib import ExitStack, suppress
from uuid import uuid4

import psutil
import pytest

from dpmtl_core.errors import InputError
from dpmtl_ros.installed import require
from dpmtl_ros.processes import Role
from dpmtl_sim.graph import Run, up
from dpmtl_sim.graph.domains import claim_domains
from dpmtl_sim.graph.supervisor import environment

ONE_ROBOT = """
version: 1
step: 2.0
period: 100
workspace: {x: [-1, 6], y: [-1, 1]}
regions: {goal: {center: [4, 0], size: [2, 2]}}
agents:
  r1: {start: [0, 0], radius: 0.3, max_accel: 0.3, max_speed: 0.5, tracking_error: 0.2}
spec: F[40,40] in(r1, goal)
guarantee: {margin: 0.1}
"""


@pytest.fixture
def one_robot(tmp_path):
    """A scenario file that is quick to plan, and lasts long enough to be interrupted."""
    path = tmp_path / "one_robot.yaml"
    path.write_text(ONE_ROBOT)
    return path


@pytest.fixture
def ros(monkeypatch):
    """Skips without ROS and MuJoCo, and keeps discovery on this machine."""
    try:
        require("rclpy", "dpmtl_msgs", "mujoco", "xacro")
    except InputError as error:
        pytest.skip(str(error))
    for name, value in environment().items():
        monkeypatch.setenv(name, value)


@pytest.fixture
def domains(ros):
    """Two domains that no other run holds, away from the defaults."""
    with ExitStack() as held:
        yield _claim(held)


@pytest.fixture
def domain_flags(ros):
    """The same for `dpmtl up`, which claims them itself."""
    with ExitStack() as held:
        free = _claim(held)
    return ["--public-domain", str(free.public), "--private-domain", str(free.private)]


def _claim(held):
    for public in range(50, 100, 2):
        with suppress(InputError):
            return held.enter_context(claim_domains(public, public + 1))
    pytest.fail("no two ROS domains are free")


@pytest.fixture
def new_run(domains, tmp_path):
    """Makes a `Run` in a temporary folder, as fast as the machine allows, however slow that is."""
    usual = {"speed": 50.0, "overrides": {Role.CLOUD: {"time_limit": 60.0}}}
    with up.scratch_folder() as scratch:
        yield lambda scenario, **options: Run(
            scenario, tmp_path / "run", scratch, domains, **(usual | options)
        )


@pytest.fixture
def wait_until():
    """Polls for a true value, with patience enough for a loaded machine."""

    def wait(condition, timeout=120.0):
        deadline = time.monotonic() + timeout
        while not (value := condition()):
            assert time.monotonic() < deadline, "waited in vain"
            time.sleep(0.1)
        return value

    return wait


class Shell:
    """Starts commands, and finds all that they started by a mark in the environment."""

    def __init__(self):
        self._mark = uuid4().hex

    def start(self, *words, **options):
        return subprocess.Popen(
            [str(word) for word in words],
            env={**os.environ, "DPMTL_TEST_MARK": self._mark},
            text=True,
            start_new_session=True,
            **{"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, **options},
        )

    def dpmtl(self, *words, **options):
        main = "import sys; from dpmtl.cli import main; sys.exit(main())"
        return self.start(sys.executable, "-c", main, *words, **options)

    def survivors(self):
        return [
            process
            for process in psutil.process_iter(["environ"])
            if (process.info["environ"] or {}).get("DPMTL_TEST_MARK") == self._mark
        ]


@pytest.fixture
def shell(ros):
    shell = Shell()
    yield shell
    for process in shell.survivors():
        with suppress(psutil.NoSuchProcess):
            process.kill()

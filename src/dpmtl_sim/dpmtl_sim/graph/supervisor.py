"""Starting, watching and ending a graph's processes, with no need of `ros2 launch`."""

import os
import signal
import subprocess
import sys
import time
from collections.abc import Iterable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Self

from dpmtl_ros.processes import ONE_THREAD, Process, Role, ros_arguments
from dpmtl_sim.graph import reaper

_STOP_GRACE = 5.0
_PROFILES = ("FASTRTPS_DEFAULT_PROFILES_FILE", "FASTDDS_DEFAULT_PROFILES_FILE")


def environment(*, subnet: bool = False) -> dict[str, str]:
    """What a simulation's processes add to their environment.

    Unless asked, they stay on this machine: a real robot could obey a simulated `cmd_vel`. They
    never use the shell's discovery server or static peers, which would meet both domains.
    """
    return ONE_THREAD | {
        "ROS_AUTOMATIC_DISCOVERY_RANGE": "SUBNET" if subnet else "LOCALHOST",
        "ROS_DISCOVERY_SERVER": "",
        "ROS_STATIC_PEERS": "",
        "ROS_SUPER_CLIENT": "",
        "FASTDDS_ENVIRONMENT_FILE": "",
        "RMW_IMPLEMENTATION": "rmw_fastrtps_cpp",
        "SKIP_DEFAULT_XML_FILE": "1",
    }


class Supervisor:
    """A context that starts every process, and after which none is left, however it ends.

    Each process leads a group of its own: Ctrl-C reaches only the supervisor, and a signal to the
    group reaches the cloud's solver too. `scratch` is removed at the end.
    """

    def __init__(
        self, processes: Iterable[Process], logs: Path, scratch: Path, *, subnet: bool = False
    ) -> None:
        self.processes = {process.name: process for process in processes}
        self._logs, self._scratch = logs, scratch
        self._environment = {
            "AMENT_PREFIX_PATH": sys.prefix,
            **{name: value for name, value in os.environ.items() if name not in _PROFILES},
            **environment(subnet=subnet),
            "ROS_LOG_DIR": str(scratch / "ros_log"),
        }
        self._running: dict[str, subprocess.Popen[bytes]] = {}

    def __enter__(self) -> Self:
        self._logs.mkdir(parents=True, exist_ok=True)
        self._reaper = reaper.Reaper(self._scratch)
        try:
            for name in self.processes:
                self.log(name).write_bytes(b"")
                self.start(name)
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *_: object) -> None:
        try:
            self.stop(*self._running)
        finally:
            self._reaper.close()

    @property
    def running(self) -> list[str]:
        """The processes that have been started, and neither stopped nor killed."""
        return list(self._running)

    def start(self, name: str) -> None:
        """Start a process, or start it again after `stop` or `kill`."""
        if name in self._running:
            raise RuntimeError(f"{name} has been started and not stopped")
        process = self.processes[name]
        with self.log(name).open("ab") as log:
            self._running[name] = child = subprocess.Popen(
                self.command(process),
                env=self._environment | {"ROS_DOMAIN_ID": process.domain},
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=None if process.role is Role.RECORDER else log,  # it shows the progress
                start_new_session=True,
            )
        self._reaper.tell(f"+{child.pid}")

    def command(self, process: Process) -> list[str]:
        """The command line of a process."""
        arguments = [*ros_arguments(process.parameters), "-r", f"__node:={process.node_name}"]
        return [sys.executable, "-P", "-m", process.role.module, *arguments]

    def stop(self, *names: str, grace: float = _STOP_GRACE) -> None:
        """Ask these processes to end, and kill what is left of them after `grace` seconds."""
        for name in names:
            reaper.signal_group(self.pid(name), signal.SIGTERM)
        deadline = time.monotonic() + grace
        for name in names:
            with suppress(subprocess.TimeoutExpired):
                self._running[name].wait(max(0.0, deadline - time.monotonic()))
            self.kill(name)

    def kill(self, name: str) -> None:
        """End a process at once, as a crash would. `wait` no longer watches it."""
        child = self._running.pop(name)
        reaper.signal_group(child.pid, signal.SIGKILL)
        child.wait()
        self._reaper.tell(f"-{child.pid}")

    def pid(self, name: str) -> int:
        """The id of a process, and of its group."""
        return self._running[name].pid

    def wait(self, timeout: float) -> Mapping[str, int]:
        """Wait until a process ends by itself. Returns the exit codes by name; none on timeout."""
        deadline = time.monotonic() + timeout
        while True:
            codes = {name: child.poll() for name, child in self._running.items()}
            ended = {name: code for name, code in codes.items() if code is not None}
            if ended or time.monotonic() >= deadline:
                return ended
            time.sleep(0.05)

    def log(self, name: str) -> Path:
        """The file that holds a process's output."""
        return self._logs / f"{name}.log"

"""A process of the ROS graph, as data. Launch files and `dpmtl up` start it from this."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from enum import Enum

Parameter = bool | int | float | str | Sequence[float]

ONE_THREAD = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
"""For every node's environment: on small matrices, more threads only spin."""


class Role(Enum):
    """A kind of process: its package, its executable, and the module that the latter runs."""

    SIMULATOR = ("dpmtl_sim", "mujoco_base", "dpmtl_sim.mujoco_base.node")
    RECORDER = ("dpmtl_sim", "recorder", "dpmtl_sim.recorder.node")
    GAZEBO_GUARD = ("dpmtl_sim", "gazebo_guard", "dpmtl_sim.gazebo.node")
    PRIVATE_VIEW = ("dpmtl_sim", "private_view", "dpmtl_sim.view.ros_private")
    PUBLIC_VIEW = ("dpmtl_sim", "public_view", "dpmtl_sim.view.ros_public")
    AGENT = ("dpmtl_agent", "agent", "dpmtl_agent.node")
    HUB = ("dpmtl_hub", "hub", "dpmtl_hub.node")
    CLOUD = ("dpmtl_cloud", "cloud", "dpmtl_cloud.node")

    def __init__(self, package: str, executable: str, module: str) -> None:
        self.package, self.executable, self.module = package, executable, module

    def node_name(self, agent: str = "") -> str:
        """`hub_r1` for a robot's own node. With no robot, the name that `ros2 run` gives."""
        return f"{self.executable}_{agent}" if agent else self.executable


@dataclass(frozen=True)
class Process:
    """One process and its ROS parameters."""

    role: Role
    parameters: Mapping[str, Parameter]

    @property
    def name(self) -> str:
        """Unique in its graph: `cloud`, `agent_r1`."""
        agent = self.parameters.get("agent")
        return self.role.name.lower() + (f"_{agent}" if agent else "")

    @property
    def node_name(self) -> str:
        """The name of its main node, also unique in its graph."""
        return self.role.node_name(str(self.parameters.get("agent", "")))

    @property
    def domain(self) -> str:
        """Its ROS_DOMAIN_ID: the private domain if it has one, so that nothing leaks by default."""
        return str(self.parameters.get("private_domain", self.parameters.get("public_domain")))


def ros_arguments(parameters: Mapping[str, Parameter]) -> list[str]:
    """The command-line words that set these parameters, with their types kept."""
    words = ["--ros-args"]
    for name, value in parameters.items():
        words += ["-p", f"{name}:={json.dumps(value, ensure_ascii=False)}"]
    return words

"""A process of the ROS graph, as data. Launch files and `dpmtl up` start it from this."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from enum import Enum

Parameter = bool | int | float | str | Sequence[float]


class Role(Enum):
    """A kind of process: its package, its executable, and the module that the latter runs."""

    SIMULATOR = ("dpmtl_sim", "mujoco_base", "dpmtl_sim.mujoco_base.node")
    RECORDER = ("dpmtl_sim", "recorder", "dpmtl_sim.recorder.node")
    AGENT = ("dpmtl_agent", "agent", "dpmtl_agent.node")
    HUB = ("dpmtl_hub", "hub", "dpmtl_hub.node")
    CLOUD = ("dpmtl_cloud", "cloud", "dpmtl_cloud.node")

    def __init__(self, package: str, executable: str, module: str) -> None:
        self.package, self.executable, self.module = package, executable, module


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
    def domain(self) -> str:
        """Its ROS_DOMAIN_ID: the private domain if it has one, so that nothing leaks by default."""
        return str(self.parameters.get("private_domain", self.parameters.get("public_domain")))

"""The ROS graph of a simulated mission, described once: `dpmtl up` and launch files start it."""

import time
from collections.abc import Mapping
from dataclasses import astuple, dataclass, field
from functools import cached_property
from pathlib import Path
from secrets import token_hex
from typing import Any

from dpmtl_agent.pose import Pose
from dpmtl_core.alternatives import Secrets, chosen, drawn, secrets_text
from dpmtl_core.scenario import Scenario
from dpmtl_core.scenario_copy import scenario_files
from dpmtl_ros.processes import Parameter, Process, Role
from dpmtl_sim.description import true_starts
from dpmtl_sim.graph.domains import Domains
from dpmtl_sim.graph.realism import Realism

DEFAULT_SPEED = 4.0


def new_mission_id() -> str:
    """A name that no other run has."""
    return f"run_{time.strftime('%Y%m%d_%H%M%S')}_{token_hex(3)}"


@dataclass(frozen=True)
class Run:
    """One simulated mission."""

    scenario: Scenario
    out: Path
    """The run folder, which the caller holds against other runs."""
    scratch: Path
    """A private folder, to be removed afterwards: the robots' state, and the scenario's copy."""
    domains: Domains
    simulator: str = "mujoco"
    speed: float = DEFAULT_SPEED
    """The most simulated seconds in a real one."""
    profile: str = "baxter"
    world_odometry: bool = True
    """Whether odometry is in the world frame. If not, it starts at zero, as a real base's does."""
    seed: int | None = None
    """Fixes the true starts and the privacy noise, so the run is not private."""
    mission: str = field(default_factory=new_mission_id)
    overrides: Mapping[Role, Mapping[str, Parameter]] = field(default_factory=dict)
    """More parameters for every process of a role."""
    secrets: Secrets = field(default_factory=dict)
    """True alternatives. Those that are left out are drawn."""
    realism: Realism = field(default_factory=Realism)

    def __post_init__(self) -> None:
        for name, content in scenario_files(self.scenario, self.scenario_file.name).items():
            (self.scratch / name).write_bytes(content)

    @property
    def scenario_file(self) -> Path:
        """The copy that every node reads, so that editing the original cannot split them."""
        return self.scratch / f"{self.scenario.name}.yaml"

    @cached_property
    def true_secrets(self) -> Secrets:
        """Of every robot that has alternatives. Only its own agent and the judge are told."""
        return drawn(self.scenario, self.secrets, self.seed)

    @cached_property
    def starts(self) -> Mapping[str, Pose]:
        """Where the robots really stand."""
        return true_starts(chosen(self.scenario, self.true_secrets), self.seed)


def processes(run: Run) -> list[Process]:
    """Every process of the run. Another simulator takes the place of `Role.SIMULATOR`'s."""
    scenario = {"scenario": str(run.scenario_file)}
    private = {"private_domain": run.domains.private}
    public = {**scenario, "mission": run.mission, "public_domain": run.domains.public}
    seed = -1 if run.seed is None else run.seed
    simulator = {
        "speed": float(run.speed),
        "profile": run.profile,
        "world_odometry": run.world_odometry,
        "starts": [value for start in run.starts.values() for value in astuple(start)],
        "wait_for_recorder": True,
        "seed": seed,
        **run.realism.of_simulator,
    }
    recorder = {
        "out": str(run.out.absolute()),
        "out_is_claimed": True,
        "simulator": run.simulator,
        "secrets": secrets_text(run.true_secrets),
    }
    graph: list[tuple[Role, Mapping[str, Any]]] = [
        (Role.RECORDER, public | private | recorder),
        (Role.SIMULATOR, scenario | private | simulator),
        (Role.CLOUD, public | {"autostart": True}),
    ]
    for name, start in run.starts.items():
        robot = {
            "agent": name,
            "allow_same_domain": run.domains.public == run.domains.private,
            "use_sim_time": True,
            "state_dir": str(run.scratch / "state" / name),
            "seed": seed,
            "profile": run.profile,
            "pose_source": "world_odometry" if run.world_odometry else "odometry",
            "start_pose": list(astuple(start)),
            "secret": run.true_secrets.get(name, ""),
            **run.realism.of_agent,
        }
        graph += [(Role.HUB, public | {"agent": name}), (Role.AGENT, public | private | robot)]
    return [Process(role, {**given, **run.overrides.get(role, {})}) for role, given in graph]

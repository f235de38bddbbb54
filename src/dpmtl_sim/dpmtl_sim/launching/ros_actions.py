"""The actions for what is not dpmtl's own: Gazebo, its bridge, the robots' frames and RViz."""

import shutil
from pathlib import Path
from typing import Any

import yaml
from ament_index_python.packages import (
    PackageNotFoundError,
    get_package_prefix,
    get_package_share_directory,
)
from launch.actions import ExecuteProcess
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue

from dpmtl_agent.base import PROFILES
from dpmtl_core.errors import InputError
from dpmtl_core.scenario import Scenario
from dpmtl_core.topics import base_topic
from dpmtl_ros.processes import Parameter, Process, Role
from dpmtl_sim.description import robot_models
from dpmtl_sim.gazebo import READY
from dpmtl_sim.gazebo.bridge import SERVICES, bridge_config
from dpmtl_sim.gazebo.world import write_world
from dpmtl_sim.graph import Run
from dpmtl_sim.launching.ros_conductor import Actions, Conductor, Need, say
from dpmtl_sim.view.colours import one_material_a_link
from dpmtl_sim.view.config import fitted


def require(what: str, *packages: str, otherwise: str = "") -> None:
    """Raise `InputError`, with what to do, unless these ROS packages are installed."""
    if missing := [package for package in packages if not _is_installed(package)]:
        debs = " ".join(f"ros-jazzy-{package.replace('_', '-')}" for package in missing)
        raise InputError(f"{what} is not installed. Run `sudo apt install {debs}`{otherwise}")


def _is_installed(package: str) -> bool:
    try:
        return bool(get_package_prefix(package))
    except PackageNotFoundError:
        return False


def gazebo(conductor: Conductor, run: Run, *, window: bool, then: Any) -> Actions:
    """The server, its bridge and its guard. `then` starts once the robots stand in the world."""
    world = write_world(run.scratch, run.scenario, run.starts, PROFILES[run.profile], run.speed)
    bridge = run.scratch / "bridge.config"
    bridge.write_text(yaml.safe_dump(bridge_config(run.scenario.agents)))
    guard = Process(Role.GAZEBO_GUARD, _private(run) | {"profile": run.profile})
    actions = [
        # gz_sim.launch.py would start it through a shell, which passes no signal on.
        _node(
            conductor, "gazebo", Need.VITAL, "ros_gz_sim/gzserver", {"world_sdf_file": str(world)}
        ),
        _node(
            conductor,
            "bridge",
            Need.VITAL,
            "ros_gz_bridge/parameter_bridge",
            {"config_file": str(bridge)},
            arguments=SERVICES,
        ),
        conductor.node(guard),
    ]
    if window and shutil.which("gz"):
        options = {"cmd": ["gz", "sim", "-g"], "name": "gazebo_window"}
        actions.append(conductor.action("gazebo_window", Need.WINDOW, ExecuteProcess, **options))
    elif window:
        say("There is no `gz` command, so Gazebo runs without its window.")
    return [*actions, conductor.after(guard.name, READY, [then], "Gazebo did not start")]


def robot_state_publishers(conductor: Conductor, run: Run) -> Actions:
    """One for each robot: its description, and its links on TF."""
    return [
        _node(
            conductor,
            f"state_publisher_{agent}",
            Need.EXTRA,
            "robot_state_publisher/robot_state_publisher",
            {
                "robot_description": ParameterValue(
                    one_material_a_link(model.urdf), value_type=str
                ),
                "frame_prefix": f"{agent}/",
                "publish_frequency": 100.0,  # every joint state, or wheels lag behind bodies
            },
            namespace=agent,
            # Under a pushed namespace too, these are where the simulator and RViz have them.
            remappings=[
                (leaf, base_topic(agent, leaf)) for leaf in ("joint_states", "robot_description")
            ],
        )
        for agent, model in robot_models(run.scenario).items()
    ]


def private_view(conductor: Conductor, run: Run) -> Actions:
    """RViz on the private domain, and its markers."""
    markers = {"public_domain": run.domains.public}
    config = write_rviz_config("private", run.scenario, run.scratch)
    return [
        conductor.node(Process(Role.PRIVATE_VIEW, _private(run) | markers), Need.EXTRA),
        _node(
            conductor,
            "rviz",
            Need.WINDOW,
            "rviz2/rviz2",
            {"use_sim_time": True},
            arguments=["-d", str(config)],
        ),
    ]


def write_rviz_config(view: str, scenario: Scenario, folder: Path) -> Path:
    """A copy of the shipped `private` or `public` configuration, fitted to the scenario."""
    shipped = Path(get_package_share_directory("dpmtl_sim"), "rviz", f"{view}.rviz")
    copy = folder / shipped.name
    copy.write_text(fitted(shipped.read_text(), scenario))
    return copy


def _private(run: Run) -> dict[str, Parameter]:
    return {"scenario": str(run.scenario_file), "private_domain": run.domains.private}


def _node(
    conductor: Conductor, label: str, need: Need, program: str, values: dict[str, Any], **more: Any
) -> Any:
    package, executable = program.split("/")
    named = {"package": package, "executable": executable, "exec_name": label}
    return conductor.action(label, need, Node, parameters=[values], **named, **more)

"""RViz on the public domain, with only what the cloud can know. See docs/simulation.md."""

import os
from contextlib import ExitStack

from launch.actions import DeclareLaunchArgument, OpaqueFunction, RegisterEventHandler, Shutdown
from launch.event_handlers import OnShutdown
from launch_ros.actions import Node

from dpmtl_core.errors import InputError
from dpmtl_core.scenario_file import load_scenario
from dpmtl_core.topics import DEFAULT_PUBLIC_DOMAIN
from dpmtl_ros.launching import launch_node
from dpmtl_ros.processes import Process, Role
from dpmtl_sim.description import WORLD_FRAME
from dpmtl_sim.graph.up import scratch_folder
from dpmtl_sim.launching import ros_actions
from dpmtl_sim.launching.options import has_display, read_domain
from launch import LaunchContext, LaunchDescription


def generate_launch_description() -> LaunchDescription:
    """It follows whichever run of the scenario is on the domain, simulated or real."""
    return LaunchDescription(
        [
            DeclareLaunchArgument(
                "scenario", default_value="two_baxters", description="The run's scenario"
            ),
            DeclareLaunchArgument(
                "public_domain",
                default_value=str(DEFAULT_PUBLIC_DOMAIN),
                description="The ROS domain of the hubs and the cloud",
            ),
            OpaqueFunction(function=_start),
        ]
    )


def _start(context: LaunchContext) -> list[object]:
    given = context.launch_configurations
    scenario, domain = load_scenario(given["scenario"]), read_domain(given, "public_domain")
    ros_actions.require("RViz", "rviz2", "tf2_ros")
    if not has_display(os.environ):
        raise InputError("there is no display for RViz to open on")
    public = DEFAULT_PUBLIC_DOMAIN if domain is None else domain
    markers = Process(Role.PUBLIC_VIEW, {"scenario": given["scenario"], "public_domain": public})
    held, there = ExitStack(), {"ROS_DOMAIN_ID": markers.domain}
    config = ros_actions.write_rviz_config("public", scenario, held.enter_context(scratch_folder()))
    return [
        RegisterEventHandler(OnShutdown(on_shutdown=lambda *_: held.close())),
        launch_node(markers, on_exit=_end),
        # No robot's TF is public, and RViz reports an error until its fixed frame is on TF.
        Node(
            package="tf2_ros",
            executable="static_transform_publisher",
            arguments=["--frame-id", WORLD_FRAME, "--child-frame-id", "dpmtl_view"],
            additional_env=there,
        ),
        Node(
            package="rviz2",
            executable="rviz2",
            arguments=["-d", str(config)],
            additional_env=there,
            on_exit=_end,
        ),
    ]


def _end(_: object, context: LaunchContext) -> object:
    return None if context.is_shutdown else Shutdown()

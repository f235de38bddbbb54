"""RViz on the public domain, with only what the cloud can know. See docs/simulation.md."""

import os
from contextlib import ExitStack

from launch.actions import DeclareLaunchArgument, OpaqueFunction, RegisterEventHandler
from launch.event_handlers import OnShutdown
from launch_ros.actions import Node

from dpmtl_core.errors import InputError
from dpmtl_core.scenario_file import load_scenario
from dpmtl_core.topics import DEFAULT_PUBLIC_DOMAIN
from dpmtl_ros.launching import launch_node, stop
from dpmtl_ros.processes import Process, Role
from dpmtl_sim.description import WORLD_FRAME
from dpmtl_sim.graph.up import scratch_folder
from dpmtl_sim.launching import ros_actions
from dpmtl_sim.launching.options import has_display, read_domain, read_shutdown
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
            DeclareLaunchArgument(
                "shutdown_launch",
                default_value="true",
                description="false: when RViz closes, a launch that includes it goes on",
            ),
            OpaqueFunction(function=_start),
        ]
    )


def _start(context: LaunchContext) -> list[object]:
    given = context.launch_configurations
    scenario, domain = load_scenario(given["scenario"]), read_domain(given, "public_domain")
    shutdown_launch = read_shutdown(given)
    ros_actions.require("RViz", "rviz2", "tf2_ros")
    if not has_display(os.environ):
        raise InputError("there is no display for RViz to open on")
    public = DEFAULT_PUBLIC_DOMAIN if domain is None else domain
    markers = Process(Role.PUBLIC_VIEW, {"scenario": given["scenario"], "public_domain": public})
    held, there = ExitStack(), {"ROS_DOMAIN_ID": markers.domain}
    config = ros_actions.write_rviz_config("public", scenario, held.enter_context(scratch_folder()))
    wall_time = [{"use_sim_time": False}]  # the public domain has no /clock

    def end(_: object, context: LaunchContext) -> object:
        if context.is_shutdown:
            return None
        return stop(own, "the public view has closed", shutdown_launch=shutdown_launch)

    own = [
        launch_node(markers, on_exit=end),
        # No robot's TF is public, and RViz reports an error until its fixed frame is on TF.
        Node(
            package="tf2_ros",
            executable="static_transform_publisher",
            arguments=["--frame-id", WORLD_FRAME, "--child-frame-id", "dpmtl_view"],
            parameters=wall_time,
            additional_env=there,
        ),
        Node(
            package="rviz2",
            executable="rviz2",
            arguments=["-d", str(config)],
            parameters=wall_time,
            additional_env=there,
            on_exit=end,
        ),
    ]
    return [RegisterEventHandler(OnShutdown(on_shutdown=lambda *_: held.close())), *own]

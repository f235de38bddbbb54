"""A mission in Gazebo or MuJoCo, seen in RViz and judged on true poses. See docs/simulation.md."""

import os
import signal
from contextlib import ExitStack
from dataclasses import replace

from launch.actions import DeclareLaunchArgument, OpaqueFunction

from dpmtl.runs.folder import fresh_run_folder
from dpmtl_agent.base import PROFILES, check_scenario
from dpmtl_ros.launching import in_present_scope
from dpmtl_ros.processes import Role
from dpmtl_ros.signals import caught_signals
from dpmtl_sim.graph import Run, processes
from dpmtl_sim.graph.domains import claim_domains
from dpmtl_sim.graph.up import scratch_folder
from dpmtl_sim.launching import ros_actions
from dpmtl_sim.launching.options import ARGUMENTS, Options, has_display, read_options
from dpmtl_sim.launching.ros_conductor import Actions, Conductor, say
from launch import LaunchContext, LaunchDescription


def generate_launch_description() -> LaunchDescription:
    """Declare the arguments. The processes depend on the scenario, so they come later."""
    declared = [
        DeclareLaunchArgument(name, default_value=default, description=description)
        for name, (default, description) in ARGUMENTS.items()
    ]
    return LaunchDescription([*declared, OpaqueFunction(function=_start)])


def _start(context: LaunchContext) -> Actions:
    options = _checked(read_options(context.launch_configurations))
    with ExitStack() as held:
        # `launch` still hears Ctrl-C, but no KeyboardInterrupt can cut the start or the end short.
        held.enter_context(caught_signals([signal.SIGINT]))
        domains = held.enter_context(claim_domains(options.public_domain, options.private_domain))
        out = held.enter_context(fresh_run_folder(options.out, options.scenario, say))
        scratch = held.enter_context(scratch_folder())
        settings = {"simulator": options.simulator, "speed": options.speed, "seed": options.seed}
        settings["secrets"] = options.secrets
        with_tf = {Role.SIMULATOR: {"publish_tf": True}}
        run = Run(options.scenario, out, scratch, domains, overrides=with_tf, **settings)
        conductor = Conductor(run, held.pop_all(), shutdown_launch=options.shutdown_launch)
    say(
        f"{run.scenario.name} in {run.simulator} at speed {run.speed:g}, on ROS domains "
        f"{domains.public} (public) and {domains.private} (private); mission {run.mission}"
    )
    graph = processes(run)
    agents = [conductor.node(one) for one in graph if one.role is Role.AGENT]
    actions = [conductor.node(one) for one in graph if one.role not in (Role.AGENT, Role.SIMULATOR)]
    actions += ros_actions.robot_state_publishers(conductor, run)
    if options.rviz:
        actions += ros_actions.private_view(conductor, run)
    if run.simulator == "gazebo":
        later = in_present_scope(context, agents)
        actions += ros_actions.gazebo(conductor, run, window=options.gazebo_window, then=later)
    else:
        actions += [conductor.node(one) for one in graph if one.role is Role.SIMULATOR] + agents
    return [*conductor.handlers(), *actions]


def _checked(options: Options) -> Options:
    """Refuse what cannot run, before anything starts; drop windows that cannot open."""
    for agent in options.scenario.agents.values():
        check_scenario(agent, PROFILES[Run.profile])
    if options.simulator == "gazebo":
        packages = "ros_gz_sim", "ros_gz_bridge"
        ros_actions.require("Gazebo", *packages, otherwise=", or launch with sim:=mujoco")
    ros_actions.require("robot_state_publisher", "robot_state_publisher")
    if (options.rviz or options.gazebo_window) and not has_display(os.environ):
        say("There is no display, so this run is headless.")
        return replace(options, rviz=False, gazebo_window=False)
    if options.rviz:
        ros_actions.require("RViz", "rviz2", otherwise=", or launch with rviz:=false")
    return options

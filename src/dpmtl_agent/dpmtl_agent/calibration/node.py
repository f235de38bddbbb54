"""The calibration's node, on the robot's private domain."""

import time
from collections.abc import Mapping, Sequence

from dpmtl_agent.base import BaseProfile
from dpmtl_agent.calibration.drive import Drive
from dpmtl_agent.ros_base import RosBase
from dpmtl_agent.ros_listening import seconds_now
from dpmtl_agent.steering import CONTROL_PERIOD, Command
from dpmtl_core.errors import InputError
from dpmtl_core.scenario import Agent
from dpmtl_ros import nodes
from dpmtl_ros.processes import Parameter, ros_arguments

_DEAD_CLOCK = 5.0  # s of wall time with no tick


def drive_base(
    drive: Drive,
    agent: Agent,
    profile: BaseProfile,
    domain: int | None,
    parameters: Mapping[str, Parameter],
    *,
    patience: float,
    signals: Sequence[str],
) -> None:
    """Run `drive` on the base that the agent node's `parameters` describe, and leave it at rest.

    Raises `InputError` if no pose comes within `patience` seconds.
    """
    node = nodes.node_on("calibrate", domain, ros_arguments(parameters))
    base = RosBase(node, agent, profile, drive.sense)
    deadline = time.monotonic() + patience

    def tick() -> None:
        nonlocal deadline
        base.locator.is_under_way = drive.has_begun
        if drive.has_begun and (trouble := base.locator.fault or base.lack()):
            drive.give_up(trouble)
        command = drive.tick(seconds_now(node), base.heading, base.speed)
        if drive.has_begun:
            base.send(command)
            deadline = time.monotonic() + _DEAD_CLOCK

    def is_done() -> bool:
        if signals:
            drive.give_up(signals[0])
        at_rest = drive.is_over if drive.has_begun else bool(signals)
        return at_rest or time.monotonic() > deadline

    node.create_timer(CONTROL_PERIOD, tick)
    executor, joined = nodes.executor_for(node), node.context.get_domain_id()
    try:
        nodes.spin_until(executor, is_done)
        lack = base.locator.fault or base.lack()
    finally:
        if drive.has_begun:
            base.send(Command())
            time.sleep(0.1)  # lets DDS deliver it
        executor.shutdown()
        nodes.close_node(node)
    if not (drive.has_begun or drive.failure):
        if base.is_heard:
            raise InputError(f"'{agent.name}' had no pose after {patience:g} s: {lack}")
        raise InputError(
            f"no odometry came from '{agent.name}' on ROS domain {joined} in {patience:g} s; check "
            "--private-domain and --odom-topic"
        )
    drive.give_up("its clock stopped")

"""Hearing a run: what the recorder, Gazebo's guard and the RViz views have in common."""

from collections.abc import Callable

from nav_msgs.msg import Odometry
from rclpy.node import Node

from dpmtl_agent.pose import Pose
from dpmtl_agent.ros_pose import planar
from dpmtl_core import messages
from dpmtl_core.scenario import Scenario
from dpmtl_core.scenario_file import load_scenario
from dpmtl_ros import nodes
from dpmtl_ros.port import Port

_OF_EACH_AGENT: tuple[type[messages.Message], ...] = (
    messages.NoisyOutput,
    messages.StateEstimate,
    messages.InputPlan,
    messages.ActivePlan,
    messages.AgentStatus,
)


def scenario_parameter(node: Node) -> Scenario:
    """The scenario of a node that needs no mission's name."""
    return load_scenario(nodes.parameter(node, "scenario", "two_baxters", "A file, or its name"))


def silent_node(main: Node, name: str, domain: int) -> Node:
    """A node with no publisher and no service, for a process that also knows true poses."""
    node = nodes.second_node(main, name, domain)
    for publisher in list(node.publishers):  # /parameter_events
        node.destroy_publisher(publisher)
    return node


def listen_to_all(node: Node, scenario: Scenario, hear: Callable[[messages.Message], None]) -> None:
    """Call `hear` with every public message."""
    port = Port(node)
    port.listen(messages.MissionStatus, "", hear)
    for agent in scenario.agents:
        for kind in _OF_EACH_AGENT:
            port.listen(kind, agent, hear)


def timed_state(message: Odometry) -> tuple[float, list[float]]:
    """The time of a ground truth, and its x, y, vx, vy in the world frame."""
    time = message.header.stamp.sec + 1e-9 * message.header.stamp.nanosec
    pose, twist = planar(message.pose.pose), message.twist.twist.linear
    velocity = Pose(0.0, 0.0, pose.heading).then(Pose(twist.x, twist.y, 0.0))
    return time, [pose.x, pose.y, velocity.x, velocity.y]

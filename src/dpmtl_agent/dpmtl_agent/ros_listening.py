"""What the parts of the agent that listen on the private domain have in common."""

from collections.abc import Callable
from typing import Any

from rcl_interfaces.msg import ParameterDescriptor
from rclpy.clock import Clock, ClockType
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy

from dpmtl_ros.optional import if_granted

NEWEST = QoSProfile(depth=1, reliability=ReliabilityPolicy.BEST_EFFORT)
"""Best effort matches every publisher. With no queue, a busy node does not read the past."""
LATCHED = QoSProfile(depth=100, durability=DurabilityPolicy.TRANSIENT_LOCAL)

_LOOK_AGAIN = 0.5  # s


def is_given(node: Node, name: str) -> bool:
    """Whether the user has set a parameter, which is yet to be declared."""
    value = node.declare_parameter(name, None, ParameterDescriptor(dynamic_typing=True)).value
    node.undeclare_parameter(name)
    return value is not None


def seconds_now(node: Node) -> float:
    """The node's clock."""
    return float(1e-9 * node.get_clock().now().nanoseconds)


def stamp_of(node: Node, message: Any) -> float:
    """The time in a message's header; the present if that is unset."""
    stamp = message.header.stamp
    return float(stamp.sec + 1e-9 * stamp.nanosec) or seconds_now(node)


def hear_latched_too(node: Node, subscription: Any, callback: Callable[[Any], None]) -> None:
    """Also get what a latching publisher sent before this node began. Later messages come twice.

    Only a transient-local subscription gets that, and it matches no other publisher, which would
    log a warning. So one is added when a latching publisher appears.
    """
    topic = subscription.topic_name

    def look() -> None:
        offers = (one.qos_profile for one in node.get_publishers_info_by_topic(topic))
        if any(one.durability == LATCHED.durability for one in offers):
            timer.cancel()
            kind = subscription.msg_type
            if_granted(node, node.create_subscription, kind, topic, callback, LATCHED)

    timer = node.create_timer(_LOOK_AGAIN, look, clock=Clock(clock_type=ClockType.STEADY_TIME))

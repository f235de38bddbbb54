"""The public messages, as the core's values, on a node's topics."""

from collections.abc import Callable, Iterable
from typing import Any, TypeVar

import dpmtl_msgs.msg
from rclpy.node import Node
from rclpy.qos import QoSProfile, ReliabilityPolicy

from dpmtl_core import wire
from dpmtl_core.messages import Envelope, Message
from dpmtl_core.topics import public_topic

_Kind = TypeVar("_Kind", bound=Envelope)
_DEPTH = 100

# Publishers are reliable, so that any tool can listen. Our own subscriptions are not: everything
# is repeated, and on a lossy link DDS would hold new messages back while it retries old ones.
_LISTENING = QoSProfile(depth=_DEPTH, reliability=ReliabilityPolicy.BEST_EFFORT)


class Port:
    """Publishes and subscribes by message class and agent."""

    def __init__(self, node: Node) -> None:
        self._node = node
        self._publishers: dict[str, Any] = {}

    def offer(self, kind: type[Envelope], agent: str = "") -> None:
        """Open a topic for `publish`."""
        topic = public_topic(kind, agent)
        self._publishers[topic] = self._node.create_publisher(_ros_type(kind), topic, _DEPTH)

    def publish(self, messages: Iterable[Message]) -> None:
        """Send each message on its topic."""
        for message in messages:
            publisher = self._publishers[public_topic(type(message), getattr(message, "agent", ""))]
            publisher.publish(publisher.msg_type(**wire.as_plain(message)))

    def listen(self, kind: type[_Kind], agent: str, callback: Callable[[_Kind], object]) -> None:
        """Call `callback` with each message of this class on `agent`'s topic."""
        topic = public_topic(kind, agent)

        def receive(message: Any) -> None:
            try:
                value = wire.from_ros(message, kind)
            except ValueError as error:
                self._node.get_logger().warning(f"refused a message on {topic}: {error}")
                return
            # Security policies grant topics, so a sender must not speak for another robot.
            if getattr(value, "agent", agent) == agent:
                callback(value)

        self._node.create_subscription(_ros_type(kind), topic, receive, _LISTENING)


def _ros_type(kind: type) -> Any:
    return getattr(dpmtl_msgs.msg, wire.ros_name(kind))

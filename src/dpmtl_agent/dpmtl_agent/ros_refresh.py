"""Asking AMCL for a new pose, when all that it has given is an old, latched one."""

import math
from typing import Any

from rclpy.node import Node
from std_srvs.srv import Empty

from dpmtl_ros.optional import if_granted

_ASK_AGAIN = 2.0  # s


class PoseRefresh:
    """The robot may have moved since that pose, by less than makes AMCL speak again."""

    def __init__(self, node: Node, pose_topic: str) -> None:
        node.get_logger().warning(
            "the first pose is an old one, and the robot is taken to have stood since; "
            "pose_source tf needs no such assumption"
        )
        service = f"{pose_topic.rpartition('/')[0]}/request_nomotion_update"
        self._client = if_granted(node, node.create_client, Empty, service)
        self._reply: Any = None
        self._asked_at = -math.inf

    def ask(self, now: float) -> None:
        """Call this regularly. It asks until AMCL answers, since DDS may lose a first request."""
        if self._client is None or (self._reply is not None and self._reply.done()):
            return
        if abs(now - self._asked_at) >= _ASK_AGAIN and self._client.service_is_ready():
            if self._reply is not None:
                self._client.remove_pending_request(self._reply)
            self._reply, self._asked_at = self._client.call_async(Empty.Request()), now

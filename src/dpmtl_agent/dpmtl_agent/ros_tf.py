"""TF on the private domain. ROS 2 from PyPI has no tf2_msgs, so it is imported only when used."""

from functools import partial
from importlib.util import find_spec
from typing import Any

from rclpy.node import Node
from rclpy.qos import QoSProfile, ReliabilityPolicy

from dpmtl_agent.ros_listening import LATCHED, seconds_now, stamp_of
from dpmtl_agent.transforms import Link, TransformTree
from dpmtl_core.errors import InputError
from dpmtl_core.topics import frame_name
from dpmtl_ros.nodes import parameter
from dpmtl_ros.optional import if_granted

_MOVING = QoSProfile(depth=20, reliability=ReliabilityPolicy.BEST_EFFORT)


class RosTf:
    """Fills `tree` with the static links, and with the moving ones if `moving`."""

    def __init__(self, node: Node, *, moving: bool) -> None:
        self._node, self.tree = node, TransformTree()
        topic = parameter(node, "tf_topic", "/tf", "TF; the static links are on this plus _static")
        self.is_installed = find_spec("tf2_msgs") is not None
        if not self.is_installed:
            if moving:
                raise InputError(
                    "pose_source tf needs tf2_msgs, which ROS 2 from PyPI lacks; install "
                    "ros-jazzy-tf2-msgs, or read the localiser's topic with pose_with_covariance"
                )
            return
        from tf2_msgs.msg import TFMessage

        subscribe = partial(if_granted, node, node.create_subscription, TFMessage)
        subscribe(f"{topic}_static", partial(self._on_links, True), LATCHED)
        if moving:
            subscribe(topic, partial(self._on_links, False), _MOVING)

    def _on_links(self, is_static: bool, message: Any) -> None:
        now = seconds_now(self._node)
        for one in message.transforms:
            place, turn = one.transform.translation, one.transform.rotation
            link = Link(
                frame_name(one.header.frame_id),
                (place.x, place.y, place.z),
                (turn.w, turn.x, turn.y, turn.z),
                None if is_static else stamp_of(self._node, one),
            )
            self.tree.put(now, frame_name(one.child_frame_id), link)

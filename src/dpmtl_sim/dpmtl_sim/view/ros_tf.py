"""The robots' poses on TF, which Gazebo's bridge sends by itself and MuJoCo does not."""

import math
from typing import Any

from builtin_interfaces.msg import Time
from geometry_msgs.msg import TransformStamped
from nav_msgs.msg import Odometry
from rclpy.node import Node

from dpmtl_agent.pose import Pose
from dpmtl_agent.ros_pose import planar
from dpmtl_core.errors import InputError
from dpmtl_ros import nodes


def set_pose(place: Any, turn: Any, pose: Pose) -> None:
    """Fill in a message's position and quaternion."""
    place.x, place.y = pose.x, pose.y
    turn.w, turn.z = math.cos(pose.heading / 2), math.sin(pose.heading / 2)


class Broadcaster:
    """Publishes /tf. Raises `InputError`, which names `parameter`, where it cannot."""

    def __init__(self, node: Node, parameter: str) -> None:
        try:
            from tf2_msgs.msg import TFMessage
        except ImportError:
            raise InputError(f"{parameter} needs tf2_msgs, which ROS 2 from PyPI lacks") from None
        self._publisher = node.create_publisher(TFMessage, "/tf", 100)
        self._links: list[TransformStamped] = []

    def add(self, stamp: Time, parent: str, child: str, pose: Pose) -> None:
        """A link for the next `send`."""
        link = TransformStamped(child_frame_id=child)
        link.header.stamp, link.header.frame_id = stamp, parent
        set_pose(link.transform.translation, link.transform.rotation, pose)
        self._links.append(link)

    def send(self) -> None:
        """Publish the links that were added, if any."""
        if self._links:
            self._publisher.publish(self._publisher.msg_type(transforms=self._links))
            self._links = []


class TruePoses:
    """Sends nothing unless the node's parameter `publish_tf` is set."""

    def __init__(self, node: Node) -> None:
        self.is_on = nodes.parameter(node, "publish_tf", False, "Put the true poses on /tf")
        self._tf = Broadcaster(node, "publish_tf") if self.is_on else None

    def send(self, truth: Odometry) -> None:
        """Join a robot's base to the world frame."""
        if self._tf:
            header, pose = truth.header, planar(truth.pose.pose)
            self._tf.add(header.stamp, header.frame_id, truth.child_frame_id, pose)
            self._tf.send()

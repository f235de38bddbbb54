"""The robots' true poses on TF, which Gazebo's bridge sends by itself and MuJoCo does not."""

from geometry_msgs.msg import TransformStamped
from nav_msgs.msg import Odometry
from rclpy.node import Node

from dpmtl_core.errors import InputError
from dpmtl_ros import nodes


class TruePoses:
    """Sends nothing unless the node's parameter `publish_tf` is set."""

    def __init__(self, node: Node) -> None:
        self._publisher = None
        if nodes.parameter(node, "publish_tf", False, "Put the true poses on /tf"):
            try:
                from tf2_msgs.msg import TFMessage
            except ImportError:
                raise InputError("publish_tf needs tf2_msgs, which ROS 2 from PyPI lacks") from None
            self._publisher = node.create_publisher(TFMessage, "/tf", 100)

    def send(self, truth: Odometry) -> None:
        """Join a robot's base to the world frame."""
        if self._publisher:
            pose = truth.pose.pose
            link = TransformStamped(header=truth.header, child_frame_id=truth.child_frame_id)
            place, link.transform.rotation = link.transform.translation, pose.orientation
            place.x, place.y = pose.position.x, pose.position.y
            self._publisher.publish(self._publisher.msg_type(transforms=[link]))

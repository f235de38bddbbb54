"""One simulated base's topics."""

from collections.abc import Callable
from typing import Any

from builtin_interfaces.msg import Time
from geometry_msgs.msg import Twist, TwistStamped
from nav_msgs.msg import Odometry
from rclpy.node import Node
from rclpy.qos import qos_profile_sensor_data
from sensor_msgs.msg import JointState

from dpmtl_agent.base import BaseProfile
from dpmtl_core.topics import base_topic
from dpmtl_sim.description import BASE_FRAME, WHEEL_JOINTS, WORLD_FRAME
from dpmtl_sim.mujoco_base.sensors import Motion
from dpmtl_sim.recorder.private_topics import TRUTH_DEPTH, ground_truth
from dpmtl_sim.view.ros_tf import set_pose

OnCommand = Callable[[float, float, float | None], None]
"""Takes the speed, the turn rate, and the header's time if there is a header."""


class BaseTopics:
    """Odometry is in the world frame if `in_world`, and else in a frame of its own."""

    def __init__(
        self, node: Node, agent: str, profile: BaseProfile, in_world: bool, obey: OnCommand
    ) -> None:
        self._obey = obey
        kind = TwistStamped if profile.stamped else Twist
        node.create_subscription(kind, base_topic(agent, "cmd_vel"), self._on_command, 1)
        quality = qos_profile_sensor_data if profile.best_effort_odometry else 10
        self._odometry = node.create_publisher(Odometry, base_topic(agent, "odom"), quality)
        self._truth = node.create_publisher(Odometry, ground_truth(agent), TRUTH_DEPTH)
        self._joints = node.create_publisher(JointState, base_topic(agent, "joint_states"), 10)
        self.odometry_frame = WORLD_FRAME if in_world else f"{agent}/odom"
        self.base_frame = f"{agent}/{BASE_FRAME}"
        # Making a message costs more than sending it.
        self._motion = Odometry(child_frame_id=self.base_frame)
        self._wheels = JointState(name=list(WHEEL_JOINTS))

    @property
    def is_recorded(self) -> bool:
        """Whether anything listens to the ground truth."""
        return bool(self._truth.get_subscription_count())

    def send_odometry(self, stamp: Time, motion: Motion) -> None:
        """The odometry."""
        self._odometry.publish(self._filled(stamp, self.odometry_frame, motion))

    def send_truth(self, stamp: Time, motion: Motion) -> Odometry:
        """The ground truth. The message that is returned is good until the next is sent."""
        truth = self._filled(stamp, WORLD_FRAME, motion)
        self._truth.publish(truth)
        return truth

    def send_wheels(self, stamp: Time, angles: list[float], speeds: list[float]) -> None:
        """The joint states."""
        wheels = self._wheels
        wheels.header.stamp, wheels.position, wheels.velocity = stamp, angles, speeds
        self._joints.publish(wheels)

    def _filled(self, stamp: Time, frame: str, motion: Motion) -> Odometry:
        message = self._motion
        message.header.stamp, message.header.frame_id = stamp, frame
        set_pose(message.pose.pose.position, message.pose.pose.orientation, motion.pose)
        twist = message.twist.twist
        twist.linear.x, twist.linear.y = motion.forward, motion.sideways
        twist.angular.z = motion.turn_rate
        return message

    def _on_command(self, message: Any) -> None:
        twist, made = message, None
        if isinstance(message, TwistStamped):
            twist, stamp = message.twist, message.header.stamp
            made = stamp.sec + 1e-9 * stamp.nanosec
        self._obey(twist.linear.x, twist.angular.z, made)

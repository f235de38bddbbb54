"""The base as ROS sees it, on the private domain: odometry and poses in, cmd_vel out."""

import math
from collections.abc import Callable
from dataclasses import fields, replace
from typing import Any

from geometry_msgs.msg import PoseStamped, PoseWithCovarianceStamped, Twist, TwistStamped
from nav_msgs.msg import Odometry
from rclpy.node import Node
from rclpy.qos import qos_profile_sensor_data
from transforms3d.euler import quat2euler

from dpmtl_agent.base import PROFILES, BaseProfile
from dpmtl_agent.pose import Pose, WorldFrame
from dpmtl_agent.steering import Command
from dpmtl_core.arrays import Array
from dpmtl_core.errors import InputError, unknown
from dpmtl_core.scenario import Agent
from dpmtl_core.topics import base_topic
from dpmtl_ros.nodes import parameter

_OVERRIDES = {
    "max_speed": "The base's top speed, m/s",
    "max_turn_rate": "The base's top turn rate, rad/s",
    "max_accel": "The base's top acceleration, m/s^2",
    "stamped": "Send TwistStamped rather than Twist",
    "forward_only": "Never reverse; turn about instead",
}
_POSE_TYPES = {"pose": PoseStamped, "pose_with_covariance": PoseWithCovarianceStamped}


def profile_parameters(node: Node) -> BaseProfile:
    """The named profile, with any of its figures overridden."""
    name = parameter(node, "profile", "baxter", f"The kind of base: {', '.join(PROFILES)}")
    if name not in PROFILES:
        raise InputError(unknown("profile", name, PROFILES))
    chosen = {
        field.name: parameter(node, field.name, getattr(PROFILES[name], field.name), text)
        for field in fields(BaseProfile)
        if (text := _OVERRIDES.get(field.name))
    }
    return replace(PROFILES[name], **chosen)


class RosBase:
    """Calls `sense(stamp, state)` with each odometry, in the world frame."""

    def __init__(
        self, node: Node, agent: Agent, profile: BaseProfile, sense: Callable[[float, Array], None]
    ) -> None:
        self._node, self._profile, self._sense = node, profile, sense
        self.heading = self.speed = 0.0
        self.is_heard = False
        self._fixed_at = math.inf
        self._frame = self._world_frame(agent)
        commands = parameter(
            node, "cmd_vel_topic", base_topic(agent.name, "cmd_vel"), "The base's commands"
        )
        odometry = parameter(
            node, "odom_topic", base_topic(agent.name, "odom"), "The base's odometry"
        )
        self._commands = node.create_publisher(
            TwistStamped if profile.stamped else Twist, commands, 1
        )
        # Best effort matches every publisher.
        node.create_subscription(Odometry, odometry, self._on_odometry, qos_profile_sensor_data)

    def _world_frame(self, agent: Agent) -> WorldFrame:
        node = self._node
        source = parameter(
            node,
            "pose_source",
            "world_odometry",
            "world_odometry: odometry is in the world frame; odometry: the robot stands at "
            "start_pose now; pose, pose_with_covariance: pose_topic has that type of stamped pose",
        )
        start = [*agent.start, agent.heading]
        start = parameter(
            node, "start_pose", start, "The true x, y (m) and heading (rad) at start-up"
        )
        topic = parameter(
            node, "pose_topic", base_topic(agent.name, "pose"), "World poses of the robot"
        )
        self._pose_timeout = parameter(
            node, "pose_timeout", 5.0, "Seconds that a moving robot trusts odometry with no pose"
        )
        if source == "world_odometry":
            return WorldFrame(origin=Pose(0.0, 0.0, 0.0))
        if source == "odometry":
            if len(start) != 3 or not math.isfinite(sum(start)):
                raise InputError("start_pose must be three numbers: [x, y, heading]")
            return WorldFrame(start=Pose(*start))
        if source not in _POSE_TYPES:
            known = ("world_odometry", "odometry", *_POSE_TYPES)
            raise InputError(unknown("pose_source", source, known))
        node.create_subscription(_POSE_TYPES[source], topic, self._on_pose, qos_profile_sensor_data)
        return WorldFrame()

    def _stamp(self, message: Any) -> float:
        stamp = float(message.header.stamp.sec + 1e-9 * message.header.stamp.nanosec)
        return stamp or float(1e-9 * self._node.get_clock().now().nanoseconds)

    def _on_pose(self, message: Any) -> None:
        self._fixed_at = self._stamp(message)
        self._frame.fix(self._fixed_at, _pose(getattr(message.pose, "pose", message.pose)))

    def _on_odometry(self, message: Odometry) -> None:
        stamp, speed = self._stamp(message), message.twist.twist.linear.x
        self.is_heard = True
        if abs(speed) < 0.01:  # a localiser may fall silent while the robot stands
            self._fixed_at = max(self._fixed_at, stamp)
        pose = self._frame.locate(stamp, _pose(message.pose.pose))
        if pose and stamp - self._fixed_at <= self._pose_timeout:
            self.heading, self.speed = pose.heading, speed
            self._sense(stamp, pose.state(speed))

    def send(self, command: Command) -> None:
        """Publish a command."""
        twist = Twist()
        twist.linear.x, twist.angular.z = float(command.speed), float(command.turn_rate)
        if self._profile.stamped:
            twist = TwistStamped(twist=twist)
            twist.header.stamp = self._node.get_clock().now().to_msg()
        self._commands.publish(twist)


def _pose(pose: Any) -> Pose:
    turn = [getattr(pose.orientation, part) for part in "wxyz"]
    heading = quat2euler(turn)[2] if math.isfinite(sum(turn)) else math.nan
    return Pose(pose.position.x, pose.position.y, heading)

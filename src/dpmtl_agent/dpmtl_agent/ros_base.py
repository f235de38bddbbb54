"""The base as ROS sees it, on the private domain: odometry and poses in, cmd_vel out."""

import math
from collections.abc import Callable
from dataclasses import fields, replace

from geometry_msgs.msg import Twist, TwistStamped
from nav_msgs.msg import Odometry
from rclpy.node import Node

from dpmtl_agent.base import PROFILES, BaseProfile
from dpmtl_agent.localisation import Limits
from dpmtl_agent.ros_listening import NEWEST, seconds_now, stamp_of
from dpmtl_agent.ros_pose import PoseSource, planar
from dpmtl_agent.stamps import usual_clock_offset
from dpmtl_agent.steering import Command
from dpmtl_agent.watchdog import Tolerances
from dpmtl_core.arrays import Array
from dpmtl_core.errors import InputError, unknown
from dpmtl_core.scenario import Agent
from dpmtl_core.topics import base_topic, frame_name
from dpmtl_ros.nodes import parameter

_LIMITS = {
    "clock_offset": "Seconds by which odometry's stamps may be behind this node's clock",
    "pose_timeout": "Seconds of motion with no pose, or of no TF, before the localiser is silent",
    "pose_distance": "Metres that the robot must also have moved with no pose on pose_topic",
}
_OVERRIDES = {
    "max_speed": "The base's top speed, m/s",
    "max_turn_rate": "The base's top turn rate, rad/s",
    "max_accel": "The base's top acceleration, m/s^2",
    "stamped": "Send TwistStamped rather than Twist",
    "forward_only": "Never reverse; turn about instead",
}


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


def _limit_parameters(node: Node, usual: Limits) -> Limits:
    values = {key: parameter(node, key, getattr(usual, key), _LIMITS[key]) for key in _LIMITS}
    for key, value in values.items():
        if not value >= 0:
            raise InputError(f"{key} must be 0 or more, not {value:g}")
    return replace(usual, **values)


class RosBase:
    """Calls `sense(stamp, state)` with each odometry that it trusts, in the world frame."""

    def __init__(
        self,
        node: Node,
        agent: Agent,
        profile: BaseProfile,
        sense: Callable[[float, Array], None],
        tolerances: Tolerances | None = None,
        start_reach: float = math.inf,
    ) -> None:
        self._node, self._profile, self._sense = node, profile, sense
        self.heading = self.speed = 0.0
        self.is_heard = False
        offset, tolerances = (
            usual_clock_offset(agent, profile.max_speed),
            tolerances or Tolerances(),
        )
        usual = Limits(offset, start_reach=start_reach, tolerances=tolerances)
        self.source = PoseSource(node, agent, _limit_parameters(node, usual))
        self.locator = self.source.locator
        commands = parameter(
            node, "cmd_vel_topic", base_topic(agent.name, "cmd_vel"), "The base's commands"
        )
        odometry = parameter(
            node, "odom_topic", base_topic(agent.name, "odom"), "The base's odometry"
        )
        self._commands = node.create_publisher(
            TwistStamped if profile.stamped else Twist, commands, 1
        )
        node.create_subscription(Odometry, odometry, self._on_odometry, NEWEST)

    def lack(self) -> str:
        """See `Locator.lack`. The size of a clock's offset goes to the private log alone."""
        for stamps in (self.locator.odometry_stamps, self.locator.pose_stamps):
            if stamps.complaint:
                words = f"{stamps.complaint}: they differ by {abs(stamps.offset):.2f} s"
                self._node.get_logger().warning(words, throttle_duration_sec=10)
        return self.source.lack(seconds_now(self._node))

    def _on_odometry(self, message: Odometry) -> None:
        now, stamp = seconds_now(self._node), stamp_of(self._node, message)
        frame, speed = frame_name(message.header.frame_id), message.twist.twist.linear.x
        self.is_heard = True
        self.source.on_odometry(now, frame, frame_name(message.child_frame_id))
        if pose := self.locator.locate(now, stamp, frame, planar(message.pose.pose), speed):
            if pose.is_finite and math.isfinite(speed):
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

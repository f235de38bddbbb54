"""What can hold the fleet from the robot's side: its laser scan, and its `hold` topic."""

import math
from functools import partial

import numpy as np
from rclpy.node import Node
from sensor_msgs.msg import LaserScan
from std_msgs.msg import Bool

from dpmtl_agent import laser
from dpmtl_agent.pose import Pose
from dpmtl_agent.robot import Robot
from dpmtl_agent.ros_listening import NEWEST, hear_latched_too, is_given, seconds_now, stamp_of
from dpmtl_agent.ros_pose import PoseSource
from dpmtl_core.arrays import Array
from dpmtl_core.errors import InputError
from dpmtl_core.scenario import Agent
from dpmtl_core.topics import base_topic, frame_name
from dpmtl_ros.nodes import parameter
from dpmtl_ros.optional import if_granted

_MOUNT_WAIT = 10  # scans that may pass before TF's static links arrive
_OLDEST_SCAN = 1.0  # s; an older stamp is another clock's, and the scan counts as of now


def listen_for_holds(node: Node, agent: Agent, robot: Robot) -> None:
    """Pass `/<agent>/hold` on. It is said once, so each kind of publisher gets its best match."""

    def on_hold(message: Bool) -> None:
        robot.request_hold(message.data)

    topic = base_topic(agent.name, "hold")
    subscribe = partial(if_granted, node, node.create_subscription, Bool, topic, on_hold)
    if reliable := subscribe(10):
        subscribe(NEWEST)
        hear_latched_too(node, reliable, on_hold)


class RosLaser:
    """Shows the robot each scan's returns, in the world frame."""

    def __init__(self, node: Node, agent: Agent, source: PoseSource, robot: Robot) -> None:
        self._node, self._radius, self._source, self._robot = node, agent.radius, source, robot
        self._is_expected, is_placed = is_given(node, "scan_topic"), is_given(node, "scan_pose")
        text = "The laser's scans. If this is set, the robot waits for them; empty: no laser"
        topic = parameter(node, "scan_topic", base_topic(agent.name, "scan"), text)
        text = "The laser's x, y (m) and yaw (rad) on the robot; by default from TF"
        place = parameter(node, "scan_pose", [0.0, 0.0, 0.0], text)
        if len(place) != 3 or not math.isfinite(sum(place)):
            raise InputError("scan_pose must be three numbers: [x, y, yaw]")
        text = "Seconds with no scan, after the first, before the robot counts as blind"
        self._timeout = parameter(node, "scan_timeout", 2.0, text)
        if not self._timeout > 0:
            raise InputError(f"scan_timeout must be above 0, not {self._timeout:g}")
        self._given_mount, self._is_placed = laser.mount_at(Pose(*place)), is_placed
        self._heard: float | None = None
        self._unplaced = 0
        self._is_expected &= bool(topic)
        if topic:
            if_granted(node, node.create_subscription, LaserScan, topic, self._on_scan, NEWEST)

    def lack(self, now: float) -> str:
        """Empty unless the robot has a laser, and cannot see with it."""
        if self._heard is None:
            return "its laser has given no scan; check scan_topic" if self._is_expected else ""
        return "its laser has fallen silent" if now - self._heard > self._timeout else ""

    def _on_scan(self, scan: LaserScan) -> None:
        if (mount := self._mount(frame_name(scan.header.frame_id))) is None:
            return
        now, stamp = seconds_now(self._node), stamp_of(self._node, scan)
        stamp, self._heard = stamp if 0 <= now - stamp <= _OLDEST_SCAN else now, now
        if pose := self._source.locator.frame.pose_at(stamp):
            ranges = np.asarray(scan.ranges, dtype=float)
            points = laser.returns(
                ranges, scan.angle_min, scan.angle_increment, scan.range_min, scan.range_max
            )
            self._robot.see(stamp, laser.in_world(points, mount, pose, self._radius))

    def _mount(self, frame: str) -> Array | None:
        source = self._source
        if self._is_placed or not frame:
            return self._given_mount
        if found := source.tf.tree.placement(frame, source.base_frame):
            return found.matrix
        self._unplaced += 1
        if self._unplaced > _MOUNT_WAIT:
            self._node.get_logger().warning(
                f"TF does not place the laser's frame '{frame}' on '{source.base_frame}', so the "
                "laser is taken to face forward from the robot's centre; if not, set scan_pose",
                once=True,
            )
        elif source.tf.is_installed:
            return None
        return self._given_mount

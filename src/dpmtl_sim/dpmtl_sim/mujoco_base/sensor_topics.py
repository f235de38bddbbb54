"""What a robot with a laser and a localiser publishes besides its odometry."""

import math
from array import array
from typing import Any

from builtin_interfaces.msg import Time
from geometry_msgs.msg import PoseWithCovarianceStamped
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile, qos_profile_sensor_data
from sensor_msgs.msg import LaserScan

from dpmtl_agent.pose import Pose
from dpmtl_core.arrays import Array
from dpmtl_core.topics import base_topic
from dpmtl_sim.description import BASE_FRAME, MAP_FRAME
from dpmtl_sim.mujoco_base.sensors import Localiser
from dpmtl_sim.view.ros_tf import set_pose

BEAMS = 180
LASER_RANGE = 8.0
"""Metres."""
SCAN_PERIOD = 100_000_000
"""Nanoseconds."""


class ScanTopic:
    """A laser at the robot's centre that sees all round, from straight ahead and anticlockwise."""

    def __init__(self, node: Node, agent: str) -> None:
        topic = base_topic(agent, "scan")
        self._publisher = node.create_publisher(LaserScan, topic, qos_profile_sensor_data)
        self._scan = LaserScan(
            angle_max=math.tau * (1 - 1 / BEAMS),
            angle_increment=math.tau / BEAMS,
            scan_time=1e-9 * SCAN_PERIOD,
            range_min=0.05,
            range_max=LASER_RANGE,
        )
        self._scan.header.frame_id = f"{agent}/{BASE_FRAME}"

    def send(self, stamp: Time, ranges: Array) -> None:
        """One range for each of the `BEAMS`."""
        self._scan.header.stamp, self._scan.ranges = stamp, array("f", ranges.tolist())
        self._publisher.publish(self._scan)


class PoseTopic:
    """An imitated localiser's poses."""

    def __init__(self, node: Node, agent: str, localiser: Localiser) -> None:
        self.localiser, is_latched = localiser, localiser.habits.is_latched
        kept = DurabilityPolicy.TRANSIENT_LOCAL if is_latched else DurabilityPolicy.VOLATILE
        self._publisher: Any = node.create_publisher(
            PoseWithCovarianceStamped,
            base_topic(agent, "pose"),
            QoSProfile(depth=1, durability=kept),
        )
        self._message = PoseWithCovarianceStamped()
        self._message.header.frame_id = MAP_FRAME

    def update(self, stamp: Time, true: Pose, odometry: Pose) -> None:
        """Call this with each scan.

        One that does not latch repeats its first pose, so that a late agent gets what it would
        from a localiser that was started after it.
        """
        localiser, pose = self.localiser, self._message.pose.pose
        if found := localiser.update(true, odometry):
            self._message.header.stamp = stamp
            set_pose(pose.position, pose.orientation, found)
        if found or (localiser.updates == 1 and not localiser.habits.is_latched):
            self._publisher.publish(self._message)

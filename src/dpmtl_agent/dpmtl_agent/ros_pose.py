"""The choices of `pose_source`: how each places the odometry in the scenario's frame."""

import math
from typing import Any

from geometry_msgs.msg import PoseStamped, PoseWithCovarianceStamped
from rclpy.node import Node
from transforms3d.euler import quat2euler

from dpmtl_agent.localisation import ASTRAY, NO_POSE, Limits, Locator
from dpmtl_agent.pose import Pose, WorldFrame
from dpmtl_agent.ros_listening import NEWEST, hear_latched_too, is_given, seconds_now, stamp_of
from dpmtl_agent.ros_refresh import PoseRefresh
from dpmtl_agent.ros_tf import RosTf
from dpmtl_core.errors import InputError, unknown
from dpmtl_core.scenario import Agent
from dpmtl_core.topics import base_topic, frame_name
from dpmtl_ros.nodes import parameter

_POSE_TYPES = {"pose": PoseStamped, "pose_with_covariance": PoseWithCovarianceStamped}
_SOURCES = ("world_odometry", "odometry", *_POSE_TYPES, "tf")


class PoseSource:
    """Feeds `locator` with a localiser's poses, and checks frames."""

    def __init__(self, node: Node, agent: Agent, limits: Limits) -> None:
        self._node, self._timeout = node, limits.pose_timeout
        self._source = parameter(
            node,
            "pose_source",
            "world_odometry",
            "world_odometry: odometry is in map_frame; odometry: the robot stands at start_pose "
            "now; pose, pose_with_covariance: pose_topic has that type of stamped pose; tf: TF",
        )
        if self._source not in _SOURCES:
            raise InputError(unknown("pose_source", self._source, _SOURCES))
        self._map = frame_name(parameter(node, "map_frame", "map", "The scenario's frame"))
        text = "The robot's frame; by default the odometry's child frame"
        self._base = frame_name(parameter(node, "base_frame", "", text))
        self.base_frame = self._base or "base_link"
        self.doubt = ""
        """Why the pose cannot carry the guarantee, in words that may be public."""
        self._lack = ""
        self._refresh: PoseRefresh | None = None
        self.locator = Locator(agent, self._world_frame(agent), limits)
        self.tf = RosTf(node, moving=self._source == "tf")
        topic = parameter(
            node, "pose_topic", base_topic(agent.name, "pose"), "World poses of the robot"
        )
        if kind := _POSE_TYPES.get(self._source):
            self._poses = node.create_subscription(kind, topic, self._on_pose, NEWEST)
            hear_latched_too(node, self._poses, self._on_pose)
        self.speaks_with_motion = self._source in _POSE_TYPES
        """If so, the localiser is missed only while the robot moves."""

    def _world_frame(self, agent: Agent) -> WorldFrame:
        node, start = self._node, [*agent.start, agent.heading]
        is_measured = is_given(node, "start_pose")
        start = parameter(
            node, "start_pose", start, "The true x, y (m) and heading (rad) at start-up"
        )
        if self._source != "odometry":
            return WorldFrame(Pose(0.0, 0.0, 0.0) if self._source == "world_odometry" else None)
        if len(start) != 3 or not math.isfinite(sum(start)):
            raise InputError("start_pose must be three numbers: [x, y, heading]")
        if agent.start_sigma > 0 and not is_measured:
            self.doubt = (
                "it takes the scenario's start for its true one, though start_sigma is not 0; "
                "give it start_pose or a localiser"
            )
        return WorldFrame(start=Pose(*start))

    def _is_map(self, frame: str) -> bool:
        """Simulators and motion capture call the usual one `world`. Some senders name none."""
        if frame in ("", self._map) or (frame, self._map) == ("world", "map"):
            return True
        words = f"poses come in the frame '{frame}', and map_frame is '{self._map}'"
        self._node.get_logger().warning(words, once=True)
        return False

    def on_odometry(self, now: float, frame: str, child: str) -> None:
        """Call this with each odometry's frames, before the locator gets it."""
        self.base_frame = self._base or child or self.base_frame
        if self._source == "world_odometry" and not self.doubt and not self._is_map(frame):
            self.doubt = "its odometry is not in the frame map_frame; choose another pose_source"
        elif self._source == "tf":
            found = self.tf.tree.placement(self.base_frame, self._map)
            if found is None or found.stamp is None:
                self._lack = f"{NO_POSE}: TF does not lead from map_frame to base_frame"
                return
            is_stale = now - found.renewed > self._timeout
            self._lack = "its localiser has fallen silent on TF" if is_stale else ""
            self.locator.fix(now, found.stamp, found.pose)
        elif self._refresh:
            self._refresh.ask(now)

    def _on_pose(self, message: Any) -> None:
        if not self._is_map(frame_name(message.header.frame_id)):
            self._lack = "its localiser's poses are not in the frame map_frame"
            return
        now, stamp, self._lack = seconds_now(self._node), stamp_of(self._node, message), ""
        self.locator.fix(now, stamp, planar(getattr(message.pose, "pose", message.pose)))
        if self.locator.began_with_an_old_pose and not self._refresh:
            self._refresh = PoseRefresh(self._node, self._poses.topic_name)

    def lack(self, now: float) -> str:
        """See `Locator.lack`."""
        lack = self.locator.lack(now)
        is_of_the_base = lack not in ("", NO_POSE, ASTRAY)
        return lack if is_of_the_base else self._lack or lack


def planar(pose: Any) -> Pose:
    """A geometry_msgs/Pose, seen from above."""
    turn = [getattr(pose.orientation, part) for part in "wxyz"]
    heading = quat2euler(turn)[2] if math.isfinite(sum(turn)) else math.nan
    return Pose(pose.position.x, pose.position.y, heading)

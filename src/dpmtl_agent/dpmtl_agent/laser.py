"""A laser scan's returns as points in the world. No ROS."""

import math

import numpy as np

from dpmtl_agent.pose import Pose
from dpmtl_core.arrays import Array


def mount_at(pose: Pose) -> Array:
    """The 4 by 4 transform of something upright at this pose."""
    cos, sin = math.cos(pose.heading), math.sin(pose.heading)
    return np.array([[cos, -sin, 0, pose.x], [sin, cos, 0, pose.y], [0, 0, 1, 0], [0, 0, 0, 1]])


def returns(ranges: Array, first: float, increment: float, least: float, most: float) -> Array:
    """Rows of x, y in the laser's frame. The arguments are those of sensor_msgs/LaserScan.

    As in REP 117, −inf is something too near to measure. Many drivers give 0 for no return.
    """
    angles = first + increment * np.arange(len(ranges))
    valid = np.isneginf(ranges) | ((ranges > 0) & (ranges >= least) & (ranges < most))
    directions = np.column_stack([np.cos(angles[valid]), np.sin(angles[valid])])
    return np.asarray(np.maximum(ranges[valid], least)[:, np.newaxis] * directions)


def in_world(points: Array, mount: Array, robot: Pose, radius: float) -> Array:
    """`returns` of a laser at `mount` on a robot, without those from inside its own disc."""
    on_robot = points @ mount[:2, :2].T + mount[:2, 3]
    outside, placed = on_robot[np.linalg.norm(on_robot, axis=1) > radius], mount_at(robot)
    return np.asarray(outside @ placed[:2, :2].T + placed[:2, 3])

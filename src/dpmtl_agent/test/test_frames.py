"""From the frames of odometry, TF and the laser to the world's."""

import math

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from dpmtl_agent import laser
from dpmtl_agent.pose import Pose, WorldFrame
from dpmtl_agent.transforms import Link, TransformTree


def test_odometry_from_any_origin_is_carried_to_the_known_start():
    frame = WorldFrame(start=Pose(1, 2, math.pi / 2))
    frame.locate(0, Pose(5, 5, math.pi))
    moved = frame.locate(1, Pose(3, 5, math.pi))
    assert (moved.x, moved.y, moved.heading) == pytest.approx((1, 4, math.pi / 2))


def test_a_late_pose_is_matched_with_the_odometry_of_its_own_time():
    frame = WorldFrame()
    assert [frame.locate(time, Pose(time, 0, 0)) for time in range(3)] == [None] * 3
    frame.fix(1, Pose(10, 10, 0))
    assert frame.locate(3, Pose(3, 0, 0)).x == pytest.approx(12)


def link(parent, random, stamp):
    turn, place = Rotation.from_rotvec(random.normal(size=3)), random.normal(size=3)
    return Link(parent, place, np.roll(turn.as_quat(), 1), stamp), turn, place


def test_tf_is_composed_across_branches_and_dated_by_the_base():
    random, tree = np.random.default_rng(0), TransformTree()
    links = {
        "odom": link("map", random, 11.0),
        "base": link("odom", random, 10.0),
        "laser": link("base", random, None),
        "footprint": link("base", random, None),
    }
    for frame, (one, *_) in links.items():
        tree.put(10.0, frame, one)

    def carried(point, *frames):
        for frame in frames:
            point = links[frame][1].apply(point) + links[frame][2]
        return point

    point, found = np.array([1.0, 2.0, 3.0]), tree.placement("laser", "map")
    assert (found.matrix @ [*point, 1])[:3] == pytest.approx(
        carried(point, "laser", "base", "odom")
    )
    across = (tree.placement("laser", "footprint").matrix @ [*point, 1])[:3]
    assert carried(across, "footprint") == pytest.approx(carried(point, "laser"))
    assert found.stamp == 10 and tree.placement("laser", "elsewhere") is None
    tree.put(20.0, "base", link("odom", random, 20.0)[0])
    tree.put(20.0, "odom", links["odom"][0])  # slam_toolbox repeats itself when scans stop
    assert tree.placement("base", "map").renewed == 10


def test_a_scan_is_placed_by_its_mount_even_upside_down():
    ranges = np.array([1.0, 2.0, math.nan, math.inf, 0.0, 0.15, -math.inf, 9.0])
    points = laser.returns(ranges, 0.0, math.pi / 2, 0.12, 8.0)
    assert points == pytest.approx(np.array([[1, 0], [0, 2], [0, 0.15], [-0.12, 0]]))
    hanging = Link("base", (0.1, 0.0, 0.3), (0.0, 1.0, 0.0, 0.0)).matrix
    seen = laser.in_world(points, hanging, Pose(5.0, 5.0, math.pi / 2), radius=0.2)
    assert seen == pytest.approx(np.array([[5, 6.1], [7, 5.1]]))

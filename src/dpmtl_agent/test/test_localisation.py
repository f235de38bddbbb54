"""A robot that drives along x, with odometry from another origin and a localiser given by hand."""

import math
from dataclasses import astuple

import pytest

from dpmtl_agent.localisation import NO_ODOMETRY, NO_POSE, Limits, Locator
from dpmtl_agent.pose import Pose, WorldFrame
from dpmtl_core.scenario import Agent

TICK, ODOMETRY_ORIGIN = 0.05, Pose(7.0, -2.0, 1.0)


class Drive:
    def __init__(self, frame=None):
        limits = Limits(0.1, start_reach=0.25)
        self.locator = Locator(Agent("r1", 0.3), frame or WorldFrame(), limits)
        self.now, self.x, self.spoke_at, self.pose, self.lacks = 1000.0, 0.0, 0.0, None, set()

    @property
    def lack(self):
        return self.locator.lack(self.now)

    def say(self, error=0.0, age=0.0):
        self.locator.fix(self.now, self.now - age, Pose(self.x + error, 0.0, 0.0))
        self.spoke_at = self.x

    def go(self, seconds, speed=0.0, spacing=math.inf, offset=0.0, frame="odom", slip=0.0):
        for _ in range(round(seconds / TICK)):
            self.now, self.x = self.now + TICK, self.x + speed * TICK
            if abs(self.x - self.spoke_at) >= spacing:
                self.say()
            odometry = ODOMETRY_ORIGIN.then(Pose(self.x + slip, 0.0, 0.0))
            self.pose = self.locator.locate(self.now, self.now + offset, frame, odometry, speed)
            self.lacks.add(self.lack)
        return self


def under_way():
    drive = Drive()
    drive.say()
    drive.go(1).locator.is_under_way = True
    return drive


def test_it_says_what_it_lacks_until_it_has_a_pose():
    drive = Drive()
    assert drive.lack == NO_ODOMETRY
    assert drive.go(1).lack == NO_POSE
    drive.say(math.nan)
    assert drive.go(1).lack == NO_POSE and drive.pose is None
    drive.say()
    assert drive.go(1).lack == ""
    drive.now += 1
    assert drive.lack == "its odometry stopped"


def test_a_latched_pose_serves_though_it_is_old_and_comes_before_any_odometry():
    drive = Drive()
    drive.say(0.1, age=600)
    assert astuple(drive.go(60).pose) == pytest.approx((0.1, 0, 0)) and drive.lacks == {""}
    assert drive.locator.began_with_an_old_pose
    assert not under_way().locator.began_with_an_old_pose


def test_messages_may_come_before_a_simulated_clock_starts():
    locator, origin = Drive().locator, Pose(0.0, 0.0, 0.0)
    locator.fix(0.0, 10.0, origin)
    locator.locate(0.0, 50.0, "odom", origin, 0.0)
    assert "clock has not started" in locator.lack(0.0)
    assert locator.began_with_an_old_pose and locator.lack(50.04) == NO_POSE
    assert locator.locate(50.04, 50.04, "odom", origin, 0.0) == origin


@pytest.mark.parametrize("spacing", [0.25, 0.5])
@pytest.mark.parametrize("speed", [0.011, 0.035, 0.2, 2.0])
def test_poses_that_come_only_with_motion_serve_at_any_speed(spacing, speed):
    drive = under_way().go(2 / speed, speed, spacing)
    assert drive.lacks == {""} and not drive.locator.fault
    assert drive.pose.x == pytest.approx(drive.x)


def test_a_silent_localiser_is_missed_until_it_speaks_and_standing_does_not_excuse_it():
    drive = under_way().go(9, 0.1)
    assert drive.lack == ""
    assert "localiser has fallen silent" in drive.go(2, 0.1).lack
    assert "localiser has fallen silent" in drive.go(30).lack
    drive.say()
    assert drive.go(TICK).lack == ""


def test_a_late_pose_between_two_odometries_is_placed_exactly():
    drive = under_way().go(1, 1.0)
    drive.say(error=-0.33, age=0.33)
    assert drive.go(TICK, 1.0).pose.x == pytest.approx(drive.x)


def test_before_the_start_any_correction_is_taken_and_a_wrong_place_only_makes_it_wait():
    drive = Drive()
    drive.say(5.0)
    assert "away from its start" in drive.go(1).lack
    drive.say(0.05)
    assert drive.go(TICK).pose.x == pytest.approx(0.05)
    assert drive.lack == drive.locator.fault == ""


@pytest.mark.parametrize(("error", "fault"), [(0.2, False), (0.3, True)])
def test_under_way_only_a_small_correction_is_taken(error, fault):
    drive = under_way().go(1, 0.2)
    drive.say(error)
    drive.go(TICK, 0.2)
    assert ("localiser moved its pose" in drive.locator.fault) == fault
    assert drive.pose is None if fault else drive.pose.x == pytest.approx(drive.x + error)


def test_odometry_may_neither_jump_nor_change_its_frame():
    assert under_way().go(TICK, slip=1.0).locator.fault == "its odometry jumped"
    assert "changed its frame" in under_way().go(TICK, frame="world").locator.fault
    waiting = Drive()
    waiting.say()
    assert waiting.go(1).go(1, slip=1.0).lack == NO_POSE and not waiting.locator.fault


@pytest.mark.parametrize(("offset", "side"), [(-2, "behind"), (-0.15, "behind"), (2, "ahead of")])
def test_odometry_by_another_clock_is_never_used_and_the_clock_is_named(offset, side):
    drive, words = Drive(WorldFrame(start=Pose(0, 0, 0))), f"odometry is stamped {side} its clock"
    assert words in drive.go(5, offset=offset).lack
    assert drive.pose is None and not drive.locator.fault
    assert drive.go(1, offset=-0.05).pose and drive.lack == ""
    drive.locator.is_under_way = True
    assert drive.go(0.2, offset=offset).pose is None and drive.go(TICK).lack == ""
    assert words in drive.go(0.45, offset=offset).lack  # before odometry counts as stopped
    assert words in drive.go(1, offset=offset).locator.fault


def test_poses_by_another_clock_are_noticed_too():
    drive = Drive()
    for _ in range(5):
        drive.go(0.2).say(age=2)
    assert "localiser's pose is stamped behind its clock" in drive.lack

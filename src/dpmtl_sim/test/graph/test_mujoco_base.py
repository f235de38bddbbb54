import math
from dataclasses import astuple, replace

import numpy as np
import pytest

pytest.importorskip("mujoco")
pytest.importorskip("xacro")

from dpmtl_agent.base import PROFILES
from dpmtl_agent.pose import Pose
from dpmtl_core.floor_plan import FloorPlan
from dpmtl_core.scenario_file import load_scenario
from dpmtl_sim.mujoco_base.driver import Driver
from dpmtl_sim.mujoco_base.fleet import Fleet
from dpmtl_sim.mujoco_base.pacing import LEAD, PATIENCE, STANDING_SPEED, Pacer

APART = {"r1": Pose(0.0, 0.0, 0.0), "r2": Pose(0.0, 9.0, 0.0)}


def fleet_of(radius):
    scenario = load_scenario("two_baxters")
    agents = {name: replace(agent, radius=radius) for name, agent in scenario.agents.items()}
    return Fleet(replace(scenario, agents=agents), APART, PROFILES["baxter"])


def drive(fleet, seconds, **commands):
    met = []
    for _ in range(round(1e9 * seconds / fleet.tick)):
        for agent, command in commands.items():
            fleet.command(agent, *command, fleet.time)
        met += fleet.advance()
    return met


@pytest.mark.parametrize("radius", [0.5, 0.1])
def test_it_neither_tips_nor_slips_at_one_metre_per_second_squared(radius):
    fleet, speed = fleet_of(radius), 0.0
    world, wheel = fleet.world, fleet.world.robots["r1"].wheel_radius
    for accel in [1] * 75 + [-1] * 150 + [1] * 75:
        speed += 0.02 * accel
        drive(fleet, 0.02, r1=(speed, 0.0))
        motion, (angles, _) = world.motion("r1"), world.wheels("r1")
        assert motion.forward == pytest.approx(speed, abs=0.03)
        assert motion.pose.x == pytest.approx(wheel * angles[0], abs=0.025)
        tilt = 2 * math.hypot(*world.data.joint("r1/base").qpos[4:6])
        assert tilt < math.radians(0.5)


@pytest.mark.parametrize("radius", [0.5, 0.1])
def test_it_drives_the_circle_that_it_is_told_to(radius):
    fleet = fleet_of(radius)
    drive(fleet, 1.0, r1=(0.5, 1.0))
    start = fleet.world.motion("r1").pose
    drive(fleet, 2.0, r1=(0.5, 1.0))
    moved = start.inverse().then(fleet.world.motion("r1").pose)
    assert astuple(moved) == pytest.approx(
        (math.sin(2) / 2, (1 - math.cos(2)) / 2, 2), rel=0.04, abs=0.03
    )
    assert astuple(fleet.world.motion("r2").pose) == pytest.approx((0, 9, 0), abs=1e-3)


def test_robots_block_each_other_and_the_contact_is_reported():
    starts = {"r1": Pose(0.0, 0.0, 0.0), "r2": Pose(2.0, 0.0, math.pi)}
    fleet = Fleet(load_scenario("two_baxters"), starts, PROFILES["baxter"])
    assert drive(fleet, 1.5, r1=(0.3, 0.0), r2=(0.3, 0.0)) == []
    assert drive(fleet, 1.5, r1=(0.3, 0.0), r2=(0.3, 0.0)) == [("r1", "r2")]
    assert fleet.world.motion("r2").pose.x - fleet.world.motion("r1").pose.x > 0.6


def test_an_obstacle_blocks_a_robot_and_is_named():
    scenario = load_scenario("two_turtlebots")
    table = scenario.regions["table"].corners
    west, middle = table[:, 0].min(), table[:, 1].mean()
    fleet = Fleet(scenario, APART | {"r1": Pose(west - 0.5, middle, 0.0)}, PROFILES["baxter"])
    assert set(drive(fleet, 4.0, r1=(0.2, 0.0))) == {("r1", "table")}
    assert fleet.world.motion("r1").pose.x < west - 0.1


@pytest.mark.parametrize("yaw", [0.0, 2.0])
def test_the_map_blocks_a_robot_at_a_wall_and_not_in_a_door(yaw):
    office, frame = load_scenario("office"), Pose(-1.0, -1.0, yaw)
    grid = replace(office.map.grid, origin=astuple(frame))
    starts = {"r1": Pose(6.0, 5.85, -math.pi / 2), "r2": Pose(7.3, 5.85, -math.pi / 2)}
    starts = {name: frame.then(pose) for name, pose in starts.items()}
    fleet = Fleet(replace(office, map=FloorPlan.of(grid)), starts, PROFILES["baxter"])
    assert set(drive(fleet, 3.0, r1=(0.4, 0.0), r2=(0.4, 0.0))) == {("r1", "the map")}
    stopped, through = (frame.inverse().then(fleet.world.motion(name).pose).y for name in starts)
    assert 5.25 + 0.1 < stopped < 5.25 + 0.21 and through < 5


@pytest.mark.parametrize(("radius", "met"), [(0.2, {("r1", "the walls")}), (0.05, set())])
def test_walls_are_solid_if_the_models_fit_their_discs(radius, met):
    scenario = load_scenario("two_baxters")
    agents = {name: replace(agent, radius=radius) for name, agent in scenario.agents.items()}
    starts = APART | {"r1": Pose(11.5, 3.0, 0.0)}
    fleet = Fleet(replace(scenario, agents=agents, walls=True), starts, PROFILES["baxter"])
    assert set(drive(fleet, 2.0, r1=(0.4, 0.0))) == met
    assert (fleet.world.motion("r1").pose.x < 11.9) == bool(met)


@pytest.mark.parametrize("step", [0.04, 0.1, 0.2, 0.39, 4.0])
def test_ground_truth_has_ten_rows_a_step(step):
    fleet = Fleet(replace(load_scenario("two_baxters"), step=step), APART, PROFILES["baxter"])
    assert fleet.truth_period % fleet.tick == 0
    assert fleet.truth_period <= round(1e9 * step / 10)


def speeds(driver, start, seconds):
    return np.array([driver.advance(now, 0.02) for now in start + np.arange(0, seconds, 0.02)])


@pytest.mark.parametrize("name", PROFILES)
def test_a_driver_keeps_its_profiles_limits(name):
    profile = PROFILES[name]
    for sign in (1, -1):
        driver = Driver(replace(profile, command_timeout=0.0))
        driver.command(sign * 99.0, sign * 99.0, 0.0)
        driver.command(math.nan, 0.0, 0.0)
        driven = speeds(driver, 0.0, 5.0)
        top = 0.0 if sign < 0 and profile.forward_only else sign * profile.max_speed
        assert driven[-1] == pytest.approx((top, sign * profile.max_turn_rate))
        assert np.abs(np.diff(driven[:, 0])).max() <= 0.02 * profile.max_accel + 1e-12


@pytest.mark.parametrize("name", PROFILES)
def test_a_command_expires_by_its_stamp_if_the_base_has_a_timeout(name):
    driver = Driver(PROFILES[name])
    driver.command(0.1, 0.0, 10.0)
    assert speeds(driver, 10.0, 0.45)[-1, 0] == pytest.approx(0.1)
    expected = 0.0 if PROFILES[name].command_timeout else 0.1
    assert speeds(driver, 10.55, 1.0)[-1, 0] == pytest.approx(expected)
    driver.command(0.1, 0.0, 10.0)
    assert speeds(driver, 12.0, 1.0)[-1, 0] == pytest.approx(expected)


def test_speed_is_a_cap_and_lost_time_is_not_made_up():
    pacer, wall = Pacer(4.0), 100.0
    for tick in range(1000):
        wall += 30.0 * (tick == 500)
        pacer.heard("r1", 0.02 * tick, wall)
        wall += pacer.delay(0.02 * tick, wall)
        pacer.advanced(0.02, wall)
    assert wall == pytest.approx(100 + 30 + 20 / 4, abs=0.15)


@pytest.mark.parametrize(("moving", "speed"), [(None, 1), (False, STANDING_SPEED), (True, 50)])
def test_the_world_hurries_only_while_a_robot_moves(moving, speed):
    pacer = Pacer(50.0)
    if moving is not None:
        pacer.heard("r1", 0.0, 0.0, moving=moving)
        pacer.heard("r2", 0.0, 0.0, moving=False)
    pacer.advanced(100.0, 0.0)
    assert pacer.delay(0.0, 0.0) == pytest.approx(100 / speed, abs=0.1)


def test_the_world_waits_for_a_slow_controller_but_not_for_a_dead_one():
    pacer = Pacer(4.0)
    pacer.heard("slow", 1.0, 50.0)
    pacer.heard("quick", 1.0 + LEAD, 50.0)
    assert pacer.delay(1.0 + LEAD, 50.0) == 0
    assert pacer.delay(1.01 + LEAD, 51.0) == pytest.approx(PATIENCE - 1)
    assert pacer.delay(1.01 + LEAD, 50.0 + PATIENCE) == 0
    pacer.heard("slow", 2.0, 60.0)
    assert pacer.delay(2.01 + LEAD, 60.0) == pytest.approx(PATIENCE)

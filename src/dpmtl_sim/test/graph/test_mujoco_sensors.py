"""The simulated robots' drift, localiser and laser, and the person who crosses their way."""

import math
from dataclasses import astuple

import numpy as np
import pytest

pytest.importorskip("mujoco")
pytest.importorskip("xacro")

from dpmtl_agent.base import PROFILES
from dpmtl_agent.pose import Pose
from dpmtl_core.errors import InputError
from dpmtl_core.scenario_file import load_scenario
from dpmtl_sim.mujoco_base import people
from dpmtl_sim.mujoco_base.fleet import Fleet
from dpmtl_sim.mujoco_base.sensors import LOCALISERS, Localiser, Motion, Odometer

OFFICE = load_scenario("office")
IN_THE_CORRIDOR = {"r1": Pose(2.0, 5.0, 0.0), "r2": Pose(13.3, 2.4, 0.0)}
ORIGIN = Pose(0.0, 0.0, 0.0)


def test_drifting_odometry_reads_a_straight_line_as_a_longer_arc():
    start = Pose(3.0, -1.0, 2.0)
    odometer = Odometer(start, ORIGIN, 0.05)
    for metres in np.linspace(0, 10, 5001):
        read = odometer.read(Motion(start.then(Pose(metres, 0, 0)), 1.0, 0.0, 0.0))
    radius = 1.05 / 0.05
    arc = radius * math.sin(0.5), radius * (1 - math.cos(0.5)), 0.5
    assert astuple(read.pose) == pytest.approx(arc, abs=1e-3)
    assert (read.forward, read.turn_rate) == pytest.approx((1.05, 0.05))


@pytest.mark.parametrize(("name", "driving", "turning"), [("amcl", 8, 4), ("slam_toolbox", 4, 0)])
def test_a_localiser_speaks_at_first_and_then_only_with_motion(name, driving, turning):
    localiser = Localiser(LOCALISERS[name], np.random.default_rng(0))

    def said(poses):
        return sum(bool(localiser.update(Pose(5, 5, 1).then(one), one)) for one in poses)

    assert said([ORIGIN] * 100) == 1
    assert said(Pose(step / 64, 0, 0) for step in range(129)) == driving
    assert said(Pose(2, 0, step / 100) for step in range(90)) == turning
    assert astuple(localiser.correction) == pytest.approx((5, 5, 1), abs=0.08)


def test_the_laser_ends_where_the_maps_cells_stop_being_free():
    world, pose = Fleet(OFFICE, IN_THE_CORRIDOR, PROFILES["baxter"]).world, Pose(2.0, 5.0, 0.3)
    ranges, steps = world.ranges("r1", pose, 90, 6.0), np.arange(0, 6, 0.002)
    for beam, found in enumerate(ranges):
        angle = pose.heading + math.tau * beam / 90
        points = np.outer(steps, (math.cos(angle), math.sin(angle))) + astuple(pose)[:2]
        blocked = steps[~OFFICE.map.grid.is_free(OFFICE.map.grid.to_cells(points))]
        assert found == pytest.approx(min(blocked, default=math.inf), abs=0.003)
    assert 0 < np.isinf(ranges).sum() < 20


def crossing(speed_for, seconds, times=(1.0,)):
    """r1 drives along the corridor. Gives the contacts, and what was ahead of it at each tick."""
    fleet = Fleet(OFFICE, IN_THE_CORRIDOR, PROFILES["baxter"], [("r1", time) for time in times])
    met, ahead = [], [math.inf]
    while fleet.time < seconds:
        fleet.command("r1", speed_for(ahead[-1]), 0.0, fleet.time)
        met += fleet.advance()
        ahead.append(fleet.world.ranges("r1", fleet.world.motion("r1").pose, 1, 3.0)[0])
    return fleet, met, np.array(ahead)


def test_a_blind_robot_runs_into_the_person_who_is_solid():
    fleet, met, _ = crossing(lambda _: 0.4, 8.0)
    assert set(met) == {("r1", "the person")}
    gap = fleet.people["r1"].place.distance(fleet.world.motion("r1").pose)
    assert people.RADIUS + 0.1 < gap < people.RADIUS + 0.21


def test_a_robot_that_stops_for_the_person_is_let_by_each_time():
    fleet, met, ahead = crossing(lambda free: 0.4 * (free > 1), 22.0, times=(1.0, 2.0))
    assert met == [] and fleet.people["r1"].place is None
    assert np.sum(np.diff((ahead < 1).astype(int)) == 1) == 2


def test_the_person_turns_back_rather_than_walk_into_a_robot():
    person, discs = people.Person(OFFICE.agents["r1"], [0.0]), [(0.0, 0.0, 0.2)]
    person.begin(ORIGIN, 5.0, 5.0, discs)
    places = []
    while person.place:
        places.append(person.place.y)
        person.walk(0.02, discs)
    assert min(places) == pytest.approx(0.5, abs=0.03) and places[-1] > 1.1


@pytest.mark.parametrize("text", ["r1", "r1@", "r1@-1", "r1@nan", "r1@soon", "r9@1"])
def test_a_bad_crossing_is_refused(text):
    assert people.read_crossings(["r1@1, r2@2.5"], OFFICE.agents) == [("r1", 1), ("r2", 2.5)]
    with pytest.raises(InputError, match=r"ROBOT@SECONDS|unknown agent 'r9'"):
        people.read_crossings([text], OFFICE.agents)

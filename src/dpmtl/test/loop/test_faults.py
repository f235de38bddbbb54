"""Each fault by itself, with the behaviour that docs/faults.md states."""

import math

import numpy as np
import pytest

from dpmtl.loop.closed_loop import CLOUD
from dpmtl_core.messages import AgentState, InputPlan, MissionStatus, NoisyOutput, Phase

pytestmark = pytest.mark.slow


def assert_holds(record):
    assert record.status.phase == Phase.FINISHED
    assert record.status.guarantee_holds
    assert record.verdict().satisfied


def assert_stopped(loop, words):
    status = loop.record.status
    assert (status.phase, status.guarantee_holds) == (Phase.STOPPED, False)
    assert words in status.detail
    assert "the guarantee no longer holds" in status.detail
    assert all(abs(plant.state[2:]).max() < 1e-3 for plant in loop.plants.values())


def least_distance(record):
    first, second = (np.array(rows)[:, 1:3] for rows in record.truth.values())
    return np.linalg.norm(first - second, axis=1).min()


@pytest.mark.parametrize("mission", ["crossing", "pillar", "either", "rush"])
def test_with_no_fault_every_period_is_planned_and_tracked_within_the_allowance(
    faulty_loop, mission
):
    record = faulty_loop(mission, 0).run()
    assert_holds(record)
    first_cost = sum(record.issued[name, 0].cost for name in record.driven)
    assert sum(plan.cost for plan in record.driven.values()) <= first_cost + 1e-5
    for name, path in record.trace().items():
        plan = record.driven[name]
        assert (*plan.earlier, plan.take_over) == tuple(record.scenario.take_overs)
        error = np.linalg.norm((record.nominal(name, path.times) - path.states)[:, :2], axis=1)
        assert error[path.times > 4].max() < record.scenario.agents[name].tracking_error


def test_a_plan_that_reaches_only_one_robot_leaves_a_mix_that_still_holds(faulty_loop):
    loop = faulty_loop("either", 0)
    loop.drop = lambda to, one: to[1] == "r2" and type(one) is InputPlan and one.take_over > 0
    record = loop.run()
    assert_holds(record)
    assert (record.driven["r1"].take_over, record.driven["r2"].take_over) == (15, 0)


@pytest.mark.parametrize("trouble", ["hang", "crash", "infeasible"])
def test_a_failed_re_plan_leaves_the_certified_plan_and_the_next_is_tried(faulty_loop, trouble):
    loop = faulty_loop("pillar", 0)
    loop.trouble[5] = [trouble]
    assert_holds(record := loop.run())
    assert record.driven["r1"].earlier == (0, 10)


@pytest.mark.parametrize(("crashes", "phase"), [(1, Phase.FINISHED), (2, Phase.NO_PLAN)])
def test_a_failed_first_solve_is_tried_once_more(faulty_loop, crashes, phase):
    loop = faulty_loop("pillar", 0)
    loop.trouble[0] = ["crash"] * crashes
    assert loop.run().status.phase == phase


@pytest.mark.parametrize("address", [CLOUD, ("hub", "r1")])
def test_robots_finish_without_a_killed_node(faulty_loop, address):
    loop = faulty_loop("pillar", 0)
    loop.kill(address, 1, 19)
    assert_holds(record := loop.run())
    assert record.driven["r1"].take_over == 0


@pytest.mark.parametrize("address", [CLOUD, ("hub", "r1")])
def test_a_restarted_node_rejoins_and_planning_goes_on(faulty_loop, address):
    loop = faulty_loop("pillar", 0)
    loop.kill(address, 6, 3)
    assert_holds(record := loop.run())
    assert (record.driven["r1"].earlier, record.driven["r1"].take_over) == ((0, 5), 15)


@pytest.mark.parametrize("late", [CLOUD, ("hub", "r2"), ("robot", "r1")])
def test_nodes_may_start_in_any_order(faulty_loop, late):
    loop = faulty_loop("pillar", 0)
    loop.down.add(late)
    while loop.now < 20:
        loop.tick()
    assert loop.cloud.phase == Phase.WAITING
    loop.down.clear()
    assert_holds(loop.run())


def test_lost_reports_are_predicted_across_and_widen_the_covariance(faulty_loop):
    whole, lossy = faulty_loop("pillar", 0), faulty_loop("pillar", 0)
    lossy.drop = lambda _, one: isinstance(one, NoisyOutput) and one.step > 0
    spreads = [np.trace(loop.run().estimates["r1", 2].covariance) for loop in (whole, lossy)]
    assert_holds(lossy.record)
    assert spreads[1] > spreads[0]


def test_the_start_waits_for_a_robot_that_hears_plans_but_not_yet_the_status(faulty_loop):
    loop = faulty_loop("pillar", 0)
    loop.drop = lambda to, one: to[1] == "r2" and isinstance(one, MissionStatus) and loop.now < 20
    assert_holds(loop.run())


def test_a_robot_that_misses_the_start_calls_it_off_before_anyone_moves(faulty_loop):
    loop = faulty_loop("pillar", 0)
    loop.drop = lambda to, one: to[1] == "r2" and getattr(one, "phase", None) == Phase.RUNNING
    record = loop.run()
    assert_stopped(loop, "r2 did not confirm the start")
    assert all(np.ptp(np.array(rows)[:, 1:3], axis=0).max() == 0 for rows in record.truth.values())


def test_a_robot_that_is_never_heard_again_is_not_counted_as_finished(faulty_loop):
    loop = faulty_loop("pillar", 0)
    loop.cut(("robot", "r2"), 8, math.inf)
    loop.run()
    assert_stopped(loop, "r2 has been silent")


def test_the_hub_notices_a_robot_that_does_not_notice_itself(faulty_loop, monkeypatch):
    monkeypatch.setattr("dpmtl_agent.watchdog._TUBE_TOLERANCE", math.inf)
    loop = faulty_loop("pillar", 0)
    loop.at(2, lambda: loop.held.add("r1"))
    loop.run()
    assert_stopped(loop, "the reports of r1 show that it has left its model")


def test_with_the_cloud_dead_a_robot_still_brakes_when_another_halts(faulty_loop):
    loop = faulty_loop("pillar", 0)
    loop.kill(CLOUD, 1, 19)
    loop.at(5, lambda: loop.robots["r1"].halt("it was told to stop"))
    loop.run()
    assert (loop.robots["r2"].state, loop.robots["r2"].detail) == (
        AgentState.HALTED,
        "another robot halted",
    )
    assert_stopped(loop, "r1 halted: it was told to stop")


@pytest.mark.parametrize("time", np.arange(6, 10, 0.5))
def test_an_operators_stop_at_a_crossing_keeps_the_robots_apart(faulty_loop, time):
    loop = faulty_loop("rush", 0, "linear")
    loop.at(time, lambda: loop.cloud.stop("the operator stopped the mission"))
    assert least_distance(loop.run()) > 0.6
    assert_stopped(loop, "operator")

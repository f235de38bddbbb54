import math
from dataclasses import replace

import numpy as np
import pytest

from dpmtl_core.messages import ActivePlan, AgentState, AgentStatus, Phase


def test_it_stands_until_its_start_reports_once_a_step_and_stops_at_the_end(bench):
    run = bench()
    run.wait(2.9)
    assert (run.robot.state, run.robot.demand) == (AgentState.WAITING, None)
    run = bench().start()
    run.wait(0.1, (0.1, 0, 0, 0))
    assert not run.robot.demand.acceleration.any()
    run.wait(3, (0.1, 0, 0, 0))
    np.testing.assert_allclose(run.robot.demand.acceleration, [-0.1, 0])
    run.wait(5)
    assert (run.robot.state, run.robot.demand) == (AgentState.FINISHED, None)
    assert [report.step for report in run.reports if report.step > 0] == [1, 2, 3, 4, 5, 6]


def test_a_new_plan_takes_over_at_its_step_and_not_before(bench):
    run = bench().start()
    run.robot.receive(bench.plan(2, (0,), push=0.3))
    run.wait(2.1)
    assert not run.robot.demand.acceleration.any()
    run.wait(0.1)
    np.testing.assert_allclose(run.robot.demand.acceleration, [0.3, 0], atol=1e-9)
    run.wait(0.1)
    assert [one.take_over for _, one in run.sent if isinstance(one, ActivePlan)][-1] == 2


def both(plan, other):
    return replace(plan, inputs=plan.inputs + other.inputs, states=plan.states + other.states)


@pytest.mark.parametrize(
    ("spoil", "reason"),
    [
        (lambda plan, make: replace(plan, mission="other"), "another mission"),
        (lambda plan, make: replace(plan, scenario="other"), "another scenario"),
        (lambda plan, make: replace(plan, agent="r2"), "another robot"),
        (lambda plan, make: replace(plan, inputs=plan.inputs[1:]), "wrong size"),
        (lambda plan, make: replace(plan, states=plan.states.ravel()[1:]), "wrong size"),
        (lambda plan, make: replace(plan, inputs=plan.inputs * math.nan), "NaN"),
        (lambda plan, make: replace(plan, position_margin=-plan.position_margin), "negative"),
        (lambda plan, make: replace(plan, inputs=plan.inputs / 2), "do not follow from its"),
        (lambda plan, make: replace(plan, take_over=5), "start of a period"),
        (lambda plan, make: make(4, (0,), push=1.2), "over the limit of 1"),
        (
            lambda plan, make: both(make(4, (0,), push=0.9), make(5, push=0.9)),
            "over the limit of 1.5 (max_speed)",
        ),
        (
            lambda plan, make: replace(plan, states=plan.states + np.eye(4)[0]),
            "does not follow from the plan",
        ),
        (lambda plan, make: make(2, (0,), push=0.1), "late"),
        (lambda plan, make: make(0, (), push=0.1), "stale"),
        (lambda plan, make: make(4, (0, 2), push=0.1), "does not follow from the plan"),
    ],
)
def test_a_bad_plan_is_refused_with_its_reason_and_the_old_one_runs_on(bench, spoil, reason):
    run = bench().start()
    run.wait(2.5)
    run.robot.receive(spoil(bench.plan(4, (0,), push=0.3), bench.plan))
    run.wait(2)
    assert reason in run.sent[-1][1].detail
    assert run.robot.state == AgentState.RUNNING
    assert not run.robot.demand.acceleration.any()


def test_it_starts_only_on_the_plan_that_the_fleet_holds_and_only_in_time(bench):
    run = bench()
    run.wait(2.5)
    run.robot.receive(bench.plan(push=0.1))
    run.robot.receive(bench.status(Phase.RUNNING, 103.0, fleet="another solve"))
    assert run.robot.state == AgentState.READY
    run.wait(1)
    run.robot.receive(bench.status(Phase.RUNNING, 103.0, fleet="0-0.1"))
    assert run.robot.detail == "it heard of the start too late"


def jump_clock(run, seconds):
    run.now += seconds
    run.wait(0.1)


@pytest.mark.parametrize(
    ("fault", "reason"),
    [
        (lambda run: run.wait(16, None), "odometry stopped"),
        (lambda run: run.wait(0.1, (0.4, 0, 0, 0)), "odometry jumped"),
        (lambda run: run.wait(0.1, (0, math.nan, 0, 0)), "NaN"),
        (lambda run: [run.wait(0.1, (x / 10, 0, 0, 0)) for x in range(7)], "left its tube"),
        (lambda run: [run.wait(0.1, (0, -y / 10, 0, 0)) for y in range(7)], "left its tube"),
        (lambda run: run.wait(0.1, (0, 0, 0, math.nan)), "NaN"),
        (lambda run: jump_clock(run, 2), "clock jumped"),
        (lambda run: jump_clock(run, -0.5), "clock jumped"),
        (
            lambda run: (run.robot.receive(run.status(Phase.STOPPED)), run.wait(0.1)),
            "cloud stopped",
        ),
    ],
)
def test_a_fault_halts_it_for_good_and_ends_its_reports(bench, fault, reason):
    run = bench().start()
    run.wait(1.2)
    fault(run)
    assert (run.robot.state, run.robot.demand) == (AgentState.HALTED, None)
    run.wait(8)
    assert reason in run.sent[-1][1].detail
    assert (run.robot.state, run.robot.demand) == (AgentState.HALTED, None)
    assert max(report.step for report in run.reports) == 1


def test_odometry_that_repeats_its_stamp_has_stopped(bench):
    run = bench().start()
    run.wait(1.2)
    stamp = run.now
    for _ in range(10):
        run.robot.sense(stamp, np.zeros(4))
        run.wait(0.1, None)
    assert run.sent[-1][1].holding == "its odometry stopped"


def test_it_keeps_to_its_plan_until_the_time_that_the_cloud_gives_it_to_brake(bench):
    run = bench().start()
    run.robot.receive(bench.status(Phase.STOPPED, brake_times=[105.0]))
    run.wait(2.1)
    assert run.robot.state == AgentState.RUNNING
    run.wait(0.1)
    assert run.robot.state == AgentState.HALTED


def test_the_tube_that_counts_is_that_of_the_present_step(bench):
    run, state = bench(), (0.3, 0, 0, 0)
    run.wait(2.9, state)
    narrowing = np.array([0.5, 0.5, 0.2, 0.5, 0.5, 0.5])
    run.robot.receive(replace(bench.plan(), position_margin_between=narrowing))
    run.robot.receive(bench.status(Phase.RUNNING, 103.0))
    run.wait(2.1, state)
    assert run.robot.state == AgentState.RUNNING
    run.wait(0.1, state)
    assert "left its tube" in run.robot.detail


def test_a_halt_is_sent_at_once_and_repeated_against_loss(bench):
    run = bench().start()
    run.wait(1.2)
    run.robot.outgoing()
    run.robot.halt("it was told to stop")
    assert [one.state for one in run.robot.outgoing()] == [AgentState.HALTED]
    run.sent.clear()
    run.wait(0.4)
    assert sum(isinstance(one, AgentStatus) for _, one in run.sent) == 3


@pytest.mark.parametrize("field", ["mission", "scenario"])
def test_an_order_for_another_run_is_ignored(bench, field):
    run = bench().start()
    run.robot.receive(replace(bench.status(Phase.STOPPED), **{field: "other"}))
    run.wait(1)
    assert run.robot.state == AgentState.RUNNING


def test_the_feedback_asks_for_no_more_than_max_accel(bench):
    run = bench().start()
    run.wait(0.2, (0, 0, 0.9, -0.9))
    np.testing.assert_array_equal(run.robot.demand.acceleration, [-1, 1])

"""Faults of the hub, the cloud and the solver, and the operator's controls, on the real graph."""

import math
import os
import signal
from dataclasses import replace

import numpy as np
import psutil
import pytest

from dpmtl_core import topics
from dpmtl_core.messages import (
    ActivePlan,
    AgentState,
    AgentStatus,
    InputPlan,
    NoisyOutput,
    Phase,
    StateEstimate,
)
from dpmtl_hub.hub import Hub
from dpmtl_ros.processes import Role
from dpmtl_sim.graph import up

pytestmark = pytest.mark.ros
QUICK_PLANS = {"time_limit": 3.0, "replan_time_limit": 0.2}


def signal_the_solver(supervisor, number):
    children = psutil.Process(supervisor.pid("cloud")).children()
    (solver,) = (one for one in children if "resource_tracker" not in " ".join(one.cmdline()))
    os.kill(solver.pid, number)


def test_the_mission_holds_through_a_late_cloud_a_bad_solver_and_restarts(new_run, passing, probe):
    from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus

    cloud = QUICK_PLANS | {"autostart": False}
    run = new_run(passing(55), speed=6.0, overrides={Role.CLOUD: cloud})
    watch, reports = probe(run.domains.public).listen_to(run.scenario), []
    watch.node.create_subscription(DiagnosticArray, topics.DIAGNOSTICS, reports.append, 10)
    with up.supervise(run) as supervisor:
        supervisor.kill("cloud")
        supervisor.kill("hub_r2")
        watch.until(lambda: any(one.step == 0 for one in watch.of(AgentStatus, "r2")))
        supervisor.start("cloud")
        watch.status(lambda status: "waiting for the hub of r2" in status.detail)
        supervisor.start("hub_r2")
        watch.status(lambda status: "operator" in status.detail)
        assert all(one.state < AgentState.RUNNING for one in watch.of(AgentStatus))
        watch.call(topics.START_SERVICE)

        started = watch.status(lambda status: status.phase == Phase.RUNNING)
        signal_the_solver(supervisor, signal.SIGSTOP)
        hung = watch.status(lambda status: status.solve_status == "timeout" or status.step > 12)
        signal_the_solver(supervisor, signal.SIGKILL)
        watch.status(lambda status: status.step > hung.step + 2)
        assert watch.last(ActivePlan, "r1").take_over != 5
        assert reports[-1].status[0].level == DiagnosticStatus.OK

        for name in ("cloud", "hub_r1"):
            supervisor.kill(name)
        killed_at = watch.last(AgentStatus, "r1").step
        watch.until(lambda: watch.last(AgentStatus, "r1").step > killed_at + 1)
        watch.heard.clear()
        for name in ("cloud", "hub_r1"):
            supervisor.start(name)
        rejoined = watch.status(lambda status: status.phase >= Phase.RUNNING)
        assert (rejoined.start_time, rejoined.guarantee_holds) == (started.start_time, True)
        assert watch.until(lambda: watch.last(StateEstimate, "r1")).step > killed_at
        summary = up.finish(run, supervisor)
    assert summary["satisfied"] and summary["guarantee_holds"], summary


def test_the_fleet_stands_from_the_operators_pause_until_resume(new_run, passing, probe):
    run = new_run(passing(25), speed=6.0, overrides={Role.CLOUD: QUICK_PLANS})
    public = probe(run.domains.public).listen_to(run.scenario)
    with up.supervise(run) as supervisor:
        public.status(lambda status: status.step >= 3)
        assert public.call(topics.PAUSE_SERVICE).success
        public.until(lambda: public.last(AgentStatus, "r1").standing_at > 0)
        stood = public.last(AgentStatus, "r1")
        public.until(lambda: public.last(AgentStatus, "r1").time > stood.time + 4)
        assert public.last(AgentStatus, "r1").step == stood.step
        assert public.call(topics.RESUME_SERVICE).success
        summary = up.finish(run, supervisor)
    assert summary["satisfied"] and summary["contacts"] == [], summary
    hold = summary["holds"][0]
    assert "operator" in hold["cause"] and hold["seconds"] > 4
    assert all(one["error"] < one["allowed"] for one in summary["tracking"].values())


def forge_a_far_report(run, public, private):
    """What a robot would report if it had been carried off and had not noticed."""
    latest = public.last(NoisyOutput, "r1")
    public.port.publish([replace(latest, step=latest.step + 2, output=latest.output + 3)])


@pytest.mark.parametrize(
    ("fault", "words"),
    [
        (lambda run, public, private: public.call(topics.STOP_SERVICE), "the operator stopped"),
        (lambda run, public, private: private.call("/r1/stop"), "r1 halted: it was told to stop"),
        (forge_a_far_report, "the reports of r1 show that it has left its model"),
    ],
    ids=["operator", "robot", "hub"],
)
def test_a_stop_halts_the_fleet_and_withdraws_the_guarantee(new_run, passing, probe, fault, words):
    from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus

    run = new_run(passing(40), speed=6.0, overrides={Role.CLOUD: QUICK_PLANS})
    public, private = probe(run.domains.public).listen_to(run.scenario), probe(run.domains.private)
    public.port.offer(NoisyOutput, "r1")
    reports = []
    public.node.create_subscription(DiagnosticArray, topics.DIAGNOSTICS, reports.append, 10)
    with up.supervise(run) as supervisor:
        public.status(lambda status: status.step >= 3)
        fault(run, public, private)
        status = public.status(lambda status: status.phase.is_over)
        public.until(lambda: public.last(AgentStatus, "r2").state == AgentState.HALTED)
        public.until(lambda: reports and reports[-1].status[0].level == DiagnosticStatus.ERROR)
        summary = up.finish(run, supervisor)
    assert (status.phase, status.guarantee_holds) == (Phase.STOPPED, False)
    assert words in status.detail
    assert (summary["satisfied"], summary["guarantee_holds"]) == (False, False)
    assert summary["contacts"] == []
    assert len((run.out / "trace.csv").read_text().splitlines()) > 40


def test_the_hub_node_takes_reports_lost_late_repeated_and_unsound(new_run, passing, probe, only):
    run = new_run(passing(12))
    head, random = (run.mission, run.scenario.digest, "r1"), np.random.default_rng(0)
    still = np.tile([-3.0, 0, 0, 0], (13, 1))
    plan = ActivePlan(*head, "a", 0, (), np.zeros((12, 2)), still, *map(np.ones, (13, 13, 12, 12)))
    reports = [NoisyOutput(*head, k, random.normal(still[0], 0.1), 0.1, 0) for k in (0, 1, 4, 5, 9)]
    in_order = Hub(run.scenario, run.mission, "r1")
    expected = [one for message in (plan, *reports) for one in in_order.receive(message)][-1]
    junk = replace(reports[1], step=7, output=np.full(4, math.nan))

    robot = probe(run.domains.public).listen_to(run.scenario)
    for kind in (ActivePlan, NoisyOutput, AgentStatus):
        robot.port.offer(kind, "r1")
    # The hub repeats its estimate at a heartbeat, and not at a report that it already has.
    beat = AgentStatus(*head, 18.0, AgentState.RUNNING, 9, 0, "a", 0.0, 0.1, True, "")
    robot.node.create_timer(0.2, lambda: robot.port.publish([junk, *reports[::-1], plan, beat]))
    with only(run, Role.HUB):
        robot.until(lambda: any(one.reports == 5 for one in robot.of(StateEstimate, "r1")))
    estimate = robot.last(StateEstimate, "r1")
    assert estimate.step == 9
    np.testing.assert_allclose(estimate.state, expected.state)
    np.testing.assert_allclose(estimate.covariance, expected.covariance)


def test_an_agent_refuses_bad_plans_with_a_reason_and_drives_on(new_run, passing, probe):
    run = new_run(passing(40), speed=6.0, overrides={Role.CLOUD: QUICK_PLANS})
    watch = probe(run.domains.public).listen_to(run.scenario)
    watch.port.offer(InputPlan, "r1")
    with up.supervise(run) as supervisor:
        watch.status(lambda status: status.step >= 1)
        supervisor.kill("hub_r2")  # so that no re-plan changes what follows from what
        watch.status(lambda status: status.step >= 7)
        running = InputPlan(**vars(watch.last(ActivePlan, "r1")))
        earlier = (*running.earlier, running.take_over)
        good = replace(running, fleet="new", take_over=35, earlier=earlier)
        wild = np.vstack([good.inputs[:-1], [9, 0]])
        after = run.scenario.sampled["r1"].advance(good.states[-2], good.states[-2], wild[-1])
        for changes, reason in (
            ({"mission": "other"}, "another mission"),
            ({"scenario": "other"}, "another scenario"),
            ({"states": good.states.ravel()[1:]}, "wrong size"),
            ({"inputs": good.inputs * math.nan}, "NaN"),
            ({"inputs": wild, "states": np.vstack([good.states[:-1], after])}, "over the limit"),
            ({"take_over": running.take_over}, "stale"),
        ):
            watch.port.publish([replace(good, **changes)])
            watch.until(lambda reason=reason: reason in watch.last(AgentStatus, "r1").detail)
        step = running.take_over + 5
        watch.until(lambda: watch.last(AgentStatus, "r1").step >= step)
        watch.port.publish([running, replace(good, take_over=step)])
        watch.until(lambda: "late" in watch.last(AgentStatus, "r1").detail)
        # A plan that reaches r1 alone: the fleet then runs a mix.
        watch.port.publish([good])
        watch.until(lambda: watch.last(ActivePlan, "r1").take_over == 35)
        assert watch.last(ActivePlan, "r2").take_over < 35
        assert up.finish(run, supervisor)["satisfied"]

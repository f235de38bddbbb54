from dataclasses import replace

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from dpmtl.runs.record import RunRecord
from dpmtl_agent.base import PROFILES
from dpmtl_agent.calibration.pattern import pattern_for
from dpmtl_core.messages import ActivePlan, AgentState, AgentStatus, MissionStatus, Phase
from dpmtl_core.scenario_file import load_scenario
from dpmtl_core.topics import MISSION_STATUS
from dpmtl_ros.processes import Role
from dpmtl_sim.recorder.journal import Journal
from dpmtl_sim.recorder.measures import clearance, tracking
from dpmtl_sim.recorder.progress import Progress

SCENARIO = load_scenario("two_turtlebots")
START = 10.0


def status(phase, start_time=START):
    return MissionStatus(
        mission="m",
        scenario=SCENARIO.digest,
        phase=phase,
        fleet="",
        start_time=start_time,
        brake_times=np.zeros(0),
        step=0,
        certified=0.99,
        guarantee_holds=True,
        detail="",
        solve_step=-1,
        solve_status="",
        solve_seconds=0.0,
    )


def stand(record, time):
    for name, agent in SCENARIO.agents.items():
        record.add_truth(name, time, agent.start_state)


@pytest.mark.parametrize("bump", [0.0, 0.03])
def test_tracking_error_is_what_the_linear_model_leaves_out(bump):
    """The model is integrated apart, from a start 0.1 m off and through a take-over 0.2 m off."""
    agent = SCENARIO.agents["r1"]
    pattern = pattern_for(agent, PROFILES["baxter"], 1.0, 2)
    states = pattern.plan.states + np.outer(
        np.arange(len(pattern.plan.states)) >= 9, [0, 0.2, 0, 0]
    )
    plan, step = ActivePlan(**vars(replace(pattern.plan, states=states))), pattern.step
    record = RunRecord(replace(SCENARIO, step=step), "mujoco")
    record.observe(status(Phase.RUNNING))
    record.observe(plan)

    def flow(time, state, index):
        error = state - plan.nominal(index, time - index * step)
        push = (
            plan.inputs[index] - agent.gain.position * error[:2] - agent.gain.velocity * error[2:]
        )
        return [*state[2:], *push]

    state = np.array([0.1, 0, 0, 0])
    for index in range(SCENARIO.horizon):
        times = step * np.linspace(index, index + 1, 11)
        solved = solve_ivp(flow, times[[0, -1]], state, t_eval=times, args=(index,), rtol=1e-9)
        for time, state in zip(times, solved.y.T, strict=True):
            record.add_truth("r1", START + time, state + np.array([bump * (index == 4), 0, 0, 0]))
    figures = tracking(record)["r1"]
    assert figures["error"] == pytest.approx(bump, abs=1e-4)
    assert figures["deviation"] == pytest.approx(0.2, abs=0.01)
    assert figures["velocity_error"] == pytest.approx(0, abs=1e-4)


@pytest.mark.parametrize("last_word", [AgentState.HALTED, AgentState.RUNNING])
def test_what_a_robot_does_after_it_has_stopped_following_is_no_tracking_error(last_word):
    pattern = pattern_for(SCENARIO.agents["r1"], PROFILES["baxter"], 1.0, 2)
    record = RunRecord(replace(SCENARIO, step=pattern.step), "mujoco")
    record.observe(status(Phase.STOPPED))
    record.observe(ActivePlan(**vars(pattern.plan)))
    times = np.arange(0, 8, 0.02)
    for time, state in zip(times, record.nominal("r1", np.minimum(times, 2)), strict=True):
        record.add_truth("r1", START + time, state)
    assert tracking(record)["r1"]["error"] > 0.1
    head = ("m", SCENARIO.digest, "r1", START + 2, last_word)
    record.observe(AgentStatus(*head, 1, 0, "", START, 1.0, True, ""))
    assert max(tracking(record)["r1"][key] for key in ("error", "deviation")) < 1e-4


def test_clearance_is_the_gap_between_the_discs():
    record = RunRecord(SCENARIO, "mujoco")
    assert clearance(record) is None
    record.observe(status(Phase.RUNNING))
    for time, gap in enumerate([3.0, 1.0, 2.0]):
        record.add_truth("r1", START + time, np.zeros(4))
        record.add_truth("r2", START + time, np.array([0, gap, 0, 0]))
    assert clearance(record) == pytest.approx(1 - 2 * SCENARIO.agents["r1"].radius)


def test_a_finished_mission_is_complete_only_when_the_truth_covers_its_end():
    record = RunRecord(SCENARIO, "mujoco")
    progress, end = Progress(record), START + SCENARIO.duration
    stand(record, end - 0.1)
    record.observe(status(Phase.FINISHED))
    record.add_truth("r1", end, np.zeros(4))
    assert not progress.is_complete()
    stand(record, end)
    assert progress.is_complete()


def test_the_braking_after_a_stop_is_recorded():
    record = RunRecord(SCENARIO, "mujoco")
    progress = Progress(record)
    stand(record, START + 5)
    record.observe(status(Phase.STOPPED))
    assert not progress.is_complete()
    stand(record, START + 15)
    assert progress.is_complete()


def test_a_mission_with_no_plan_is_complete_at_once():
    record = RunRecord(SCENARIO, "mujoco")
    assert not Progress(record).is_complete()
    record.observe(status(Phase.NO_PLAN, float("nan")))
    assert Progress(record).is_complete()


def test_a_journal_survives_a_writer_that_died_in_mid_line(tmp_path):
    journal = Journal(tmp_path, "m")
    journal.add_message(status(Phase.RUNNING))
    journal.add_truth("r1", 1.0, [1.0, 2.0, 3.0, 4.0])
    journal.add_truth("r1", 2.0, [5.0, 6.0, 7.0, 8.0])
    journal.path.write_bytes(journal.path.read_bytes()[:-7])
    journal.add_interruption("the first reason")
    journal.add_contact("r1 and table")
    journal.add_interruption("the second reason")
    record, contacts = journal.replay(SCENARIO, "mujoco")
    assert record.truth == {"r1": [(1.0, 1.0, 2.0, 3.0, 4.0)]}
    assert (record.start_time, record.interruption) == (START, "the first reason")
    assert contacts == ["r1 and table"]


@pytest.mark.ros
def test_the_recorder_offers_nothing_on_the_public_domain(new_run, probe, only):
    run, name = new_run(SCENARIO), ("listener", "/dpmtl")
    public = probe(run.domains.public)
    with only(run, Role.RECORDER):
        public.until(lambda: public.nodes() and public.node.count_subscribers(MISSION_STATUS))
        public.until(lambda: len(public.node.get_subscriber_names_and_types_by_node(*name)) > 10)
        assert public.node.get_publisher_names_and_types_by_node(*name) == []
        assert public.nodes() == ["/dpmtl/listener"]

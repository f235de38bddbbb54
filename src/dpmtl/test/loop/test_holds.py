"""Each cause of a hold by itself, and what the verdict and the guarantee make of it."""

import math

import numpy as np
import pytest

import dpmtl
from dpmtl.loop.closed_loop import CLOUD
from dpmtl.runs.summary import summarise
from dpmtl.runs.wording import summary_text
from dpmtl.traces.writing import trace_text
from dpmtl_core.messages import AgentState, MissionStatus, Phase

pytestmark = pytest.mark.slow

EXACT = (("process_noise: 0.004", "process_noise: 0"), ("start_sigma: 0.03", "start_sigma: 0"))


def speeds(loop, start, end):
    """Every robot's speeds between these seconds after the start."""
    rows = np.vstack(list(loop.record.truth.values()))
    since = rows[:, 0] - loop.record.start_time
    return np.hypot(*rows[(since >= start) & (since <= end), 3:].T)


def is_standing(message):
    return getattr(message, "standing_at", math.nan) > 0


def ending(loop):
    summary = summarise(loop.run())
    return summary, (summary["phase"], summary["satisfied"], summary["guarantee_holds"])


@pytest.mark.parametrize("time", [-2.0, 0.3, 6.2, 13.0])
def test_the_model_stops_on_its_path_within_its_limit_and_goes_on_exactly(faulty_loop, time):
    loop = faulty_loop("rush", 0, "linear", changes=EXACT)
    loop.pause(time, 9)
    summary, end = ending(loop)
    assert end == ("finished", True, True)
    assert speeds(loop, time + 7.5, time + 9).max() < 1e-9
    for name, path in loop.record.trace().items():
        off = (path.states - loop.record.nominal(name, path.times))[:, :2]
        assert np.abs(off).max() < 2e-3  # the steps are interpolated
        velocities = np.array(loop.record.truth[name])[:, 3:]
        limit = loop.scenario.agents[name].max_accel * loop.tick_length
        assert np.abs(np.diff(velocities, axis=0)).max() <= limit + 1e-9
    (hold,) = summary["holds"]
    assert hold["cause"] == "the operator paused the mission" and 8 <= hold["seconds"] <= 10.5
    assert loop.record.end_time - loop.record.start_time == pytest.approx(16 + hold["seconds"])
    assert "Held at t = " in summary_text(summary) and "mission time" in summary_text(summary)


@pytest.mark.parametrize(
    ("fault", "cause", "is_certified"),
    [
        (lambda loop: loop.during(5, 6, loop.robots["r2"].request_hold), "r2: it was asked", True),
        (lambda loop: loop.obstruct("r1", 5, 7, gap=1.2), "r1: something stands in its way", True),
        (lambda loop: loop.cut(("robot", "r2"), 3, 8), "cannot hear", True),
        (lambda loop: loop.during(5, 6, lambda on: loop.robots["r1"].lacks("x" * on)), "x", True),
        (lambda loop: loop.blind("r1", 3, 8), "r1: its odometry stopped", False),
        (lambda loop: loop.block("r2", 3, 3), "r2: it left its tube, because something", False),
    ],
    ids=["asked", "person", "cut off", "lack", "gap", "blocked"],
)
def test_a_cause_that_passes_costs_seconds(faulty_loop, fault, cause, is_certified):
    loop = faulty_loop("pillar", 0)
    fault(loop)
    summary, end = ending(loop)
    assert end == ("finished", True, is_certified)
    (hold,) = summary["holds"]
    assert cause in hold["cause"] and 3 < hold["seconds"] < 13
    assert loop.person_gap > 0.1
    assert any(f"holding at {hold['time']:.1f} s" in one.detail for one in loop.record.history)
    assert ("the guarantee does not hold" in summary["detail"]) != is_certified


@pytest.mark.parametrize("mission", ["pillar", "crossing"])
def test_the_obstacles_and_the_other_robots_in_a_scan_hold_nothing(faulty_loop, mission):
    loop = faulty_loop(mission, 0)
    loop.has_lasers = True
    assert ending(loop)[0]["holds"] == []


def test_for_someone_who_steps_in_close_it_brakes_harder_than_the_fleet(faulty_loop):
    loop = faulty_loop("rush", 0)
    loop.obstruct("r2", 3, 5, gap=0.55)
    assert ending(loop)[1][:2] == ("finished", True)
    stood = {one.agent: one.standing_at for one in loop.record.public if is_standing(one)}
    assert loop.person_gap > 0 and stood["r2"] < stood["r1"] - 1


@pytest.mark.parametrize(
    ("fault", "words"),
    [
        (lambda loop: loop.obstruct("r1", 5, math.inf, gap=1.2), "20 s (hold_timeout): r1: some"),
        (lambda loop: loop.pause(5, math.inf), "20 s (hold_timeout): the operator"),
        (lambda loop: loop.block("r1", 3, math.inf), "r1 halted: it left its tube"),
        (lambda loop: loop.blind("r1", 3, math.inf), "r1 halted: its odometry stopped"),
    ],
    ids=["person", "pause", "blocked", "gap"],
)
def test_a_cause_that_lasts_stops_the_mission(faulty_loop, fault, words):
    loop = faulty_loop("pillar", 0, hold_timeout=20)
    fault(loop)
    summary, end = ending(loop)
    assert end == ("stopped", False, False) and words in summary["detail"]
    assert sum(one["seconds"] for one in summary["holds"]) > 14
    assert all(one.state == AgentState.HALTED for one in loop.robots.values())


def test_robots_hold_with_no_cloud_and_a_new_one_keeps_the_operators_pause(faulty_loop):
    loop = faulty_loop("pillar", 0)
    loop.kill(CLOUD, 1, 6)
    loop.during(2, 8, loop.robots["r1"].request_hold)
    loop.at(8, lambda: loop.cloud.pause())
    loop.kill(CLOUD, 11, 2)
    loop.at(20, lambda: loop.cloud.resume())
    summary, end = ending(loop)
    assert end == ("finished", True, True) and speeds(loop, 7, 20).max() < 1e-3
    assert [one["cause"][:6] for one in summary["holds"]] == ["r1: it", "the op"]


def test_a_hold_that_no_cloud_can_end_becomes_a_halt(faulty_loop):
    loop = faulty_loop("pillar", 0)
    loop.kill(CLOUD, 1, math.inf)
    loop.during(2, 3, loop.robots["r1"].request_hold)
    patience = 2 * loop.scenario.period * loop.scenario.step + 5
    for time, state in ((patience, AgentState.RUNNING), (patience + 2, AgentState.HALTED)):
        while loop.mission_time < time:
            loop.tick()
        assert {one.state for one in loop.robots.values()} == {state}
    assert loop.robots["r1"].detail.startswith("no cloud ended the hold (r1: it was asked")


def test_a_robot_that_hears_of_a_hold_too_late_is_waited_for_and_says_so(faulty_loop):
    loop = faulty_loop("pillar", 0)
    loop.pause(2, 6)
    loop.drop = lambda to, _: to == ("robot", "r2") and 2 <= loop.mission_time < 4
    summary, end = ending(loop)
    assert end == ("finished", True, False) and "r2: it fell out of step" in summary["detail"]
    for name, path in loop.record.trace().items():
        off = np.linalg.norm((path.states - loop.record.nominal(name, path.times))[:, :2], axis=1)
        assert off[path.times > 9].max() < 0.1 and (off.max() > 0.3) == (name == "r2")


def test_a_robot_that_misses_the_order_to_go_on_is_not_left_behind(faulty_loop):
    loop = faulty_loop("pillar", 0)
    loop.pause(2, 6)
    loop.drop = lambda to, _: to == ("robot", "r2") and 8 <= loop.mission_time < 9.7
    assert ending(loop)[1][:2] == ("finished", True)
    assert any("r2: it heard too late" in one.hold_cause for one in loop.record.history)


def test_what_happens_while_the_clock_stands_is_judged_also_from_the_trace(faulty_loop, tmp_path):
    """A robot is carried into the pillar and back, and its odometry shows nothing."""
    loop, carried = faulty_loop("pillar", 0), np.zeros(4)

    def carry(away):
        carried[:2] = [0, -1] - loop.plants["r1"].state[:2] if away else carried[:2]
        loop.push("r1", carried[:2] * (1 if away else -1))
        loop.odometry["r1"] = lambda state: state - carried * away

    loop.pause(1, 10)
    loop.during(8, 0.1, carry)
    summary, end = ending(loop)
    assert end[:2] == ("finished", False)
    (failed,) = (one for one in summary["conjuncts"] if one["robustness"] < 0)
    assert failed["time"] == pytest.approx(summary["holds"][0]["time"], abs=1e-3)
    (tmp_path / "trace.csv").write_text(trace_text(loop.record.trace()))
    assert dpmtl.monitor(loop.scenario, tmp_path / "trace.csv") == loop.record.verdict()


@pytest.mark.parametrize(
    ("atom", "survives"), [("G[5,9] r1.vx >= 0.1", False), ("G r1.speed <= 1.5", True)]
)
def test_a_velocity_is_judged_as_it_was_and_not_certified_if_a_hold_can_break_it(
    faulty_loop, atom, survives
):
    loop = faulty_loop("rush", 0, "linear", changes=(("& G !coll", f"& {atom} & G !coll"),))
    loop.pause(4, 8)
    assert ending(loop)[1] == ("finished", survives, survives)


def test_a_forfeit_is_said_before_the_start_and_a_lack_or_a_pause_delays_it(faulty_loop):
    loop = faulty_loop("pillar", 0, "linear")
    loop.robots["r1"].forfeit("it was not told where it starts")
    loop.robots["r2"].lacks("its localiser has given no pose")
    loop.cloud.pause()
    for words, phase in (("localiser has given no pose", Phase.WAITING), ("paused", Phase.READY)):
        for _ in range(150):
            loop.tick()
        assert loop.cloud.phase == phase and words in loop.cloud.detail
        assert "r1: it was not told where it starts" in loop.cloud.detail
        loop.robots["r2"].lacks("")
    loop.cloud.resume()
    assert ending(loop)[1] == ("finished", True, False)
    statuses = [one for one in loop.record.public if isinstance(one, MissionStatus)]
    assert not any(one.guarantee_holds for one in statuses)


def test_a_stop_leaves_every_robot_on_its_path_at_one_mission_time(faulty_loop):
    loop = faulty_loop("rush", 0, "linear", changes=EXACT)
    loop.at(5, lambda: loop.cloud.stop("the operator stopped the mission"))
    summary, end = ending(loop)
    record = loop.record
    assert end == ("stopped", False, False) and summary["holds"] == []
    begin, ramp = record.status.clock_changes[0]
    for (name, plant), time in zip(loop.plants.items(), record.status.brake_times, strict=True):
        (place,) = record.followed(name).positions(np.array([begin + ramp / 2]), 1.0)
        np.testing.assert_allclose(plant.state, [*place, 0, 0], atol=1e-6)
        assert record.agents[name].time == pytest.approx(time, abs=loop.tick_length + 1e-6)

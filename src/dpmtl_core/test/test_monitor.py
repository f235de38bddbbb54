import numpy as np
import pytest

from dpmtl_core.errors import InputError
from dpmtl_core.monitor import Path, judge
from dpmtl_core.scenario_file import parse_scenario


def scenario(spec, between="true"):
    text = f"""
version: 1
step: 2
workspace: {{x: [-9, 9], y: [-9, 9]}}
regions: {{wall: {{x: [0.4, 0.6], y: [-1, 1]}}, goal: {{x: [2.5, 3.5], y: [-1, 1]}}}}
agents: {{r1: {{start: [0, 0], max_accel: 1}}}}
spec: "{spec}"
guarantee: {{margin: 0, between_steps: {between}}}
"""
    return parse_scenario(text.encode())


def half_a_metre_a_second(times):
    times = np.array(times, dtype=float)
    return {"r1": Path(times, np.outer(times, [0.5, 0, 0, 0]) + np.array([0, 0, 0.5, 0]))}


@pytest.mark.parametrize("times", [np.linspace(0, 6, 61), [0, 2, 4, 6], [-1, 0.3, 5.9, 7]])
def test_a_jump_through_a_wall_is_seen_only_between_steps(times):
    spec, trace = "G !in(r1, wall) & F[0,3] in(r1, goal)", half_a_metre_a_second(times)
    assert judge(scenario(spec, "false"), trace).robustness == pytest.approx(0.4)
    wall, goal = judge(scenario(spec), trace).conjuncts
    assert (wall.text, wall.robustness) == ("G !in(r1, wall)", pytest.approx(-0.1, abs=0.05))
    assert 0.79 < wall.time <= 1
    assert goal.robustness == pytest.approx(0.5)


def test_an_invariant_holds_on_its_own_interval_only():
    trace = half_a_metre_a_second(np.linspace(0, 6, 61))
    assert judge(scenario("G[1,3] !in(r1, wall)"), trace).robustness == pytest.approx(0.4)


def test_a_missed_deadline_fails_when_it_falls_due():
    verdict = judge(scenario("G[0,1] F[0,2] in(r1, goal)"), half_a_metre_a_second([0, 6]))
    assert not verdict.satisfied
    assert (verdict.robustness, verdict.conjuncts[0].time) == (-0.5, 4)


def test_a_trace_that_cannot_decide_says_so():
    with pytest.raises(InputError, match="too short to decide"):
        judge(scenario("F[0,3] in(r1, goal)"), half_a_metre_a_second([0, 5]))
    with pytest.raises(InputError, match="no rows for agent 'r1'"):
        judge(scenario("F[0,3] in(r1, goal)"), {})

"""Missions of each kind on a map, where only routing finds a plan."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import dpmtl
from dpmtl_cloud.missions import first_problem
from dpmtl_cloud.planner import plan
from dpmtl_cloud.planner.routing.progression import Progression
from dpmtl_cloud.planner.stages import Stages
from dpmtl_cloud.problem import Settings
from dpmtl_core import normal_form as n
from dpmtl_core.robustness import robustness, sampled_signal
from dpmtl_core.scenario_file import SHIPPED

ROW = [[3 + 1.3 * i, 5.6] for i in range(10)]
DESK = [3, 8.5]
REGIONS = {
    "mail": {"center": [2.2, 2.6], "radius": 0.7},
    "meeting": {"center": [11.1, 8.9], "size": [1.6, 1.6]},
    "store": {"center": [16.6, 2.2], "size": [1.6, 1.6]},
    "desk": {"center": DESK, "radius": 0.7},
    "hall": {"x": [8, 12], "y": [4, 7.5]},
}
SLOWLY = "G forall r in robots (in(r, hall) -> r.speed <= 0.25)"
MISSIONS = {
    "visits in order": ("F[0,30] (in(r1, store) & F[0,30] G[0,3] in(r1, mail))", [DESK]),
    "a key": ("(!touches(r1, hall) U[0,60] in(r1, mail)) & F[0,60] in(r1, store)", [DESK]),
    "a key, if needed": ("!(!in(r1, mail) U touches(r1, hall)) & F[0,60] in(r1, store)", [DESK]),
    "a door that opens": ("G[0,20] !touches(r1, hall) & F[0,32] in(r1, store)", [DESK]),
    "a response": ("F[0,9] in(r1, mail) & G (touches(r1, mail) -> F[0,30] in(r1, store))", [DESK]),
    "a slow zone": (f"F[0,26] G[0,3] (in(r1, store) & r1.speed <= 0.01) & {SLOWLY}", [DESK]),
    "a follower": (f"F[0,50] in(r1, store) & G dist(r1, r2) <= 2 & {SLOWLY}", ROW[1::-1]),
    "a button": ("G (touches(r2, hall) -> in(r1, mail)) & F[0,60] in(r2, store)", [ROW[2], DESK]),
    "one at a time": (
        "G !(touches(r1, hall) & touches(r2, hall)) & F[0,50] in(r1, store) & F[0,50] in(r2, mail)",
        ROW[::9],
    ),
    "a meeting": (
        "F[0,40] (in(r1, mail) & in(r2, store)) & F[30,70] dist(r1, r2) <= 1.2",
        ROW[4::5],
    ),
    "shared tasks": ("forall place in places (F[0,25] G[0,2] in(robots, place))", ROW[:6]),
    "shared stations": (
        "forall r in robots (F[0,60] (G[0,2] in(r, mail) & F[0,50] G[0,2] in(r, store)))",
        ROW[:5],
    ),
    "a long watch": ("forall place in places (G[0,500] F[0,60] in(robots, place))", ROW[:3]),
}


def office(spec, starts, **keys):
    return dpmtl.build_scenario(
        step=2,
        end_at_rest=True,
        map=str(Path(SHIPPED, "maps", "office.yaml")),
        regions=REGIONS,
        groups={"places": ["mail", "meeting", "store", "desk"]},
        defaults={"radius": 0.2, "max_accel": 0.2, "max_speed": 0.7},
        agents={f"r{i}": {"start": start} for i, start in enumerate(starts, 1)},
        spec=f"{spec} & G !collision",
        guarantee={"margin": 0.15},
        **keys,
    )


@pytest.fixture
def routing_alone(monkeypatch):
    monkeypatch.setattr(Stages, "branching", lambda _: iter(()))


@pytest.mark.slow
@pytest.mark.parametrize("kind", MISSIONS)
def test_routing_finds_a_plan_that_the_monitor_passes(routing_alone, fine_robustness, kind):
    scenario = office(*MISSIONS[kind])
    result = plan(first_problem(scenario), Settings(40, quick=True))
    assert result.motions, result.explanation
    assert fine_robustness(scenario, {k: one.inputs for k, one in result.motions.items()}) >= 0


def test_progression_ends_true_just_when_the_formula_holds(random_mission):
    answers = []
    for seed in range(150):
        scenario, draw = random_mission(seed, plain=False), np.random.default_rng(seed)
        steps = range(scenario.horizon + 1)
        spec = scenario.spec.operands[seed % 2]
        # States often stay as they are, so that stretches of steps are skipped.
        rows = (draw.random(len(steps)) < 0.5).cumsum()
        states = {name: draw.uniform(0, 6, (len(steps) + 1, 4))[rows] for name in scenario.agents}
        progression, truths = Progression(), [0] * len(steps)
        root = progression.number(n.normal_form(spec, scenario.horizon))
        for number, form in enumerate(progression.forms):
            if isinstance(form, n.Literal):
                for step in np.flatnonzero(sampled_signal(form, steps, states) >= 0):
                    truths[step] |= 1 << number
        answers.append(progression.through(progression.begun(root, 0, truths[0]), 1, truths[1:]))
        assert answers[-1] is (robustness(spec, states) >= 0)
    assert 30 < sum(answers) < 120


def rest_step(result):
    return max(np.flatnonzero(one.inputs.any(axis=1)).max() + 1 for one in result.motions.values())


def test_the_least_time_on_a_line_is_that_of_bang_bang_control(cases):
    """In 2k steps at 1 m/s² a robot covers k² metres from rest to rest, and in 2k + 1, k² + k."""
    for metres, steps in ((3.9, 4), (4.1, 5), (6.1, 6)):
        scenario = cases.mission(f"F[0,30] r1.x >= {0.95 + metres}", [(1, 1)], {})
        result = plan(first_problem(replace(scenario, objective="time")), Settings(200))
        assert (rest_step(result), result.status) == (steps, "optimal")
        assert result.motions["r1"].states[steps:, 2:] == pytest.approx(0, abs=1e-6)
        assert result.cost <= steps // 2 * 2


@pytest.mark.slow
def test_the_least_time_on_a_map_is_near_the_shortest_way_at_top_speed():
    scenario = office("F[0,29] in(r1, store)", [DESK], objective="time")
    run = dpmtl.simulate(scenario, seed=0, time_limit=60)
    rows = run.trace["r1"]
    length = np.linalg.norm(np.diff(rows[:, 1:3], axis=0), axis=1).sum()
    assert run.satisfied and length < 18
    assert rows[np.hypot(*rows[:, 3:].T) > 1e-4, 0].max() <= length / 0.7 + 10


@pytest.mark.parametrize("robots", [1, 6])
def test_of_equally_cheap_plans_the_shorter_is_taken(cases, robots):
    """Braking costs the same at any time, so each robot stops at its goal and does not coast on."""
    visits = " & ".join(f"F[0,5] r{i + 1}.x >= 3" for i in range(robots))
    starts = [(1, 1 + i) for i in range(robots)]
    scenario = cases.mission(f"{visits} & G[0,15] !collision", starts, {}, (0, 99), radius=0.1)
    result = plan(
        first_problem(replace(scenario, end_at_rest=True)), Settings(200, repeatable=True)
    )
    assert max(one.states[:, 0].max() for one in result.motions.values()) < 3.4

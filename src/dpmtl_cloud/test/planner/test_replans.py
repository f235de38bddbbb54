from dataclasses import replace
from itertools import chain, product, repeat
from types import SimpleNamespace

import numpy as np
import pytest

from dpmtl_cloud.missions import first_problem
from dpmtl_cloud.planner import budget, plan
from dpmtl_cloud.planner.checking import checked
from dpmtl_cloud.planner.geometry.paths import Paths
from dpmtl_cloud.planner.specification import Specification
from dpmtl_cloud.problem import Settings, Status, Track
from dpmtl_core.robustness import robustness
from dpmtl_core.scenario_file import load_scenario
from dpmtl_core.tube import DiscTube

PATIENT, QUICK = Settings(200), Settings(200, quick=True)


def replanning(problem, motions, step, jump=0.0):
    """The problem at `step` of a mission that began with `motions`."""
    bodies = {}
    for name, body in problem.bodies.items():
        track = Track((0,), motions[name].states, motions[name].inputs, body.tube)
        bodies[name] = replace(body, state=track.states[step] + jump, previous=track)
    return replace(problem, bodies=bodies, first_step=step)


def remaining(motions, step):
    return sum(np.abs(motion.inputs[step:]).sum() for motion in motions.values())


@pytest.mark.slow
@pytest.mark.parametrize("name", ["paper", "two_baxters"])
def test_a_replan_is_no_worse_than_keeping_the_plan(name):
    problem = first_problem(load_scenario(name))
    motions = plan(problem, QUICK).motions
    for step in (1, 10, 20, 29, 30):
        result = plan(replanning(problem, motions, step), QUICK)
        assert result.cost <= remaining(motions, step) + 1e-4


@pytest.mark.slow
@pytest.mark.parametrize("between_steps", [False, True])
def test_every_mix_of_old_and_new_plans_satisfies_a_random_formula(random_mission, between_steps):
    replans = 0
    for seed in range(200, 250):
        scenario = random_mission(seed, plain=False, between_steps=between_steps)
        problem = first_problem(scenario)
        if not (old := plan(problem, QUICK).motions):
            continue
        step = 1 + seed % problem.horizon
        unmoved = plan(replanning(problem, old, step), QUICK)
        assert unmoved.cost <= remaining(old, step) + 1e-4, scenario.source.decode()
        jump = np.random.default_rng(seed).normal(0, 0.05, 4)
        if not (new := plan(replanning(problem, old, step, jump), QUICK).motions):
            continue
        replans += 1
        for taken in product([False, True], repeat=len(old)):
            states = {name: motion.states.copy() for name, motion in old.items()}
            for name in np.array(list(old))[list(taken)]:
                states[name][step + 1 :] = new[name].states[1:]
            assert robustness(scenario.spec, states) >= 0.1 - 1e-8, scenario.source.decode()
    assert replans >= 10


@pytest.mark.slow
def test_a_replan_against_the_clock_solves_a_program_even_if_the_search_needs_none(cases):
    problem = first_problem(cases.in_a_room("F[0,12] in(r1, b)"))
    later = replanning(problem, plan(problem, QUICK).motions, 2)
    assert plan(later, PATIENT).milp is None
    assert plan(later, replace(PATIENT, always_milp=True)).milp.binaries > 0


@pytest.mark.slow
@pytest.mark.parametrize(("name", "step"), [("office", 10), ("office", 30), ("two_baxters", 10)])
def test_a_replan_solves_its_program_wherever_the_time_runs_out(monkeypatch, name, step):
    problem = first_problem(load_scenario(name))
    later = replanning(problem, plan(problem, QUICK).motions, step)
    for readings in (30, 45, 70, 110, 170):
        # The clock stands for so many readings, and is then at the time limit.
        times = chain(repeat(0.0, readings), repeat(200.0))
        monkeypatch.setattr(budget, "time", SimpleNamespace(monotonic=times.__next__))
        assert plan(later, replace(PATIENT, always_milp=True)).milp.binaries > 0


def test_a_plan_that_pushes_at_its_limit_is_a_plan_when_it_is_retraced(cases):
    problem = first_problem(cases.mission("G[0,12] true", [(4.3, 5.1)], {}))
    limit = np.full((12, 2), 0.07)
    body = replace(problem.bodies["r1"], input_low=-limit, input_high=limit)
    problem = replace(problem, bodies={"r1": body})
    inputs = limit * np.random.default_rng(0).choice([-1, 1], (12, 2))
    motions = checked(Specification(problem, True), {"r1": inputs})
    paths = Paths(later := replanning(problem, motions, 3))
    paths.retrace("r1", motions["r1"].states[3:])
    assert checked(Specification(later, True), paths.inputs)


def test_what_was_done_is_not_done_again_even_if_the_margin_has_grown(cases):
    problem = first_problem(
        cases.mission("F[0,3] in(r1, a) & G[0,5] true", [(1, 1)], {"a": (3, 1, 1)})
    )
    later = replanning(problem, plan(problem, PATIENT).motions, 3, jump=-0.3)
    wide = replace(later.bodies["r1"], tube=DiscTube.constant(0.9, 5))
    assert plan(replace(later, bodies={"r1": wide}), PATIENT).cost == 0


def test_what_was_missed_cannot_be_made_up_for(cases):
    boxes = {"a": (3, 1, 1)}
    idle = plan(first_problem(cases.mission("G[0,5] true", [(1, 1)], boxes)), PATIENT).motions
    problem = first_problem(cases.mission("F[0,3] in(r1, a) & G[0,5] true", [(1, 1)], boxes))
    result = plan(replanning(problem, idle, 3, jump=np.array([2.0, 0, 0, 0])), PATIENT)
    assert result.status == Status.INFEASIBLE
    assert "F[0,3] in(r1, a)" in result.explanation


def test_a_shared_task_is_not_handed_over(cases):
    """If only r1 heard that r2 now goes, nobody would."""
    spec = "F[0,8] (in(r1, a) | in(r2, a))"
    problem = first_problem(cases.mission(spec, [(4, 5), (8, 5)], {"a": (5.5, 5, 1)}))
    later = replanning(problem, plan(problem, PATIENT).motions, 1, jump=np.array([-2.4, 0, 0, 0]))
    assert plan(later, PATIENT).motions["r1"].states[-1, 0] >= 5.05


def test_other_choices_are_found_when_the_old_ones_fail(cases):
    spec = "F[0,6] in(r1, a) | F[0,6] in(r1, b)"
    problem = first_problem(cases.mission(spec, [(2, 5)], {"a": (1, 5, 1), "b": (9, 5, 1)}))
    later = replanning(problem, plan(problem, PATIENT).motions, 4, jump=np.array([6.5, 0, 0, 0]))
    assert plan(later, PATIENT).motions["r1"].states[:, 0].max() >= 8.55


@pytest.mark.slow
def test_a_long_replan_changes_a_few_steps_and_solves_a_program_of_one_size(buildings):
    records = []
    for steps in (200, 1000):
        problem = first_problem(buildings.long_patrol(steps))
        old = plan(problem, QUICK).motions
        later = replanning(problem, old, 10, jump=np.array([0.02, -0.02, 0, 0]))
        result = plan(later, Settings(200, repeatable=True, always_milp=True))
        for name, motion in result.motions.items():
            assert motion.states[0] == pytest.approx(later.bodies[name].state)
            assert motion.states[40:] == pytest.approx(old[name].states[50:], abs=1e-7)
        records.append(result.milp)
    assert all(0 < one.binaries < 300 and one.status == "optimal" for one in records)


@pytest.mark.slow
def test_a_neighbourhoods_program_takes_a_needless_swerve_out_of_a_long_plan(cases):
    scenario = cases.mission("G[0,200] !collision", [(4, 5), (5, 5)], {}, radius=0.3)
    problem, swerve = first_problem(scenario), np.zeros((200, 2))
    swerve[14:17, 1] = 0.3, -0.6, 0.3
    old = checked(Specification(problem, True), {"r1": swerve, "r2": 0 * swerve})
    later = replanning(problem, old, 10)
    kept, solved = (plan(later, replace(QUICK, always_milp=wanted)) for wanted in (False, True))
    assert kept.milp is None and kept.cost == pytest.approx(1.2)
    assert solved.milp.improved and solved.milp.binaries > 0 and solved.cost < 1e-6

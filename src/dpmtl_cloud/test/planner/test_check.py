"""The last check of a plan, against the finely sampled monitor. No model is built here."""

from dataclasses import replace

import numpy as np
import pytest

from dpmtl_cloud.linear_agents import EllipsoidTube
from dpmtl_cloud.missions import first_problem
from dpmtl_cloud.planner.checking import checked
from dpmtl_cloud.planner.geometry.paths import Paths
from dpmtl_cloud.planner.specification import Specification
from dpmtl_cloud.problem import Share, Track
from dpmtl_core.scenario_file import load_scenario
from dpmtl_core.tube import DiscTube


def passes(problem, **inputs):
    """With the obstacles in their tables; they must get the same answer as tasks."""
    inputs = {name: np.array(rows, dtype=float) for name, rows in inputs.items()}
    answers = {checked(Specification(problem, s), inputs) is not None for s in (True, False)}
    assert len(answers) == 1
    return answers.pop()


def test_a_missed_margin_or_bound_is_refused(cases):
    problem = first_problem(cases.mission("F[0,2] r1.x >= 2", [(1, 1)], {}))
    verdicts = [passes(problem, r1=[[push, 0], [0, 0]]) for push in (0.71, 0.69, 1.01, np.nan)]
    assert verdicts == [True, False, False, False]


@pytest.mark.parametrize(
    ("change", "good", "bad"),
    [
        (lambda one: one, -0.4, -0.5),
        (lambda one: replace(one, walls=True), -0.2, -0.4),
        (lambda one: replace(one, end_at_rest=True), 0.0, 0.1),
        (
            lambda one: replace(one, agents={"r1": replace(one.agents["r1"], max_speed=0.5)}),
            0.49,
            0.51,
        ),
    ],
)
def test_the_workspace_walls_rest_and_speed_are_checked(cases, change, good, bad):
    problem = first_problem(change(cases.mission("G[0,2] true", [(0.7, 5)], {}, radius=0.3)))
    assert passes(problem, r1=[[good, 0], [0, 0]]) and not passes(problem, r1=[[bad, 0], [0, 0]])


@pytest.mark.slow
def test_whatever_passes_keeps_its_margin_and_whatever_is_roomy_passes(cases, fine_robustness):
    draw, verdicts = np.random.default_rng(0), []
    boxes = {f"b{i}": (*draw.uniform(5, 15, 2).tolist(), 0.01, 1.5) for i in range(9)}
    rules = [f"G !touches(r{robot}, {box})" for robot in (1, 2) for box in boxes]
    spec = " & ".join(["G[0,3] !collision", *rules])
    for _ in range(70):
        starts = (draw.uniform(7, 13, 2) + draw.normal(0, 0.8, (2, 2))).tolist()
        scenario = cases.mission(spec, starts, boxes, (0, 20), 0.1, True, radius=0.2)
        inputs = {name: draw.uniform(-0.6, 0.6, (3, 2)) for name in scenario.agents}
        verdicts.append(passes(first_problem(scenario), **inputs))
        room = fine_robustness(scenario, inputs)
        # The triangle of control points is at most |u|·step²/8 wider than the curve.
        assert room >= 0.1 if verdicts[-1] else room < 0.1 + 0.22
    assert 12 < sum(verdicts) < 58


def test_a_block_of_the_map_is_checked_between_steps_whatever_the_formula_says():
    problem = first_problem(load_scenario("office"))
    problem = replace(problem, spec=problem.spec.operands[-1], between_steps=False)
    idle = np.zeros((problem.horizon, 2))
    into_the_wall = idle.copy()
    into_the_wall[0, 0], into_the_wall[-1, 0] = 0.04, -0.04
    assert passes(problem, r1=idle, r2=idle) and not passes(problem, r1=into_the_wall, r2=idle)


def test_a_replan_must_also_avoid_the_path_that_another_robot_may_keep(cases):
    problem = first_problem(cases.mission("G[0,4] !collision", [(1, 5), (4, 5)], {}, radius=0.3))
    bodies = {}
    for name, body in problem.bodies.items():
        standing = Track((0,), np.tile(body.state, (5, 1)), np.zeros((4, 2)), body.tube)
        bodies[name] = replace(body, previous=standing)
    later, aside = replace(problem, bodies=bodies, first_step=1), [[0, 1], [0, 0], [0, 0]]
    assert passes(later, r1=[[0.8, 0], [0, 0], [0, 0]], r2=aside)
    assert not passes(later, r1=[[1, 0], [0, 0], [0, 0]], r2=aside)


@pytest.mark.parametrize("joint", [False, True])
def test_the_margins_in_arrays_are_the_problems(cases, joint):
    draw = np.random.default_rng(0)
    problem = first_problem(cases.mission("G[0,6] !collision", [(1, 5), (4, 5)], {}))
    bodies = {}
    for (name, body), take_overs in zip(problem.bodies.items(), [(0,), (0, 2)], strict=True):
        old, new = (DiscTube(*(draw.uniform(1, 2, size) for size in (7, 7, 6, 6))) for _ in "on")
        track = Track(take_overs, np.zeros((7, 4)), np.zeros((6, 2)), old)
        bodies[name] = replace(body, tube=new, previous=track, tracking_error=draw.random())
    problem = replace(problem, bodies=bodies, first_step=4, joint_tube=joint)
    paths, ways = Paths(problem), {name: draw.normal(size=(1, 4)) for name in bodies}
    for tracks in paths.mixes(list(bodies), mixed=True):
        for slot, (margin,) in enumerate(paths.margins(ways, tracks, np.arange(13))):
            shares = [Share(name, ways[name][0], tracks[name] or slot <= 8) for name in bodies]
            assert margin == pytest.approx(problem.margin(shares, slot // 2, slot % 2 == 1))


@pytest.mark.parametrize(("axis", "gap"), [(0, 0.5), (1, 0.1)])
def test_a_tube_that_is_not_round_needs_its_own_width_in_each_direction(cases, axis, gap):
    """The robot stands beside a box, in an ellipse that reaches 0.5 m along x and 0.1 m along y."""
    widths = np.array([0.5, 0.1, 0, 0])
    tube = EllipsoidTube(np.tile(np.diag(widths), (3, 1, 1)), np.ones(2), widths)
    verdicts = []
    for distance in (gap + 0.01, gap - 0.01):
        start = (5 + (1 + distance) * np.eye(2)[axis]).tolist()
        problem = first_problem(
            cases.mission("G[0,2] !in(r1, box)", [start], {"box": (5, 5, 2, 2)}, margin=0)
        )
        problem = replace(problem, bodies={"r1": replace(problem.bodies["r1"], tube=tube)})
        verdicts.append(bool(checked(Specification(problem, False), {"r1": np.zeros((2, 2))})))
    assert verdicts == [True, False]

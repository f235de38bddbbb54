from dataclasses import replace

import numpy as np
import pytest

from dpmtl_cloud.missions import first_problem
from dpmtl_cloud.planner import plan
from dpmtl_cloud.problem import Settings, Status

BOXES = {"a": (1, 9, 1), "b": (9, 9, 1), "c": (5, 5, 1), "dot": (3, 3, 0.06), "zone": (1, 9, 3)}


def why(problem):
    result = plan(problem, Settings(200, quick=True))
    assert (result.status, result.cost, result.motions) == (Status.INFEASIBLE, None, {})
    return result.explanation


@pytest.mark.parametrize(
    ("innocent", "guilty"),
    [
        (["F[0,20] in(r1, c)"], ["F[0,2] in(r1, b)"]),
        (["F[0,20] in(r1, c)", "F[0,20] in(r2, b)"], ["F[9,10] in(r1, a)", "F[10,11] in(r1, b)"]),
        (["F[0,20] in(r1, b)", "F[0,20] in(r1, c)"], ["F[0,25] in(r1, a)", "G !in(r1, zone)"]),
        (["F[0,9] in(r1, a)"], ["G[18,20] in(r1, c)", "G[18,20] in(r2, c)", "G !collision"]),
    ],
)
def test_only_the_conjuncts_in_conflict_are_named(cases, innocent, guilty):
    spec = " & ".join(innocent + guilty)
    explanation = why(first_problem(cases.mission(spec, [(1, 1), (9, 1)], BOXES, radius=0.8)))
    assert [text for text in innocent + guilty if text in explanation] == guilty


def test_a_region_too_small_is_named_with_its_shortfall(cases):
    scenario = cases.mission("F[0,9] in(r1, a) & F[0,30] in(r1, dot)", [(1, 1)], BOXES)
    assert "'dot' is too small for r1's margin, by 0.02 " in why(first_problem(scenario))


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"input_low": np.full((3, 2), 0.2), "input_high": np.full((3, 2), -0.2)}, "bound by 0.2"),
        ({"speed_limit": np.full(3, -0.5)}, "speed limit by 0.5 m/s"),
        ({"speed_limit": np.ones(3), "state": np.array([1, 1, 0, 1.5])}, "0.5 m/s above"),
        ({"state": np.array([1.0, 1, -4, 0])}, "cannot keep to the workspace"),
    ],
)
def test_limits_that_leave_nothing_are_the_cause(cases, change, cause):
    problem = first_problem(cases.mission("G[0,3] true", [(1, 1)], {}))
    assert cause in why(replace(problem, bodies={"r1": replace(problem.bodies["r1"], **change)}))

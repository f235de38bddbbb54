"""Doors and invariants hold in continuous time, however they are spelled."""

import pytest

from dpmtl_cloud.missions import first_problem
from dpmtl_cloud.planner import plan
from dpmtl_cloud.problem import Settings, Status

BOXES = {
    "door": (5, 5, 0.1, 12),
    "gate": (5, 3, 0.1, 8),
    "key": (8, 5, 1),
    "west": (2, 5, 4, 4),
    "east": (6.5, 6, 5, 1),
    "far": (6.55, 6, 4.9, 1),
}
SPELLINGS = [
    "!in(r1, WALL) U[0,8] in(r1, key)",
    "G !in(r1, WALL) & F[0,8] in(r1, key)",
    "!F in(r1, WALL) & F[0,8] in(r1, key)",
    "!(F[0,8] in(r1, WALL) | G[0,8] !in(r1, key))",
    "!(!in(r1, key) U in(r1, WALL)) & F[0,8] in(r1, key)",
    "G[0,0] (G !in(r1, WALL) & F[0,8] in(r1, key)) | false",
    "G[0,8] (!in(r1, WALL) & F[0,1] r1.y >= 0) & F[0,8] in(r1, key)",
]


def planned(cases, spec, between=True):
    scenario = cases.mission(spec, [(1, 5)], BOXES, between_steps=between, max_accel=2.0)
    return scenario, plan(first_problem(scenario), Settings(200))


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_no_spelling_jumps_a_door_and_each_goes_round_a_gate(cases, fine_robustness, spelling):
    assert planned(cases, spelling.replace("WALL", "door"))[1].status == Status.INFEASIBLE
    assert planned(cases, spelling.replace("WALL", "door"), between=False)[1].motions
    scenario, result = planned(cases, spelling.replace("WALL", "gate"))
    assert fine_robustness(scenario, {"r1": result.motions["r1"].inputs}) >= 0.05 - 1e-8
    assert result.motions["r1"].states[:, 1].max() > 7


@pytest.mark.parametrize(
    "spec",
    [
        "in(r1, west) U[0,8] in(r1, NEXT)",
        "r1.x <= 4 U[0,8] in(r1, NEXT)",
        "G (in(r1, west) | in(r1, NEXT)) & F[0,8] r1.x >= 8",
    ],
)
def test_regions_that_abut_can_be_crossed_and_a_gap_cannot(cases, fine_robustness, spec):
    scenario, result = planned(cases, spec.replace("NEXT", "east"))
    assert fine_robustness(scenario, {"r1": result.motions["r1"].inputs}) >= 0.05 - 1e-8
    assert planned(cases, spec.replace("NEXT", "far"))[1].status == Status.INFEASIBLE

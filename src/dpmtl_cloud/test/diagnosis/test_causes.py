"""Each kind of cause has its numbers and its place, and each change that it offers gives a plan."""

from pathlib import Path

import numpy as np
import pytest

from dpmtl_cloud.diagnosis import Kind
from dpmtl_cloud.margins import first_covariances, first_margins, under_way
from dpmtl_cloud.missions import mission_problem
from dpmtl_core.scenario_file import load_scenario

MISSIONS = Path(__file__).parent / "missions"
WALLS = {"workspace": {"x": [0, 12], "y": [0, 6], "walls": True}}
MAP = {"map": "rooms.yaml"}
FIXED = {"guarantee": {"margin": 0.1}}
AT_STEPS = {"guarantee": {"probability": 0.99, "between_steps": False}}
A, B, C = (9, 11, 0.5, 2.5), (0.5, 2.5, 3.5, 5.5), (9, 11, 3.5, 5.5)
GO = "F[0,30] in(r1, a)"
ZIGZAG = {"w1": (3, 3.2, -1, 4.5), "w2": (6, 6.2, 1.5, 7), "w3": (8, 8.2, -1, 4.5), "a": A}
SHELVES = {"groups": {"shelves": ["w1", "w2", "w3"]}}
DOOR = {"low": (6, 6.2, 0, 2.7), "high": (6, 6.2, 3.3, 6), "a": A}
WALLED = " & G !(touches(r1, low) | touches(r1, high))"

# The mission's arguments, the kind of its one cause, and words of that.
CASES = {
    "start at a solid edge": (
        {"spec": GO, "starts": [(0.35, 1)], "regions": {"a": A}, **WALLS},
        (Kind.START, "r1 starts 0.35 m from the edge of the workspace"),
    ),
    "start at a wall of the map": (
        {"spec": GO, "starts": [(5.55, 1)], "regions": {"a": B}, **MAP},
        (Kind.START, "r1 starts 0.35 m from an obstacle of the map at (5.9, 1)"),
    ),
    "start at a disc": (
        {"spec": f"{GO} & G !touches(r1, d)", "regions": {"a": A, "d": (1.8, 1, 0.5)}},
        (Kind.START, "r1 starts 0.30 m from 'd'"),
    ),
    "start at a bound": (
        {"spec": f"{GO} & G r1.y >= 0.9", "regions": {"a": A}},
        (Kind.START, "'r1.y >= 0.9' needs a margin", "leaves 0.10 m"),
    ),
    "starts in a row": (
        {"spec": "G[0,5] !collision", "starts": [(1 + 0.6 * i, 3) for i in range(6)]},
        (Kind.START, "start 0.60 m apart", "are 2 more such cases"),
    ),
    "starts under Theorem 1": (
        {
            "spec": "G[0,4] !collision",
            "starts": [(5, 3), (5.8, 3)],
            "robot": {"max_accel": 3.0, "max_speed": None, "process_noise": 0.001},
            "guarantee": {"bound": "markov", "gamma": 0.9, "eta": 0.9},
        },
        (Kind.START, "r1 and r2 start 0.80 m apart"),
    ),
    "goal too small": (
        {"spec": GO, "regions": {"a": (9, 9.2, 1, 1.2)}},
        (Kind.GOAL, "'a' is too small for r1: it has room for a margin of 0.10 m"),
    ),
    "disc too small": (
        {"spec": GO, "regions": {"a": (9, 1, 0.05)}, **FIXED},
        (Kind.GOAL, "room for a margin of 0.05 m, and r1 needs 0.20 m"),
    ),
    "goal in an obstacle": (
        {"spec": f"{GO} & G !touches(r1, b)", "regions": {"a": (8, 2, 0.5), "b": (7, 9, 1, 3)}},
        (Kind.GOAL, "'a' at (8, 2) lies inside 'b'"),
    ),
    "goal in an obstacle that counts at the steps": (
        {"spec": f"{GO} & G !touches(r1, b)", "regions": {"a": (8, 2, 0.5), "b": (7, 9, 1, 3)}}
        | AT_STEPS,
        (Kind.GOAL, "lies inside 'b'"),
    ),
    "goal in the map's wall": (
        {"spec": GO, "regions": {"a": (5.6, 6.1, 1, 2)}, **MAP},
        (Kind.GOAL, "'a' at (5.85, 1.5) is too near an obstacle of the map"),
    ),
    "goal off the map": (
        {"spec": GO, "regions": {"a": (-4, -3, 1, 2)}, **MAP},
        (Kind.GOAL, "3.1 m outside the map's floor"),
    ),
    "goal at a solid edge": (
        {"spec": GO, "regions": {"a": (11.6, 12.5, 1, 2)}, **WALLS},
        (Kind.GOAL, "too near the edge of the workspace"),
    ),
    "every goal of a group": (
        {
            "spec": "F[0,30] in(r1, docks)",
            "regions": {"a": (20, 1, 1), "b": (9, 1, 0.05)},
            "groups": {"docks": ["a", "b"]},
        },
        (Kind.GOAL, "no option of 'in(r1, docks)'", "'b' is too small"),
    ),
    "deadline round the walls": (
        {"spec": "F[0,8] in(r1, a) & G !touches(r1, shelves)", "regions": ZIGZAG, **SHELVES},
        (Kind.DEADLINE, "'F[0,8] in(r1, a)' allows 8 (16 s)"),
    ),
    "deadline on a map": (
        {
            "spec": "G[12s,16s] in(r1, a)",
            "starts": [(5, 0.8)],
            "regions": {"a": (7, 0.8, 0.4)},
            "robot": {"radius": 0.1, "max_speed": 0.5},
            **MAP,
        },
        (Kind.DEADLINE, "allows 6 (12 s)", "s] for G[12s,16s]"),
    ),
    "second visit of a sequence": (
        {"spec": "F[0,30] (in(r1, a) & F[0,3] in(r1, b))", "regions": {"a": A, "b": B}},
        (Kind.DEADLINE, "from reaching 'a' to reaching 'b'", "for F[0,3]"),
    ),
    "visits in any order": (
        {"spec": "F[0,5] in(r1, a) & F[0,5] in(r1, b)", "regions": {"a": A, "b": (1, 5, 0.5)}},
        (Kind.DEADLINE, "no other order"),
    ),
    "windows one after another": (
        {"spec": "G[9,12] in(r1, a) & F[13,14] in(r1, b)", "regions": {"a": A, "b": B}},
        (Kind.DEADLINE, "to reach 'b' by way of 'a'"),
    ),
    "deadline of an until": (
        {"spec": "(r1.y <= 4) until[0,2] in(r1, a)", "regions": {"a": A}},
        (Kind.DEADLINE, "for until[0,2]"),
    ),
    "deadline with no interval": (
        {"spec": "F in(r1, a) & G[0,3] r1.y <= 4", "regions": {"a": A}},
        (Kind.DEADLINE, "'F in(r1, a)' allows 3"),
    ),
    "deadline of a patrol": (
        {"spec": "G[0,6] (F[0,4] in(r1, a) & F[0,4] in(r1, b))", "regions": {"a": A, "b": B}},
        (Kind.DEADLINE, "allows 4"),
    ),
    "deadline under a quantifier": (
        {
            "spec": "forall r in robots (F[0,3] in(r, a)) & F[0,3] r1.x >= 0.5 & G !collision",
            "starts": [(1, 1), (1, 3), (1, 5)],
            "regions": {"a": A},
        },
        (Kind.DEADLINE, "Likewise"),
    ),
    "deadline under a speed bound": (
        {"spec": "F[0,10] in(r1, a) & G r1.speed <= 0.3", "regions": {"a": A}, **FIXED}
        | {"robot": {"velocity_error": 0.02}},
        (Kind.DEADLINE, "may use 0.28 m/s"),
    ),
    "door that opens too late": (
        {
            "spec": "F[0,12] in(r1, a) & G[0,15] !touches(r1, d) & G[0,20] r1.y <= 5",
            "regions": {"a": A, "d": (6, 6.2, 0, 6)},
        },
        (Kind.DEADLINE, "keep out of 'd' until step 15"),
    ),
    "deadline of one alternative": (
        {
            "spec": "G[0,4] r1.y <= 5",
            "regions": {"a": A, "b": (1, 2, 0.6)},
            "agents": {
                "r1": {
                    "start": [1, 1],
                    "alternatives": {
                        "near": {"spec": "F[0,3] in(r1, b)"},
                        "far": {"spec": "F[0,3] in(r1, a)"},
                    },
                }
            },
        },
        (Kind.DEADLINE, "r1/far needs at least"),
    ),
    "start of one alternative": (
        {
            "spec": "G[0,4] !collision",
            "agents": {
                "r2": {"start": [5, 3]},
                "r1": {"alternatives": {"x": {"start": [1, 1]}, "y": {"start": [5.7, 3]}}},
            },
        },
        (Kind.START, "r1/y and r2 start 0.70 m apart"),
    ),
    "door between regions": (
        {"spec": GO + WALLED, "regions": DOOR},
        (Kind.PASSAGE, "between 'low' and 'high'", "is 0.60 m wide"),
    ),
    "door for a slow robot judged at the steps": (
        {"spec": "F[0,70] in(r1, a)" + WALLED, "regions": DOOR, "robot": {"max_speed": 0.15}}
        | AT_STEPS,
        (Kind.PASSAGE, "is 0.60 m wide"),
    ),
    "door on a map": (
        {"spec": GO, "regions": {"a": A}, **MAP},
        (Kind.PASSAGE, "on the map at (", ", 4.3) is 0.60 m wide"),
    ),
    "gap at a solid edge": (
        {"spec": f"{GO} & G !touches(r1, w)", "regions": {"a": A, "w": (6, 7, -1, 5.4)}, **WALLS},
        (Kind.PASSAGE, "between 'w' and the edge of the workspace", "is 0.60 m wide"),
    ),
    "gap between discs": (
        {
            "spec": GO + WALLED,
            "regions": {"a": A, "low": (6, 1, 1.7), "high": (6, 5, 1.7)},
        },
        (Kind.PASSAGE, "at (6, 3) is 0.60 m wide"),
    ),
    "no gap": (
        {"spec": f"{GO} & G !touches(r1, w)", "regions": {"a": A, "w": (6, 7, 0, 6)}},
        (Kind.PASSAGE, "walled off from r1", "past 'w'"),
    ),
    "keys behind each other's doors": (
        {
            "spec": "(!touches(r1, east) U[0,40] in(r1, b)) & (!touches(r1, west) U in(r1, a))",
            "starts": [(6, 3)],
            "regions": {"a": A, "b": B, "west": (3, 3.2, 0, 6), "east": (8, 8.2, 0, 6)},
        },
        (Kind.LOCKED_DOOR, "'east' and 'west'"),
    ),
    "standing": (
        {"spec": "F[0,20] G[0,3] (in(r1, a) & r1.speed <= 0.05)", "regions": {"a": A}},
        (Kind.BOUND, "'r1.speed <= 0.05' allows 0.05 m/s", "0.22 m/s for velocity_error"),
    ),
    "slow zone across the way": (
        {
            "spec": f"{GO} & G (in(r1, z) -> r1.speed <= 0.2)",
            "regions": {"a": A, "z": (5, 6, 0, 6)},
        },
        (Kind.BOUND, "without entering 'z'", "allows 0.20 m/s"),
    ),
    "velocity between two bounds": (
        {"spec": "F[0,9] G[0,2] abs(r1.vx) <= 0.1"},
        (Kind.BOUND, "room for 0.20 m/s in 'abs(r1.vx) <= 0.1'"),
    ),
    "coordinate off the floor": (
        {"spec": "F[0,30] r1.x <= -2"},
        (Kind.BOUND, "misses it by 2.00 m"),
    ),
    "follower too near": (
        {"spec": "G[8,12] dist(r1, r2) <= 0.8 & G !collision", "starts": [(1, 1), (4, 1)]},
        (Kind.BOUND, "room for 0.80 m", "0.50 m for the radii"),
    ),
    "no input left": (
        {"spec": GO, "regions": {"a": B}, "robot": {"max_accel": 0.1}},
        (Kind.LIMIT, "r1 has no input left to plan with: its max_accel is 0.10 m/s²"),
    ),
    "no speed left": (
        {"spec": "F[0,60] in(r1, a)", "regions": {"a": B}, "robot": {"max_speed": 0.04}},
        (Kind.LIMIT, "r1 has no speed left to plan with: its max_speed is 0.04 m/s"),
    ),
}
FILES = {
    "starts_too_close": (Kind.START, "tb3_0 and tb3_1 start 0.80 m apart and need 0.98 m"),
    "start_near_obstacle": (Kind.START, "r1 starts 0.45 m from 'crate'", "0.30 m for the radius"),
    "goal_outside": (Kind.GOAL, "'dock' at (19, 3) lies 8.25 m outside the workspace"),
    "deadline_too_short": (Kind.DEADLINE, "'F[0,3] in(r1, dock)' allows 3 (6 s)"),
    "door_too_narrow": (Kind.PASSAGE, "between 'wall1' and 'wall2'", "is 1.10 m wide"),
    "door_until": (Kind.LOCKED_DOOR, "may not pass 'door' until it has reached 'key'"),
    "sharp_turn": (Kind.BOUND, "'r1.vy <= 0.02'", "0.19 m/s for velocity_error"),
}


def case(bench, name):
    if name in FILES:
        return load_scenario(MISSIONS / f"{name}.yaml"), FILES[name]
    arguments, expected = CASES[name]
    return bench.mission(**arguments), expected


@pytest.mark.parametrize("name", [*FILES, *CASES])
def test_the_cause_is_named_with_its_numbers(bench, name):
    scenario, (kind, *words) = case(bench, name)
    (cause,) = bench.causes(scenario)
    assert (cause.kind, cause.certain) == (kind, True)
    assert [part for part in words if part not in str(cause)] == [], str(cause)
    assert cause.available < cause.required and cause.marks.robots and cause.changes
    assert set(cause.marks.regions) <= set(scenario.regions)
    if cause.parts:
        assert sum(cause.parts.values()) == pytest.approx(cause.required, rel=0.01)


@pytest.mark.slow
@pytest.mark.parametrize("name", [*FILES, *CASES])
def test_each_change_gives_a_plan(bench, name):
    scenario, _ = case(bench, name)
    (cause,) = bench.causes(scenario)
    for change in cause.changes:
        changed = bench.changed(scenario, change)
        assert bench.causes(changed) == [], change.text
        assert bench.has_plan(changed), change.text


def test_a_passage_is_marked_and_needs_the_radius_and_the_margin_twice(bench):
    scenario = load_scenario(MISSIONS / "door_too_narrow.yaml")
    (cause,) = bench.causes(scenario)
    assert cause.available == pytest.approx(1.1)
    assert cause.required == pytest.approx(2 * (0.5 + under_way(first_margins(scenario)["r1"])))
    assert (cause.parts["radius"], cause.parts["tracking_error"]) == pytest.approx((1.0, 0.24))
    gaps = {tuple(sorted(x for x, _ in line)) for line in cause.marks.lines}
    assert gaps == {(2.45, 3.55), (8.45, 9.55), (14.45, 15.55)}


def test_the_way_round_a_wall_is_bounded_closely_from_below(bench):
    """With no radius and no margin the way bends at the wall's two corners."""
    regions = {"w": (5, 7, -1, 5), "a": (11, 1, 0.001)}
    robot = {"radius": 0, "tracking_error": 0, "max_speed": 0.5}
    keys = {"robot": robot, "guarantee": {"margin": 0}}
    (cause,) = bench.causes(
        bench.mission("F[0,11] in(r1, a) & G !in(r1, w)", [(1, 1)], regions, **keys)
    )
    length = float(cause.text.split("The way is at least ")[1].split()[0])
    assert 0.95 < length / (2 + 2 * np.hypot(4, 4)) < 1
    assert max(y for _, y in cause.marks.lines[0]) == pytest.approx(5, abs=0.2)


@pytest.mark.slow
def test_causes_of_several_kinds_come_together(bench):
    spec = "F[0,3] in(r1, a) & F[0,20] in(r2, dot) & G !collision"
    starts = [(1, 1), (1, 1.7)]
    scenario = bench.mission(spec, starts, {"a": A, "dot": (3, 4, 0.05)})
    causes = bench.causes(scenario)
    assert [one.kind for one in causes] == [Kind.START, Kind.GOAL, Kind.DEADLINE]
    assert bench.has_plan(bench.changed(scenario, *(one.changes[0] for one in causes)))


def test_a_start_that_fails_only_by_the_hubs_estimate_says_so(bench):
    scenario = load_scenario(MISSIONS / "often_no_start.yaml")
    assert bench.causes(scenario) == []
    estimate = {"r1": np.array([1.5, 4.25, 0, 0])}
    (cause,) = bench.causes(
        scenario, mission_problem(scenario, estimate, first_covariances(scenario))
    )
    assert "r1 starts 0.35 m from the edge of 'lane'" in cause.text
    assert "by the hub's estimate, which puts r1 at (1.5, 4.25)" in cause.text
    stand, *others = cause.changes
    assert stand.text == "stand r1 at (1.5, 4)" and others
    for changed in (bench.changed(scenario, change) for change in others):
        problem = mission_problem(changed, estimate, first_covariances(changed))
        assert bench.causes(changed, problem) == []

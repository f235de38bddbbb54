"""A certain cause is a proof: no mission that has a plan gets one."""

from collections import Counter

import numpy as np
import pytest

from dpmtl_cloud.diagnosis import Kind
from dpmtl_cloud.missions import first_problem
from dpmtl_cloud.planner.checking import checked
from dpmtl_cloud.planner.geometry.paths import Paths
from dpmtl_cloud.planner.specification import Specification
from dpmtl_core.scenario_file import load_scenario, shipped_scenarios

A = (9, 11, 0.5, 2.5)
GO = "F[0,30] in(r1, a)"
AT_STEPS = {"guarantee": {"probability": 0.99, "between_steps": False}}
WALL = {"a": A, "w": (6, 6.1, -1, 7)}

# Each of these is one detail away from a certain cause.
NEAR_MISSES = {
    "one option is left": {
        "spec": "F[0,30] (in(r1, far) | in(r1, a))",
        "regions": {"a": A, "far": (30, 1, 1)},
    },
    "the premise never holds": {
        "spec": f"{GO} & G (in(r1, b) -> F[0,1] in(r1, a))",
        "regions": {"a": A, "b": (1, 5, 0.5)},
    },
    "the margin has shrunk by the visit": {"spec": GO, "regions": {"a": (9, 1, 0.15)}},
    "the margin has shrunk by the door": {
        "spec": f"{GO} & G !(touches(r1, low) | touches(r1, high))",
        "regions": {"a": A, "low": (6, 6.2, 0, 2.6), "high": (6, 6.2, 3.4, 6)},
    },
    "a thin wall is jumped between steps": {
        "spec": f"{GO} & G !touches(r1, w)",
        "regions": WALL,
        **AT_STEPS,
    },
    "a key just past its door is reached between steps": {
        "spec": "!touches(r1, w) U[0,70] in(r1, key)",
        "regions": {"w": (2, 2.02, -1, 7), "key": (1.9, 2.3, 0, 2)},
        "robot": {"max_speed": 0.5},
        **AT_STEPS,
    },
    "the wall goes": {"spec": f"{GO} & G[0,10] !touches(r1, w)", "regions": WALL},
    "the wall comes late": {"spec": f"{GO} & G[15,30] !touches(r1, w)", "regions": WALL},
    "the wall is for another robot": {
        "spec": f"{GO} & G !touches(r2, w)",
        "starts": [(1, 1), (1, 4)],
        "regions": WALL,
    },
    "each half of the goal is shut at another time": {
        "spec": "G[10,30] in(r1, a) & G[10,12] !in(r1, low) & G[28,30] !in(r1, high)",
        "regions": {"a": A, "low": (8, 12, 0, 1.6), "high": (8, 12, 1.4, 3)},
    },
    "the start is on the seam of two regions": {
        "spec": "G[0,5] (in(r1, left) | in(r1, right))",
        "regions": {"left": (0, 1, 0, 2), "right": (1, 2, 0, 2)},
    },
    "the key is the door": {"spec": "!in(r1, a) U[0,30] in(r1, a)", "regions": {"a": A}},
    "another robot fetches the key": {
        "spec": f"(!touches(r1, w) U[0,20] in(r2, a)) & {GO}",
        "starts": [(1, 1), (9, 5)],
        "regions": WALL,
    },
    "the slow zone can be avoided": {
        "spec": f"{GO} & G (in(r1, z) -> r1.speed <= 0.01)",
        "regions": {"a": A, "z": (5, 6, 0, 4)},
    },
    "the robots part before they must": {
        "spec": "G[6,8] !collision",
        "starts": [(3, 3), (3.6, 3)],
    },
}


@pytest.mark.slow
@pytest.mark.parametrize("name", NEAR_MISSES)
def test_a_near_miss_has_a_plan_and_no_cause(bench, name):
    scenario = bench.mission(**NEAR_MISSES[name])
    assert bench.causes(scenario) == []
    assert bench.has_plan(scenario)


@pytest.mark.parametrize("name", shipped_scenarios())
def test_no_shipped_scenario_has_a_cause(bench, name):
    assert bench.causes(load_scenario(name)) == []


def random_settings(draw):
    between = bool(draw.random() < 0.7)
    noisy = {"probability": 0.99} if draw.random() < 0.6 else {"margin": 0.05}
    return {
        "guarantee": noisy | {"between_steps": between},
        "end_at_rest": False,
        "robot": {"max_speed": [None, 0.4, 1.0][draw.integers(3)], "velocity_error": 0.02},
    }


def snug_mission(bench, seed, steps=10):
    """A drive at the robot's limits, and a formula that it meets with next to nothing to spare."""
    draw = np.random.default_rng(seed)
    keys = random_settings(draw) | {"workspace": {"x": [-99, 99], "y": [-99, 99]}}
    problem = first_problem(bench.mission(f"G[0,{steps}] r1.speed <= 99", **keys))
    body, inputs, velocity = problem.bodies["r1"], [], np.zeros(2)
    limits = np.append(body.speed_limit if keys["robot"]["max_speed"] else [9] * steps, 9)
    heading = draw.choice([-1, 0, 1], 2)
    for step in range(steps):
        heading = draw.choice([-1, 0, 1], 2) if draw.random() < 0.3 else heading
        for share in np.linspace(1, -1, 41):
            push = share * heading * body.input_high[step]
            if np.hypot(*velocity + 2 * push) <= limits[step : step + 2].min():
                break
        inputs.append(push)
        velocity = velocity + 2 * push
    paths = Paths(problem)
    paths.drive("r1", np.array(inputs))
    states, margins = paths.states["r1"], paths.position_margins[0, 0]
    points = paths.triangles[0, 0, :, :, :2]
    regions, conjuncts = {}, [f"G[0,{steps}] r1.speed <= 99"]

    def box(first, last):
        """The least that holds the tube during these steps."""
        slots = slice(2 * first, 2 * last + 1)
        low = (points[slots].min(axis=1) - margins[slots, None]).min(axis=0) - 1e-4
        high = (points[slots].max(axis=1) + margins[slots, None]).max(axis=0) + 1e-4
        regions[name := f"g{len(regions)}"] = np.column_stack([low, high]).ravel().tolist()
        return f"in(r1, {name})"

    def disc(first, last):
        """One that grazes the tube during these steps, and may be driven through at others."""
        centre = states[draw.integers(steps + 1), :2] + draw.normal(0, 1.2, 2)
        slots = slice(2 * first, 2 * last + 1, 1 if problem.between_steps else 2)
        weights = np.array([(a, b, 20 - a - b) for a in range(21) for b in range(21 - a)]) / 20
        apart = np.linalg.norm(weights @ points[slots] - centre, axis=2).min(axis=1)
        radius = float((apart - margins[slots]).min()) - 0.25 - 0.02
        if radius <= 0:
            return "false"
        regions[name := f"d{len(regions)}"] = (*centre.tolist(), radius)
        return f"touches(r1, {name})"

    def task(one, two):
        speed = states[two, 2] - paths.velocity_margins[0, 0, 2 * two] - 1e-4
        kinds = [
            lambda: f"F[0,{two}] {box(two, two)}",
            lambda: f"G[{one},{two}] {box(one, two)}",
            lambda: f"F[0,{one}] ({box(one, one)} & F[0,{two - one}] {box(two, two)})",
            lambda: f"F[{one},{two}] G[0,2] {box(two, two + 2)}",
            lambda: f"(!{disc(0, two)} U[0,{two}] {box(two, two)})",
            lambda: f"F[0,{two}] (r1.x >= 90 | r1.vx >= {speed:.6f})",
            lambda: f"G[{one},{two}] !{disc(one, two)}",
        ]
        return kinds[draw.integers(len(kinds))]()

    conjuncts += [task(*sorted(draw.integers(0, steps - 1, 2).tolist())) for _ in range(3)]
    conjuncts += [f"G !{disc(0, steps)}" for _ in range(6)]
    return bench.mission(" & ".join(conjuncts), regions=regions, **keys), paths.inputs


@pytest.mark.slow
def test_a_mission_that_is_built_round_a_plan_has_no_cause(bench):
    plans = 0
    for seed in range(60):
        scenario, inputs = snug_mission(bench, seed)
        if checked(Specification(first_problem(scenario), True), inputs):
            plans += 1
            assert bench.causes(scenario) == [], scenario.source.decode()
    assert plans >= 40


def random_mission(bench, seed):
    draw = np.random.default_rng(seed)
    robots = [f"r{i + 1}" for i in range(draw.integers(1, 3))]
    starts = draw.uniform(0.4, 5.6, (len(robots), 2)).round(2).tolist()
    x, y, gap = draw.uniform(1, 5), draw.uniform(1, 4), draw.uniform(0, 1.2)
    regions = {"low": (x, x + 0.2, -1, y), "high": (x, x + 0.2, y + gap, 7)}
    for name in "abc":
        (x, y), size = draw.uniform(0, 6, 2).tolist(), draw.uniform(0.1, 1.2)
        regions[name] = (x, y, size) if draw.random() < 0.3 else (x, x + 2 * size, y, y + size)

    def formula(depth, operators):
        robot, region = draw.choice(robots), draw.choice(list("abc"))
        if not depth:
            others = [
                f"touches({robot}, {region})",
                f"{robot}.speed <= {draw.uniform(0, 0.3):.2f}",
                f"{robot}.y >= {draw.uniform(0, 6):.2f}",
                f"dist(r1, r2) <= {draw.uniform(0, 3):.2f}" if robots[1:] else "true",
            ]
            return draw.choice([f"in({robot}, {region})"] * 5 + others)
        operator, low = draw.choice(list(operators)), draw.integers(0, 2)
        if operator in "FGU" and draw.random() < 0.85:
            operator += f"[{low},{low + draw.integers(0, 4)}]"
        first, second = (formula(draw.integers(depth), "!&|FGU") for _ in range(2))
        return f"{operator} ({first})" if operator[0] in "!FG" else f"({first} {operator} {second})"

    conjuncts = [f"F[0,{draw.integers(2, 7)}] {formula(draw.integers(3), '&&|FGU')}"]
    conjuncts.append(formula(2, "|FFGU") if draw.random() < 0.4 else "G !collision")
    window = draw.choice(["", "", "[0,2]", "[2,4]"])
    conjuncts.append(f"G{window} !(touches(r1, low) | touches(r1, high))")
    workspace = {"x": [0, 6], "y": [0, 6], "walls": bool(draw.random() < 0.5)}
    keys = random_settings(draw) | {"end_at_rest": bool(draw.random() < 0.5)}
    return bench.mission(" & ".join(conjuncts), starts, regions, workspace=workspace, **keys)


@pytest.mark.slow
def test_the_planner_finds_no_plan_for_a_random_mission_with_a_cause(bench):
    kinds = Counter()
    for seed in range(80):
        scenario = random_mission(bench, seed)
        if causes := bench.causes(scenario):
            kinds.update(one.kind for one in causes)
            assert not bench.has_plan(scenario, 0.5), scenario.source.decode()
    assert min(kinds[one] for one in (Kind.START, Kind.GOAL, Kind.PASSAGE, Kind.DEADLINE)) >= 2

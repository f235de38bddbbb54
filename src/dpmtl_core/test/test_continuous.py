"""What holds between steps: against the definition on a fine grid, and across spellings."""

import random

import numpy as np
import pytest

from dpmtl_core import formula as f
from dpmtl_core.geometry import Region
from dpmtl_core.monitor import Path, judge
from dpmtl_core.robustness import depth
from dpmtl_core.scenario import Agent, FixedMargin, Scenario
from dpmtl_core.scenario_file import parse_scenario

BOXES = [Region.box(f"b{i}", (i, i + 0.6), (0.5 * i, 0.5 * i + 2)) for i in range(3)]
ATOMS = [*(f.Inside("r", box) for box in BOXES), f.HalfSpace((("r", 0, 1.0),), 1.3)]
FINE = np.linspace(0, 1, 2001)


def random_formula(chance, size, temporal=True):
    if size == 0:
        atom = chance.choice(ATOMS)
        return f.Not(atom) if chance.random() < 0.6 else atom
    kinds = [f.And, f.Or, *[f.Always, f.Always, f.Eventually, f.Until] * temporal]
    kind, low = chance.choice(kinds), chance.randint(0, 1)
    one, other = (random_formula(chance, chance.randrange(size), temporal) for _ in range(2))
    if kind in (f.And, f.Or):
        return kind((one, other))
    if kind is f.Until:
        one, other = (random_formula(chance, chance.randrange(2), False) for _ in range(2))
        return f.Until(one, other, low, low + chance.randint(1, 2))
    return kind(one, low, low + chance.randint(1, 2))


def respelled(node, chance):
    """An equivalent formula."""
    parts = [respelled(child, chance) for child in f.children(node)]
    if isinstance(node, f.And | f.Or):
        dual = f.Or if isinstance(node, f.And) else f.And
        return chance.choice([type(node)(tuple(parts)), f.Not(dual(tuple(map(f.Not, parts))))])
    if isinstance(node, f.Always | f.Eventually):
        (part,), low, high = parts, node.low, node.high
        if isinstance(node, f.Eventually):
            options = [f.Until(f.Constant(True), part, low, high)]
            options.append(f.Not(f.Always(f.Not(part), low, high)))
        else:
            options = [
                f.Not(f.Eventually(f.Not(part), low, high)),
                f.Not(f.Until(f.Constant(True), f.Not(part), low, high)),
                f.Always(f.Always(part, 0, 1), low, high - 1),
                f.Always(f.Eventually(part, low, low), 0, high - low),
                f.Always(f.And((part, f.Eventually(f.Or((part, f.Not(part))), 0, 1))), low, high),
            ]
        return chance.choice(options)
    if isinstance(node, f.Until):
        return f.Not(f.Not(f.Until(*parts, node.low, node.high)))
    return f.Not(parts[0]) if parts else node


def is_timeless(node):
    return not any(isinstance(one, f.Temporal) for one in f.walk(node))


def instants(node, path, times):
    if isinstance(node, f.Not):
        return ~instants(node.operand, path, times)
    if isinstance(node, f.And | f.Or):
        parts = [instants(child, path, times) for child in node.operands]
        return (np.all if isinstance(node, f.And) else np.any)(parts, axis=0)
    return depth(node, {"r": path.at(times)}) >= 0


def by_definition(node, path, now):
    if is_timeless(node):
        return bool(instants(node, path, np.array([now]))[0])
    if isinstance(node, f.And | f.Or):
        parts = (by_definition(child, path, now) for child in node.operands)
        return (all if isinstance(node, f.And) else any)(parts)
    steps = range(now + node.low, now + node.high + 1)
    if isinstance(node, f.Eventually):
        return any(by_definition(node.operand, path, k) for k in steps)
    if isinstance(node, f.Always):
        timeless = filter(is_timeless, f.conjuncts(node.operand))
        between = all(instants(p, path, k + FINE).all() for p in timeless for k in steps[:-1])
        return between and all(by_definition(node.operand, path, k) for k in steps)
    either = f.Or((node.left, node.right))
    return any(
        by_definition(node.right, path, k)
        and (k == now or by_definition(node.left, path, k - 1))
        and (k == now or instants(either, path, k - 1 + FINE).all())
        and all(instants(node.left, path, j + FINE).all() for j in range(now, k - 1))
        for k in steps
    )


def verdict(formula, path, between=True):
    agents, floor = {"r": Agent("r", 1.0)}, Region.box("floor", (-9, 9), (-9, 9))
    scenario = Scenario(1.0, floor, {}, agents, formula, FixedMargin(0.0, between))
    return judge(scenario, {"r": path}).satisfied


def cases(count):
    for seed in range(count):
        formula = random_formula(chance := random.Random(seed), 3)
        states = np.random.default_rng(seed).uniform(-0.5, 3, (20, 4))
        yield chance, formula, Path(np.arange(20.0), states)


def test_the_monitor_agrees_with_the_definition_on_a_fine_grid():
    answers = []
    for _, formula, path in cases(500):
        answers.append((verdict(formula, path), verdict(formula, path, between=False)))
        assert answers[-1][0] == by_definition(formula, path, 0), formula
    assert answers.count((False, True)) > 15 and answers.count((True, True)) > 50


def test_equivalent_spellings_get_the_same_verdict():
    for chance, formula, path in cases(200):
        assert verdict(respelled(formula, chance), path) == verdict(formula, path), formula


def judged(spec, *places, radius=0.0):
    text = f"""
version: 1
step: 4
workspace: {{x: [0, 10], y: [0, 4]}}
regions:
  wall: {{x: [2.62, 2.620001], y: [0, 4]}}
  west: {{center: [1.1, 2], size: [2.2, 4]}}
  east: {{x: [2.2, 9], y: [1, 3]}}
  far: {{x: [4, 9], y: [1, 3]}}
agents: {{r1: {{start: [1, 2], radius: {radius}, max_accel: 1}}}}
spec: "{spec}"
guarantee: {{margin: 0}}
"""
    path = Path(4.0 * np.arange(len(places)), np.pad(places, ((0, 0), (0, 2))))
    return judge(parse_scenario(text.encode()), {"r1": path})


@pytest.mark.parametrize(
    "spec",
    [
        "G[0,1] !in(r1, wall)",
        "!F[0,1] in(r1, wall)",
        "!in(r1, wall) U[0,1] in(r1, far)",
        "!(!in(r1, far) U[0,1] in(r1, wall))",
        "F[0,0] (true & G[0,1] !in(r1, wall)) | false",
        "r1.x >= 99 | G !in(r1, wall) & F[0,1] true",
        "in(r1, west) U[0,1] in(r1, far)",
    ],
)
def test_no_spelling_lets_a_robot_through_the_thinnest_wall(spec):
    assert not judged(spec, (1.0, 2.0), (4.8, 2.0)).satisfied


def test_a_segment_through_a_wall_fails_by_the_robots_radius():
    (wall,) = judged("G[0,1] !touches(r1, wall)", (0.0, 2.0), (4.8, 2.0), radius=0.18).conjuncts
    assert wall.robustness == pytest.approx(-0.18, abs=1e-5)
    assert wall.time == pytest.approx((2.62 - 0.18) / 1.2, abs=0.1)


@pytest.mark.parametrize(
    "spec", ["in(r1, west) U[0,1] in(r1, east)", "G[0,1] (in(r1, west) | in(r1, east))"]
)
def test_a_robot_may_cross_between_regions_that_abut_but_only_where_they_do(spec):
    assert judged(spec, (1.0, 2.0), (4.8, 2.0)).robustness == pytest.approx(1.0)
    assert not judged(spec, (1.0, 3.9), (4.8, 2.0)).satisfied

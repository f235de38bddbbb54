"""The robustness degree against its definition, and against rtamt."""

import math
import random

import numpy as np
import pytest

from dpmtl_core import formula as f
from dpmtl_core.geometry import Region
from dpmtl_core.parser import Vocabulary, parse_formula
from dpmtl_core.robustness import robustness, robustness_signal

NAMES = Vocabulary({"r": ("x", "y")})


def random_tree(chance, depth, open_ended=False):
    if depth == 0:
        return chance.choice("xy"), chance.choice(["<=", ">="]), chance.randint(0, 9) / 10
    operator = chance.choice(["not", "and", "or", "implies", "always", "eventually", "until"] * 2)
    low = chance.randint(0, 3)
    interval = None if open_ended and chance.random() < 0.3 else (low, low + chance.randint(0, 3))
    operands = [random_tree(chance, chance.randrange(depth), open_ended) for _ in range(2)]
    return operator, interval, *operands


def spell(tree, prefix):
    """In the words that rtamt and this project share."""
    if len(tree) == 3:
        return f"({prefix}{tree[0]} {tree[1]} {tree[2]})"
    operator, interval, left, right = tree[0], tree[1], *(spell(one, prefix) for one in tree[2:])
    if operator in ("always", "eventually", "until") and interval:
        operator += f"[{interval[0]}:{interval[1]}]"
    unary = tree[0] in ("not", "always", "eventually")
    return f"({operator} {left})" if unary else f"({left} {operator} {right})"


def reach(tree):
    if len(tree) == 3:
        return 0
    operator, interval, left, right = tree
    below = max(reach(left), 0 if operator in ("not", "always", "eventually") else reach(right))
    return below + (
        interval[1] if interval and operator in ("always", "eventually", "until") else 0
    )


def by_definition(tree, path, now):
    if len(tree) == 3:
        excess = path[now, "xy".index(tree[0])] - tree[2]
        return excess if tree[1] == ">=" else -excess
    operator, interval, left, right = tree
    if operator == "not":
        return -by_definition(left, path, now)
    if operator in ("and", "or", "implies"):
        first, second = by_definition(left, path, now), by_definition(right, path, now)
        return {"and": min(first, second), "or": max(first, second)}.get(
            operator, max(-first, second)
        )
    low, high = interval or (0, len(path) - 1 - reach(tree) - now)
    steps = range(now + low, now + high + 1)
    if operator != "until":
        return (min if operator == "always" else max)(by_definition(left, path, k) for k in steps)
    return max(
        min([by_definition(right, path, k), *(by_definition(left, path, j) for j in range(now, k))])
        for k in steps
    )


def cases(count, open_ended):
    for seed in range(count):
        tree = random_tree(random.Random(seed), 4, open_ended)
        if reach(tree):
            path = np.random.default_rng(seed).random((reach(tree) + 3, 2))
            yield tree, parse_formula(spell(tree, "r."), NAMES), path


def test_random_formulas_match_the_definition():
    late_negated_untils = 0
    for tree, formula, path in cases(400, open_ended=True):
        assert f.horizon(formula) == reach(tree)
        expected = [by_definition(tree, path, now) for now in range(3)]
        np.testing.assert_allclose(robustness_signal(formula, {"r": path}), expected, atol=1e-12)
        late_negated_untils += any(
            isinstance(inner, f.Until) and inner.low > 0
            for node in f.walk(formula)
            if isinstance(node, f.Not)
            for inner in f.walk(node)
        )
    assert late_negated_untils >= 10


def test_random_formulas_match_rtamt():
    rtamt = pytest.importorskip("rtamt")
    for tree, formula, path in cases(150, open_ended=False):
        theirs = rtamt.StlDiscreteTimeOfflineSpecification()
        for name in "xy":
            theirs.declare_var(name, "float")
        theirs.spec = spell(tree, "")
        theirs.parse()
        data = {"time": list(range(len(path))), "x": list(path[:, 0]), "y": list(path[:, 1])}
        assert robustness(formula, {"r": path}) == pytest.approx(theirs.evaluate(data)[0][1])


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("in(a, box)", -5),
        ("touches(a, box)", -4.5),
        ("in(b, box)", 0.25),
        ("collide(a, b)", 1.5 - math.hypot(4.5, 5.75)),
        ("3 * a.x + 4 * a.y >= 10", 5.8),
        ("a.vx - b.vx <= 0.5", -0.5 / math.sqrt(2)),
        ("true", math.inf),
        ("false", -math.inf),
    ],
)
def test_atoms_are_signed_distances(text, expected):
    states = {"a": np.array([[5.0, 6, 1, 0]]), "b": np.array([[0.5, 0.25, 0, 0]])}
    names = Vocabulary(
        dict.fromkeys(states, ("x", "y", "vx", "vy")),
        {"box": Region.box("box", (0, 2), (0, 2))},
        {"a": 0.5, "b": 1},
    )
    assert robustness(parse_formula(text, names), states) == pytest.approx(expected)


@pytest.mark.parametrize("seed", range(5))
def test_a_polygons_distance_is_that_of_its_sampled_boundary(seed):
    chance = np.random.default_rng(seed)
    angles = np.sort(chance.uniform(0, 2 * np.pi, 6))
    corners = np.column_stack([3 * np.cos(angles), np.sin(angles)])
    region = Region.polygon("p", corners[:: (-1) ** seed].tolist())
    boundary = np.linspace(corners, np.roll(corners, 1, axis=0), 3000).reshape(-1, 2)
    points = np.vstack([chance.uniform(-4, 4, (50, 2)), corners.mean(axis=0)])
    nearest = np.linalg.norm(points[:, None] - boundary, axis=2).min(axis=1)
    np.testing.assert_allclose(np.abs(region.signed_distance(points)), nearest, atol=2e-3)
    assert region.signed_distance(points)[-1] > 0 > region.signed_distance(np.array([[4.0, 4]]))

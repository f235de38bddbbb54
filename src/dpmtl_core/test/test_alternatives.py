"""Alternatives in a scenario file, and the formula that stands for all of their combinations."""

import itertools
import json
import random
from collections import Counter

import numpy as np
import pytest

from dpmtl_core import formula as f
from dpmtl_core import normal_form as n
from dpmtl_core.alternatives import chosen, drawn, expanded, read_secrets, secrets_text
from dpmtl_core.errors import InputError
from dpmtl_core.monitor import Path, judge
from dpmtl_core.scenario_file import load_scenario, parse_scenario

ERRANDS = load_scenario("secret_errands")


def fleet(spec, counts=(2, 2, 2), own=None, check_starts=False, **agents):
    """Robots r0, r1, ... with so many alternatives each, which are called a0, a1, ..."""
    listed = {
        f"r{i}": {
            "start": [3 * i, -8],
            "alternatives": {f"a{k}": {"spec": own(i)} if own else {} for k in range(count)},
        }
        for i, count in enumerate(counts)
    }
    document = {
        "version": 1,
        "step": 1,
        "workspace": {"x": [-99, 99], "y": [-99, 99]},
        "regions": {"box": {"x": [-1, 1], "y": [-1, 1]}, "pond": {"center": [1, 0], "radius": 1}},
        "defaults": {"max_accel": 1, "radius": 0.3},
        "agents": listed | agents,
        "spec": spec,
        "guarantee": {"margin": 0},
    }
    return parse_scenario(json.dumps(document, indent=1).encode(), check_starts=check_starts)


def random_formula(draw, robots, depth):
    if depth == 0 or draw.random() < 0.1:
        one, other, third = (draw.choice(robots) for _ in range(3))
        atoms = [f"in({one}, box)", f"touches({one}, pond)", f"{one}.speed <= 1.2"]
        if one != other:
            atoms += [f"collide({one}, {other})", f"{one}.x - {other}.y + 2 * {third}.vx >= 0"]
        return draw.choice(atoms + ["collision", "in(robots, box)"] * (len(robots) > 1))
    left, right = (random_formula(draw, robots, depth - 1) for _ in range(2))
    window = draw.choice(["", "", "[0,2]", "[1,3]", "[1,1]"])
    unary = [f"!({left})", *(f"{operator}{window} ({left})" for operator in "GGF")]
    binary = [f"({left}) {operator} ({right})" for operator in (*"&&||", "->", f"U{window}")]
    return draw.choice(unary + binary)


def random_path(noise, steps):
    walk = noise.normal(0, 1.0, 4) + np.cumsum(noise.normal(0, 0.6, (steps + 1, 4)), axis=0)
    return Path(np.arange(steps + 1.0), walk)


@pytest.mark.parametrize(
    "seeds", [range(8), pytest.param(range(8, 80), marks=pytest.mark.slow)], ids=["few", "many"]
)
def test_the_expanded_formula_is_as_robust_as_the_worst_combination(seeds):
    for seed in seeds:
        draw, noise = random.Random(seed), np.random.default_rng(seed)
        spec = f"G[0,3] true & ({random_formula(draw, ['r0', 'r1', 'r2', 'r3'], 3)})"
        loose = f"true | F[0,{draw.randrange(14)}] true"  # often the longest formula of all
        scenario = fleet(spec, (2, 2, 2, 0), lambda _: loose)  # noqa: B023
        whole = expanded(scenario)
        assert whole.horizon == scenario.horizon
        paths = {body: random_path(noise, whole.horizon) for body in whole.agents}
        each = []
        for names in itertools.product(("a0", "a1"), repeat=3):
            secrets = dict(zip(scenario.agents, names, strict=False))
            trace = {robot: paths[f"{robot}/{name}"] for robot, name in secrets.items()}
            each.append(judge(chosen(scenario, secrets), trace | {"r3": paths["r3"]}))
        verdict = judge(whole, paths)
        assert verdict.satisfied == all(one.satisfied for one in each), spec
        # Between steps, robustness is sampled at times that depend on the atoms.
        assert verdict.robustness == pytest.approx(min(one.robustness for one in each), abs=0.05)


def test_splitting_a_g_with_no_interval_keeps_its_window():
    whole = expanded(fleet("G[0,9] true & G (in(r0, box) & F[0,4] in(r1, box))", (2, 2)))
    pieces = list(n.pieces(n.normal_form(whole.spec, whole.horizon)))
    assert [steps for _, steps in pieces] == [range(6)] * 4


@pytest.mark.parametrize(
    ("spec", "atoms"),
    [
        ("G[0,9] !collision", 28 * 16),
        ("G[0,9] forall p in robots (forall q in robots (p != q -> dist(p, q) >= 1))", 56 * 16),
        ("G[0,9] !touches(robots, box)", 32),
        ("F[0,9] in(robots, box)", 32),
        ("G[0,9] F[0,3] in(robots, box)", 32),
        ("G[0,9] !forall r in robots (in(r, box))", 32),
        ("F[9,9] forall r in robots (in(r, box))", 32),
    ],
)
def test_eight_robots_with_four_alternatives_need_pairs_and_not_their_product(spec, atoms):
    whole = expanded(fleet(spec, [4] * 8))
    found = [node for node in f.walk(whole.spec) if isinstance(node, f.Predicate)]
    assert len(found) == atoms
    for atom in found:
        assert len({whole.agents[body].robot for body in atom.agents}) == len(atom.agents)


def test_a_conjunct_that_ties_many_secrets_together_is_refused_with_its_reason():
    meeting = "F[0,9] forall r in robots (in(r, box))"
    assert len(f.conjuncts(expanded(fleet(meeting, [4] * 3)).spec)) == 64
    with pytest.raises(InputError, match="r0, r1, r2, r3, which make 256 combinations") as caught:
        fleet(f"G !collision & {meeting}", [4] * 4, check_starts=True)
    assert caught.value.cause.startswith(f"'{meeting}' cannot be certified") and caught.value.line


def test_a_scenario_with_no_alternatives_is_left_as_it_is():
    plain = load_scenario("two_baxters")
    assert expanded(plain) is plain is chosen(plain, {}) and drawn(plain, None) == {}


def test_the_true_mission_keeps_the_length_and_the_digest_of_the_whole():
    tasks = {"near": {"spec": "F[0,2] in(r0, box)"}, "far": {"spec": "F[0,7] r0.vx >= 1"}}
    scenario = fleet("G !touches(r0, pond)", (), r0={"start": [5, 5], "alternatives": tasks})
    near = chosen(scenario, {"r0": "near"})
    assert (scenario.horizon, near.horizon, near.digest) == (7, 7, scenario.digest)
    assert [one.text for one in f.conjuncts(near.spec)][1:] == ["F[0,2] in(r0, box)"]
    assert expanded(scenario).coordinates_read["r0/near"] == {0, 1, 2}  # so they share one tube


def test_an_alternative_has_the_robots_start_and_heading_unless_it_gives_its_own():
    docks = {"east": {"start": [9, 0]}, "here": None, "turned": {"heading": 2}}
    scenario = fleet("true", (), r0={"start": [5, 5], "heading": 1, "alternatives": docks})
    robots = [chosen(scenario, {"r0": name}).agents["r0"] for name in docks]
    assert [(*one.start, one.heading) for one in robots] == [(9, 0, 1), (5, 5, 1), (5, 5, 2)]
    assert scenario.agents["r0"].start == (9, 0)


def test_nodes_whose_lists_differ_do_not_share_a_digest():
    lists = [{"a": {}, "b": {}}, {"b": {}, "a": {}}, {"a": {}, "b": {"heading": 1}}, {}]
    assert len({fleet("true", (), r0={"alternatives": one}).digest for one in lists}) == 4


@pytest.mark.parametrize(
    ("alternatives", "cause"),
    [
        ({"a": {"spec": "F[0,2] collide(r0, r1)"}}, "'a' of 'r1' reads 'r0'"),
        ({"a": {"spec": "F[0,2] in(r1, bix)"}}, "did you mean 'box'"),
        ({"a": {"max_accel": 2}}, "unknown key 'max_accel'"),
        ({"a,b": {}}, "needs another name"),
        ({"": {}}, "needs another name"),
        (["a", "b"], "alternatives must be a mapping"),
        ({"a": {}, "b": {"start": [200, 0]}}, "'r1/b' starts outside the workspace"),
        ({"a": {}, "b": {"start": [0, -8]}}, "'r1/b' starts in collision with 'r0/a0'"),
        ({"a": {"spec": "G !in(r1, box)"}}, "'r1/a' starts inside the obstacle 'box'"),
        ({f"a{k}": {} for k in range(127)}, "129 agents, with each alternative counted"),
    ],
)
def test_a_bad_alternative_is_named_with_its_line(alternatives, cause):
    with pytest.raises(InputError, match=cause) as caught:
        fleet("G[0,3] !collision", (2,), check_starts=True, r1={"alternatives": alternatives})
    assert caught.value.line > 1


@pytest.mark.parametrize(("spec", "own"), [("G !collision", "true"), ("true", "G r0.x >= 0")])
def test_some_formula_must_give_the_mission_a_length(spec, own):
    with pytest.raises(InputError, match="no length"):
        fleet(spec, (2,), lambda _: own)


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["r1=cold"], "'r2' needs its secret, the true one of: cold, tools, drugs, mail"),
        (["r1=cold,r2=male"], "unknown secret 'male'; did you mean 'mail'"),
        (["r1=cold", "r2=mail", "r3=cold"], "unknown agent 'r3'"),
        (["r1=cold", "r1=mail"], "'r1' is given two secrets"),
        (["cold"], "as in r1=cold"),
    ],
)
def test_bad_secrets_are_refused(words, cause):
    with pytest.raises(InputError, match=cause):
        chosen(ERRANDS, read_secrets(words))


def test_a_robot_with_no_alternatives_can_have_no_secret():
    with pytest.raises(InputError, match="'r1' has no alternatives"):
        drawn(load_scenario("two_baxters"), {"r1": "cold"})


def test_secrets_are_drawn_evenly_and_independently_unless_they_are_given():
    counts = Counter(secrets_text(drawn(ERRANDS, {}, seed)) for seed in range(1600))
    assert len(counts) == 16 and 65 < min(counts.values()) <= max(counts.values()) < 135
    assert drawn(ERRANDS, {"r1": "mail"}, 3) == drawn(ERRANDS, {}, 3) | {"r1": "mail"}
    assert len({secrets_text(drawn(ERRANDS, None)) for _ in range(30)}) > 1

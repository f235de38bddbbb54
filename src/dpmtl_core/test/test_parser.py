"""The formula language: spellings, precedence, mistakes, limits and fuzzing."""

import copy
import math
import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from dpmtl_core import formula as f
from dpmtl_core.geometry import Region
from dpmtl_core.limits import MAX_HORIZON, MAX_NESTING
from dpmtl_core.parser import Vocabulary, parse_formula
from dpmtl_core.robustness import robustness
from dpmtl_core.scanner import FormulaError

STATES = ("x", "y", "vx", "vy")
REGIONS = {
    name: Region.box(name, (index, index + 1), (0, 1))
    for index, name in enumerate(["a", "b", "c", "kitchen", "not", "bay 2", "café", "x, (y)"])
}
NAMES = Vocabulary({"r1": STATES, "r2": STATES, "G": STATES}, REGIONS, {"r1": 0.5, "r2": 0.25})
A, B, C = (f.Inside("r1", REGIONS[name]) for name in "abc")
FUZZ = settings(max_examples=400, derandomize=True, deadline=None, database=None)


def parse(text):
    for name in "abc":
        text = text.replace(f"${name}", f"in(r1, {name})")
    return parse_formula(text, NAMES)


@pytest.mark.parametrize(
    "text",
    [
        "G[0,2] (!$a & $b | $c -> F[1,3] $a U[0,1] true)",
        "always[0:2] (not $a and $b or $c implies eventually[1:3] $a until[0:1] true)",
        "[][0,2](~$a&&$b||$c=><>[1,3]$a U[0,1]True)",
        "□[0,2] (¬$a ∧ $b ∨ $c → ◇[1,3] $a 𝒰[0,1] ⊤)",
        "◻\ufe0f [ 0 , 2.0 ]\n\t(!\u00a0$a & $b | $c ⇒ ◊[1,3] in ( r1 , a ) U[0,1] true)",
    ],
)
def test_every_spelling_gives_the_same_tree(text):
    premise = f.Or((f.And((f.Not(A), B)), C))
    conclusion = f.Until(f.Eventually(A, 1, 3), f.Constant(True), 0, 1)
    assert parse(text) == f.Always(f.Or((f.Not(premise), conclusion)), 0, 2)


@pytest.mark.parametrize(
    ("bare", "bracketed"),
    [
        ("!$a U[0,1] $b", "(!$a) U[0,1] $b"),
        ("G[0,1] $a & $b", "(G[0,1] $a) & $b"),
        ("$a & $b U[0,1] $c", "$a & ($b U[0,1] $c)"),
        ("$a | $b & $c", "$a | ($b & $c)"),
        ("$a -> $b -> $c", "$a -> ($b -> $c)"),
        ("$a U[0,1] $b U[0,2] $c", "$a U[0,1] ($b U[0,2] $c)"),
        ("!r1.x >= 1 & $a", "(!(r1.x >= 1)) & $a"),
    ],
)
def test_precedence(bare, bracketed):
    assert parse(bare) == parse(bracketed)


@pytest.mark.parametrize("name", ["not", "bay 2", "café", '"x, (y)"'])
def test_a_region_may_have_any_name(name):
    assert parse(f"touches(G, {name})") == f.Inside("G", REGIONS[name.strip('"')])


def test_radii_and_pairs():
    assert parse("touches(r1, a)").reach == 0.5
    assert parse("collide(r2, r1)") == f.Collide("r1", "r2", 0.75)
    assert {pair.distance for pair in parse("collision").operands} == {0.75, 0.5, 0.25}
    assert parse_formula("collision", Vocabulary({"r1": STATES})) == f.Constant(False)


@pytest.mark.parametrize(
    "text",
    [
        "3*r1.x - 4*r2.vy >= 10",
        "3 r1.x ≥ 4 r2.vy + 1e1",
        "10 <= r1.x*3 − r2.vy*4",
        "((r1.x * 3 - (4*r2.vy + 10)) / 2 > 0)",
        "-(3*r1.x - 4*r2.vy) * 2<-20",
        "r1.y + 1.5*r1.x - 2*r2.vy - r1.y >= --5",
    ],
)
def test_comparisons_are_scaled_to_distances(text):
    half_space = parse(text)
    assert [term[:2] for term in half_space.terms] == [("r1", 0), ("r2", 3)]
    assert [term[2] for term in half_space.terms] == pytest.approx([0.6, -0.8])
    assert half_space.bound == pytest.approx(2)


@pytest.mark.parametrize(
    ("marked", "cause"),
    [
        ("F[0,5] in(r1, ^kitchn)", "unknown region 'kitchn'; did you mean 'kitchen'"),
        ("in(^R1, a)", "did you mean 'r1'"),
        ("^r3.x >= 1", "unknown agent 'r3'"),
        ("^r1.z >= 1", "unknown state 'z'"),
        ("F^[5,2] true", r"\[5,2\] is reversed"),
        ("F[^-1,2] true", "0 or more"),
        ("F[0,^2.5] true", "whole numbers"),
        ("F[0,^1e999] true", "limit"),
        ("F[0 ^2] true", "expected ','"),
        ("(true & false^", r"expected '\)', found the end"),
        ("true &^", "expected a formula"),
        ("^", "expected a formula"),
        ("true ^false", "expected an operator"),
        ("true ^# why", "comment"),
        ("^in(r1)", "two names"),
        ("^in(r1,,a)", "two names"),
        ("^in(r1, a", "two names"),
        ("^kitchen", r"as in in\(r1, kitchen\)"),
        ("^colision", "did you mean 'collision'"),
        ("collide(r1, ^r1)", "itself"),
        ("r1.x * ^r1.y >= 1", "linear"),
        ("1 / ^r1.y >= 1", "linear"),
        ("r1.x / ^0 >= 1", "zero"),
        ("r1.x ^== 1", "<= or >="),
        ("r1.x >= ^nan", "expected a number"),
        ("r1.x >= ^1e999", "limit"),
        ("^r1.x - r1.x >= 1", "no agent's state"),
        ("^G !collision", "no length"),
        (f"^G[0,{MAX_HORIZON}] F[0,1] true", "horizon is 5001"),
        ("true & " * 30 + "^?" + " & true" * 30, "found '\\?'"),
    ],
)
def test_a_mistake_has_its_cause_and_a_caret(marked, cause):
    text, offset = marked.replace("^", ""), marked.index("^")
    with pytest.raises(FormulaError, match=cause) as caught:
        parse(text)
    shown, caret = caught.value.excerpt.split("\n")
    assert caught.value.offset == offset
    assert shown[caret.index("^") :] == text[offset : offset + 30].rstrip()


NESTS = {
    "brackets": lambda inner: f"({inner})",
    "negation": lambda inner: f"!{inner}",
    "temporal": lambda inner: f"F[0,1] {inner}",
    "implication": lambda inner: f"true -> {inner}",
    "until": lambda inner: f"true U[0,1] {inner}",
    "five levels in one bracket": lambda inner: f"({inner} U[0,1] true & true | true -> true)",
}


@pytest.mark.parametrize("nest", NESTS.values(), ids=NESTS)
def test_the_deepest_formula_that_is_accepted_is_safe_downstream(nest):
    text, formula = "in(r1, a)", None
    with pytest.raises(FormulaError, match=f"nested more than {MAX_NESTING}"):
        for _ in range(MAX_NESTING + 1):
            text = nest(text)
            formula = parse(text)
    for twin in (pickle.loads(pickle.dumps(formula)), copy.deepcopy(formula)):
        assert (twin, hash(twin), repr(twin)) == (formula, hash(formula), repr(formula))
    assert not math.isnan(robustness(formula, {"r1": np.zeros((MAX_NESTING + 1, 4))}))


@pytest.mark.parametrize(
    "text",
    [
        "(" * 50_000,
        "!" * 50_000,
        "(" * 20_000 + "r1.x" + ")" * 20_000,
        'in(" ' * 50_000,
        "x" * 10**6,
    ],
    ids=range(5),
)
def test_huge_nonsense_gets_a_short_message(text):
    with pytest.raises(FormulaError) as caught:
        parse(text)
    assert len(str(caught.value)) < 600


def test_collision_counts_as_all_of_its_pairs():
    fleet = Vocabulary({f"r{index}": STATES for index in range(128)})
    with pytest.raises(FormulaError, match="more than 100,000 atoms"):
        parse_formula(" & ".join(["!collision"] * 10_000), fleet)


VOCABULARY = """
    G F U ! & | -> ( ) ( ) [ ] , : [0,2] [1:1] true false collision in touches r1 a r1.x r2.vy
    0 1 2.5 1e9 1e-300 + - * / <= >= . " # □ ¬ in(r1,a) collide(r1,r2) r1.x>=1
    X <-> != abs abs(r1.x) dist(r1,r2) r1.speed s forall ∀r∈robots ∃r∈robots r.x r in(robots,a)
"""
WORDS = VOCABULARY.split()


@FUZZ
@given(st.lists(st.sampled_from(WORDS), max_size=12).map(" ".join) | st.text(max_size=30))
def test_any_text_is_a_formula_or_a_formula_error(text):
    try:
        formula = parse_formula(text, NAMES)
    except FormulaError as error:
        assert 0 <= error.offset <= len(text)
        assert str(error).count("\n") == 2
    else:
        states = dict.fromkeys(NAMES.states, np.ones((f.horizon(formula) + 1, 4)))
        assert not math.isnan(robustness(formula, states))


def compounds(parts):
    """Pairs of a tree and its text."""
    bounds = st.tuples(st.integers(0, 3), st.integers(3, 9))
    return st.one_of(
        st.builds(lambda p: (f.Not(p[0]), f"!({p[1]})"), parts),
        st.builds(lambda p, q: (f.And((p[0], q[0])), f"({p[1]})&({q[1]})"), parts, parts),
        st.builds(lambda p, q: (f.Or((p[0], q[0])), f"({p[1]}) or ({q[1]})"), parts, parts),
        st.builds(lambda p, b: (f.Always(p[0], *b), f"□{list(b)}({p[1]})"), parts, bounds),
        st.builds(
            lambda p, q, b: (f.Until(p[0], q[0], *b), f"({p[1]})U{list(b)}({q[1]})"),
            *(parts, parts, bounds),
        ),
    )


ATOMS = [(A, "in(r1,a)"), (f.HalfSpace((("r1", 0, 1.0),), 2.0), "(r1.x) >= (2)")]


@settings(FUZZ, max_examples=100)
@given(st.recursive(st.sampled_from(ATOMS), compounds, max_leaves=8))
def test_a_printed_tree_parses_back_and_so_does_the_text_of_each_node(pair):
    formula = parse(pair[1])
    assert formula == pair[0]
    assert all(parse(node.text) == node for node in f.walk(formula))

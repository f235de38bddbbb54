"""Groups, quantifiers, norms, abs, chains, times, next and iff, against their definitions."""

import math
import random
from itertools import product

import numpy as np
import pytest

from dpmtl_core import formula as f
from dpmtl_core.dialects import FOREIGN
from dpmtl_core.errors import InputError
from dpmtl_core.monitor import Path, judge
from dpmtl_core.parser import Vocabulary, parse_formula
from dpmtl_core.robustness import robustness
from dpmtl_core.scanner import FormulaError
from dpmtl_core.scenario import ROBOT_STATES
from dpmtl_core.scenario_file import parse_scenario

HEAD = """\
version: 1
step: 0.5
workspace: {x: [-9, 9], y: [-9, 9]}
regions:
  box: {x: [-1, 1], y: [-2, 0.5]}
  pond: {center: [1, 1], radius: 1.2}
  "bay (2)": {center: [-1.5, 1], radius: 0.8}
groups: {pickers: [r2, r3], wet: [pond, bay (2)], solo: [r1]}
defaults: {max_accel: 1}
agents:
  r1: {start: [5, 0], radius: 0.3}
  r2: {start: [5, 2], radius: 0.5}
  r3: {start: [5, 4], radius: 0.1}
guarantee: {margin: 0}
"""


def mission(spec, head=HEAD, check_starts=False):
    return parse_scenario(f"{head}spec: >\n  {spec}\n".encode(), check_starts=check_starts)


YARD = mission("true")
RADII = {name: agent.radius for name, agent in YARD.agents.items()}
GROUPS = {"pickers": ["r2", "r3"], "wet": ["pond", "bay (2)"], "solo": ["r1"]}
NAMES = Vocabulary(dict.fromkeys(RADII, ROBOT_STATES), YARD.regions, RADII, GROUPS, 0.5)
MEMBERS = GROUPS | {"robots": list(RADII)}


def parse(text):
    return parse_formula(text, NAMES)


def gap(region, x, y):
    if region == "box":
        return math.hypot(max(abs(x) - 1, 0), max(-2 - y, y - 0.5, 0))
    centre, radius = ((1, 1), 1.2) if region == "pond" else ((-1.5, 1), 0.8)
    return max(math.dist((x, y), centre) - radius, 0)


class Random:
    """Makes pairs of a text and its meaning, a function of (states, step, bound variables)."""

    def __init__(self, seed):
        self.chance = random.Random(seed)
        self.pick = self.chance.choice

    def formula(self, size, robots=(), places=()):
        if size == 0:
            kind = self.pick([self.inside, self.inside, self.pair, self.norm, self.chain])
            return kind(robots, places)
        kind = self.pick(["quantifier"] * 3 + ["G", "F", "X", "!", "U", "&", "|", "->", "<->"])
        if kind == "quantifier":
            return self.quantifier(size, robots, places)
        one, p = self.formula(size - 1, robots, places)
        other, q = self.formula(self.chance.randrange(size), robots, places)
        low = self.chance.randint(0, 1)
        steps = range(low, (high := low + self.chance.randint(0, 2)) + 1)
        span = self.pick([f"[{low},{high}]", f"[{low / 2}s,{500 * high} ms]"])
        return {
            "G": (f"G{span} ({one})", lambda s, k, v: all(p(s, k + j, v) for j in steps)),
            "F": (f"F{span} ({one})", lambda s, k, v: any(p(s, k + j, v) for j in steps)),
            "X": (f"{self.pick(['X', 'next'])} ({one})", lambda s, k, v: p(s, k + 1, v)),
            "!": (f"!({one})", lambda *at: not p(*at)),
            "&": (f"({one}) & ({other})", lambda *at: p(*at) and q(*at)),
            "|": (f"({one}) | ({other})", lambda *at: p(*at) or q(*at)),
            "->": (f"({one}) -> ({other})", lambda *at: not p(*at) or q(*at)),
            "<->": (f"({one}) {self.pick(['<->', 'iff'])} ({other})", lambda *a: p(*a) == q(*a)),
            "U": (
                f"({one}) U{span} ({other})",
                lambda s, k, v: any(
                    q(s, k + j, v) and all(p(s, k + i, v) for i in range(j)) for j in steps
                ),
            ),
        }[kind]

    def quantifier(self, size, robots, places):
        word, group = self.pick(["forall", "exists"]), self.pick(list(MEMBERS))
        name = self.pick(["z", "s"] if group == "wet" else ["a", "X", "r1"])
        inner = (robots, (*places, name)) if group == "wet" else ((*robots, name), places)
        body, p = self.formula(size - 1, *inner)
        join = all if word == "forall" else any
        return (
            f"{word} {name} in {group} ({body})",
            lambda s, k, v: join(p(s, k, v | {name: one}) for one in MEMBERS[group]),
        )

    def robot(self, robots, groups=()):
        return self.pick([*robots, *robots, *RADII, *groups])

    def inside(self, robots, places):
        word, who = self.pick(["in", "touches"]), self.robot(robots, ["robots", "pickers"])
        where = self.pick([*places, *places, "box", "pond", "wet"])
        return f"{word}({who}, {where})", lambda s, k, v: any(
            gap(region, *s[robot][k, :2]) <= RADII[robot] * (word == "touches")
            for robot, region in product(named(who, v), named(where, v))
        )

    def pair(self, robots, _):
        one, other = self.robot(robots), self.pick([*robots, "robots", "pickers"])
        if other in robots and self.chance.random() < 0.5:
            return f"{one} != {other}", lambda s, k, v: named(one, v) != named(other, v)
        return f"collide({one}, {other})", lambda s, k, v: any(
            a != b and math.dist(s[a][k, :2], s[b][k, :2]) <= RADII[a] + RADII[b]
            for a, b in product(named(one, v), named(other, v))
        )

    def norm(self, robots, _):
        one = self.robot(robots)
        other = self.pick([name for name in (*robots, *RADII) if name != one])
        size = self.pick([f"{one}.speed", f"dist({one}, {other})"])
        left = self.pick([size, f"2 * {size} - 1", f"abs({size} - 2)", f"3 - {size}"])
        return self.compared(f"{left} {self.pick(['<=', '>='])} {self.pick([-1, 0.7, 1.1, 2.3])}")

    def chain(self, robots, _):
        x, y = f"{self.robot(robots)}.x", f"{self.robot(robots)}.{self.pick(['y', 'vx'])}"
        middle = self.pick(
            [x, f"abs({x} - {y})", f"abs({x}) + abs({y}) / 2", f"{y} - 2 * abs(abs({x}) - 1)"]
        )
        forms = ["{} <= 1.3", "0.6 <= {}", "-1 <= {} <= 0.9", f"2 >= {{}} >= 0.4 * {y} > -1"]
        return self.compared(self.pick(forms).format(middle))

    def compared(self, text):
        """These are Python as they stand."""

        def meaning(states, step, bound):
            robots = {name: Robot(*rows[step]) for name, rows in states.items()}
            robots |= {name: robots[one] for name, one in bound.items() if one in RADII}
            return eval(text, {"dist": lambda a, b: math.hypot(a.x - b.x, a.y - b.y)}, robots)

        return text, meaning


class Robot:
    def __init__(self, x, y, vx, vy):
        self.x, self.y, self.vx, self.speed = x, y, vx, math.hypot(vx, vy)


def named(name, bound):
    return [bound[name]] if name in bound else MEMBERS.get(name, [name])


def motion(seed):
    random = np.random.default_rng(seed)
    return {name: random.uniform(-2, 2, (14, 4)) for name in RADII}


@pytest.mark.parametrize("first", range(0, 400, 100))
def test_random_formulas_agree_with_brute_force(first):
    answers = []
    for seed in range(first, first + 100):
        text, meaning = Random(seed).formula(seed % 4)
        formula = parse(text)
        for states in map(motion, (seed, seed + 1000)):
            answers.append(bool(meaning(states, 0, {})))
            assert (robustness(formula, states) >= 0) == answers[-1], text
    assert 60 < sum(answers) < 140


def test_the_text_of_each_conjunct_means_what_the_conjunct_does():
    for seed in range(150):
        states = motion(seed)
        for conjunct in f.conjuncts(parse(Random(seed).formula(seed % 4)[0])):
            if not any(isinstance(node, f.Constant) for node in f.walk(conjunct)):
                again = robustness(parse(conjunct.text), states)
                assert again == pytest.approx(robustness(conjunct, states)), conjunct.text


@pytest.mark.slow
def test_the_monitor_holds_the_new_atoms_between_steps():
    times, outcomes = np.linspace(0, 0.5, 401), []
    for seed in range(80):
        (text, meaning), ends = Random(seed).formula(0), motion(seed)
        trace = {name: Path(np.array([0, 0.5]), rows[:2]) for name, rows in ends.items()}
        fine = {name: path.at(times) for name, path in trace.items()}
        truths = [bool(meaning(fine, row, {})) for row in range(len(times))]
        word = "" if truths[0] else "!"
        verdict = judge(mission(f"G[0,1] {word}({text})"), trace)
        assert verdict.satisfied == (len(set(truths)) == 1), text
        outcomes.append((verdict.satisfied, truths[0] == truths[-1]))
    assert outcomes.count((False, True)) > 5 and outcomes.count((True, True)) > 20


@pytest.mark.parametrize(
    ("text", "tree"),
    [
        ("r1.speed <= 0.3", f.Slow("r1", 0.3)),
        ("0.6 <= 2 r1.speed", f.Not(f.Slow("r1", 0.3))),
        ("dist(r2, r1) < 2", f.Collide("r1", "r2", 2)),
        ("(dist(r1, r2) - 1) / 2 >= 1", f.Not(f.Collide("r1", "r2", 3))),
        ("0 <= r1.speed <= 1", f.And((f.Constant(True), f.Slow("r1", 1)))),
        ("X true", f.Eventually(f.Constant(True), 1, 1)),
        ("G[30s,2min] true", f.Always(f.Constant(True), 60, 240)),
        ("F[0:0.1 h] true", f.Eventually(f.Constant(True), 0, 720)),
    ],
)
def test_the_new_forms_are_the_old_nodes(text, tree):
    assert parse(text) == tree


def test_a_time_is_whole_steps_in_spite_of_rounding():
    assert mission("G[0.3s,0.7s] true", HEAD.replace("0.5\n", "0.1\n", 1)).spec.low == 3


@pytest.mark.parametrize(
    ("bare", "bracketed"),
    [
        ("true -> false <-> false | true", "(true -> false) <-> (false | true)"),
        ("X true & false", "(X true) & false"),
        ("∀r ∈ robots F[0,1] in(r, box) & false", "forall r in robots (F[0,1] in(r, box)) & false"),
        ("r1.x<-1<->r1.y>1", "(r1.x <= -1) iff (r1.y >= 1)"),
    ],
)
def test_precedence(bare, bracketed):
    assert parse(bare) == parse(bracketed)


@pytest.mark.parametrize(
    ("text", "conjuncts"),
    [
        (
            "G[0,1s] !touches(pickers, wet)",
            [f"G[0,1s] !touches({r}, {z})" for r in ("r2", "r3") for z in ("pond", '"bay (2)"')],
        ),
        ("!F[0,1] (in(pickers, box))", ["!F[0,1] (in(r2, box))", "!F[0,1] (in(r3, box))"]),
        (
            "G[0,1] forall r in pickers (in(r, wet) -> r.speed <= 1)",
            [f"G[0,1] (in({r}, wet) -> {r}.speed <= 1)" for r in ("r2", "r3")],
        ),
        (
            "forall r in solo (exists s in pickers (dist(r, s) <= 2))",
            ["exists s in pickers (dist(r1, s) <= 2)"],
        ),
        ("G[0,1] !collide(r2, robots)", ["G[0,1] !collide(r2, r1)", "G[0,1] !collide(r2, r3)"]),
        ("F[0,1] !in(pickers, box)", ["F[0,1] !in(pickers, box)"]),
        ("!G[0,1] in(pickers, box)", ["!G[0,1] in(pickers, box)"]),
        ("F[0,1] in(pickers, box) & G !collision", ["F[0,1] in(pickers, box)", "G !collision"]),
    ],
)
def test_a_conjunct_names_its_robot_and_region(text, conjuncts):
    assert [one.text for one in f.conjuncts(parse(text))] == conjuncts


def test_a_large_fleet_gets_one_conjunct_for_each_robot():
    regions = {f"s{index}": YARD.regions["box"] for index in range(30)}
    states = {f"r{index}": ROBOT_STATES for index in range(20)}
    names = Vocabulary(states, regions, groups={"shelves": list(regions)})
    formula = parse_formula("G[0,1] !touches(robots, shelves)", names)
    assert [one.text for one in formula.operands] == [
        f"G[0,1] !touches({r}, shelves)" for r in states
    ]


@pytest.mark.parametrize(
    "name", ["robots", "next", "X", "dist", "abs", "s", "iff", "forall", "speed"]
)
def test_a_name_that_a_file_gave_stays_that_files(name):
    head = HEAD.replace("r1", name).replace("box", name)
    spec = mission(f"!in({name}, {name}) U[0,2] 2{name}.x >= {name}.y + 0", head).spec
    assert (spec.left.operand.agent, spec.left.operand.region.name) == (name, name)
    assert [term[:2] for term in spec.right.terms] == [(name, 0), (name, 1)]


def test_a_state_called_speed_stays_a_state():
    names = Vocabulary({"car": ("place", "speed"), "tank": ("level",)})
    assert parse_formula("car.speed >= 1", names) == f.HalfSpace((("car", 1, 1.0),), 1.0)
    for text, cause in (("tank.speed >= 1", "unknown state"), ("F[0,2s] true", "not known here")):
        with pytest.raises(FormulaError, match=cause):
            parse_formula(text, names)


@pytest.mark.parametrize(
    ("marked", "cause"),
    [
        ("F[0,^1.2s] true", "not a whole number of steps of 0.5 s; the nearest are 1s and 1.5s"),
        ("F[0,^1.5] true", "give its unit, as in 1.5s"),
        ("G[^30,60s] true", "give a unit to both bounds or neither"),
        ("G^[1min,2s] true", r"\[1min,2s\] is reversed"),
        ("F[0,2^mins] true", "did you mean 'min'"),
        ("F[0,^9h] true", "horizon's limit"),
        ("in(^wet, box)", "not a group of agents"),
        ("in(r1, ^robots)", "not a group of regions"),
        ("in(^picker, box)", "did you mean 'pickers'"),
        ("^robots.x >= 1", "write forall r in robots"),
        ("^dist(robots, r1) <= 1", "dist takes two agents"),
        ("dist(r1, ^r1) <= 1", "itself"),
        ("dist(r1, ^box) <= 1", "unknown agent 'box'"),
        ("^dist(r1) <= 1", "two names"),
        ("^r1.speed <= r2.speed", "only be compared with a number"),
        ("^dist(r1, r2) + r1.x <= 1", "only be compared with a number"),
        ("^r1.sped <= 1", "did you mean 'speed'"),
        ("abs ^r1.x <= 1", r"expected '\('"),
        ("^" + " + ".join(f"abs(r1.x - {n})" for n in range(7)) + " <= 1", "6 times at most"),
        ("^forall robots (true)", "takes a variable and a group"),
        ("forall r in ^robot (true)", "did you mean 'robots'"),
        ("forall r in ^r1 (true)", "not a group"),
        ("forall z in wet (^z.x >= 0)", "'z' stands for 'pond' here, which is no agent"),
        ("forall r in robots (true) & in(^r, box)", "unknown agent 'r'"),
        ("r1 != ^2", "between two names"),
        ("^alw_[0,5] true", "'alw_' is Breach's.*write G"),
        ("true & ^ev (true)", "'ev' is Breach's.*write F"),
        ("true ^until_[0,5] true", "Breach's.*write U"),
        ("r1.x^[t] > 3", r"'\[t\]' after a signal is Breach's"),
        ("^x[t] > 3", "Breach's"),
        ("^phi := true", "Breach's.*without a name"),
        ("G[0,^inf] true", "leave the interval out"),
        ("^x >= 3", "as in r1.x"),
        ("^out = true", "rtamt"),
        ("^historically[0:2] true", "'historically' is rtamt's.*looks ahead only"),
        ("true ^since true", "'since' is rtamt's"),
        ("(true ^xor false)", r"write !\(p <-> q\)"),
        ("1 <= ^sqrt(r1.x)", r"'sqrt' is rtamt's.*dist\(r1, r2\)"),
        ("F[0,5^us] true", "rtamt's"),
        ("r1.x ^!== 1", "rtamt's"),
    ],
)
def test_a_mistake_has_its_cause_and_its_place(marked, cause):
    with pytest.raises(FormulaError, match=cause) as caught:
        parse(marked.replace("^", ""))
    assert caught.value.offset == marked.index("^")


@pytest.mark.parametrize("word", FOREIGN)
def test_each_foreign_spelling_is_named(word):
    with pytest.raises(FormulaError) as caught:
        parse(f"r1.x >= 1 {word} true")
    assert f"'{word}'" in caught.value.cause and "expected" not in caught.value.cause


@pytest.mark.parametrize(
    "text", ["(" * 20 + "true" + " <-> true)" * 20, "forall r in robots " * 9 + "(r.x >= 0)"]
)
def test_a_short_formula_cannot_grow_past_the_limits(text, monkeypatch):
    monkeypatch.setattr("dpmtl_core.scanner.MAX_REREAD_WORDS", 1000)
    with pytest.raises(FormulaError, match=r"more than (100,000 atoms|1,000 words)"):
        parse(text)


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("solo: [r1]", "solo: []", "8: the group 'solo' has no members"),
        ("solo: [r1]", "solo: r1", "must be a list"),
        ("solo: [r1]", "solo: [r1, box]", "mixes agents and regions"),
        ("solo: [r1]", "solo: [ponds]", "did you mean 'pond'"),
        ("solo:", "robots:", "all robots already"),
        ("solo:", "box:", "has the name of an agent or a region"),
        ("radius: 1.2", "radius: 0", "6: radius must be above 0"),
        ("[5, 0]", "[2.4, 1]", "'r1' starts inside the obstacle 'pond'"),
        ("[5, 4]", "[5, 3]", "'r3' starts too near to 'r2'.* 1 m apart, and need 1.5 m"),
    ],
)
def test_a_mistake_in_a_group_a_disc_or_a_start(old, new, cause):
    spec = "G[0,1] !touches(robots, wet) & G dist(r2, r3) >= 1.5"
    assert mission(spec, check_starts=True)
    with pytest.raises(InputError, match=cause):
        mission(spec, HEAD.replace(old, new), check_starts=True)

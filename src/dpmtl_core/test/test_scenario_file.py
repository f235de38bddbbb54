"""Scenario files as people save them, their mistakes, and the limits."""

import codecs
import pickle
import re
import unicodedata

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from dpmtl_core import limits
from dpmtl_core.errors import InputError
from dpmtl_core.scenario import Gain
from dpmtl_core.scenario_file import load_scenario, parse_scenario

SPEC = """spec: >
  F[0,10] in(r1, café)
  & G !touches(r2, wall)
  & G !collision
"""
CLEAN = f"""\
version: 1
step: 2
workspace: {{x: [0, 10], y: [0, 10]}}
regions:
  café: {{center: [8, 8], size: [2, 2]}}
  wall: {{polygon: [[4, 4], [6, 4], [5, 6]]}}
defaults:
  radius: 0.5
  max_accel: 1
  privacy: {{epsilon: 1, delta: 0.00001, adjacency: 0.1}}
agents:
  r1: {{start: [1, 1]}}
  r2: {{start: [9, 1]}}
{SPEC}guarantee: {{probability: 0.9}}
"""


def edited(old, new):
    assert old in CLEAN
    return CLEAN.replace(old, new)


def parse(text):
    return parse_scenario(text if isinstance(text, bytes) else text.encode(), "m.yaml")


SAVED = {
    "BOM": CLEAN.encode("utf-8-sig"),
    "UTF-16": CLEAN.replace("\n", "\r\n").encode("utf-16"),
    "UTF-16 big-endian": codecs.BOM_UTF16_BE + CLEAN.encode("utf-16-be"),
    "UTF-16 unmarked": CLEAN.encode("utf-16-le"),
    "UTF-32": CLEAN.encode("utf-32"),
    "CRLF": CLEAN.replace("\n", "\r\n"),
    "CR": CLEAN.replace("\n", "\r"),
    "no last newline": CLEAN.rstrip(),
    "document marks": f"---\n{CLEAN}...\n",
    "decomposed accent": CLEAN.replace("café", unicodedata.normalize("NFD", "café"), 1),
    "exponent": edited("0.00001", "1e-5"),
    "quoted number": edited("step: 2", "step: '2.0'  # seconds"),
    "standard tag": edited("step: 2", "step: !!float 2"),
    "other winding, closed": edited("[4, 4], [6, 4], [5, 6]", "[5, 6], [6, 4], [4, 4], [5, 6]"),
    "box as ranges": edited("center: [8, 8], size: [2, 2]", "y: [7, 9], x: [7, 9]"),
    "symbols": edited(SPEC, "spec: ◇[0,10] in(r1,café) ∧ □¬touches(r2,wall) ∧ □¬collision # so\n"),
    "literal block": edited("spec: >", "spec: |-  # the mission"),
    "merge": edited("r1: {start: [1, 1]}\n  r2: {", "r1: &a {start: [1, 1]}\n  r2: {<<: *a, "),
}


@pytest.mark.parametrize("saved", SAVED.values(), ids=SAVED)
def test_files_as_people_save_them_give_the_same_scenario(saved):
    assert parse(saved) == parse(CLEAN)
    assert parse(saved).digest == parse(CLEAN).digest


@pytest.mark.parametrize("name", ["no", "on", "null", "1", "1.0", "true", "倉庫", "a b"])
def test_a_regions_name_stays_text(name):
    assert parse(CLEAN.replace("café", name)).spec.operands[0].operand.region.name == name


def test_an_agents_keys_come_before_the_defaults_one_by_one():
    own = "radius: 0.1, privacy: {epsilon: 3}, gain: {velocity: 5}, start: [9, 1]"
    first, second = parse(edited("start: [9, 1]", own)).agents.values()
    assert (first.radius, first.privacy.epsilon, first.gain) == (0.5, 1, Gain(1, 2))
    assert (second.radius, second.privacy.epsilon, second.gain) == (0.1, 3, Gain(1, 5))
    assert second.privacy.delta == 1e-5


def test_an_agent_opts_out_of_reports_with_a_fixed_margin():
    text = edited("start: [9, 1]", "start: [9, 1], privacy: null")
    agents = parse(text.replace("probability: 0.9", "margin: 0.1")).agents
    assert agents["r1"].privacy and agents["r2"].privacy is None


MISTAKES = [
    ("step: 2", "stepp: 2", 2, "unknown key 'stepp'; did you mean 'step'"),
    ("step: 2", "step: 2\nstep: 3", 3, "'step' is repeated; it is first on line 2"),
    ("r2: {start", "r1: {start", 13, "'r1' is repeated"),
    ("radius", "raduis", 8, "did you mean 'radius'"),
    ("step: 2\n", "", 1, "lacks the key 'step'"),
    ("version: 1", "version: 2\nnovelty: 1", 1, "reads version 1, not version 2"),
    ("step: 2", "step: .nan", 2, "finite number"),
    ("step: 2", "step: NaN", 2, "finite number"),
    ("step: 2", "step: 0,5", 2, "finite number, not '0,5'"),
    ("step: 2", "step: 0", 2, "at least 0.001"),
    ("step: 2", "step: [2]", 2, "not a list"),
    ("step: 2", "step: 2\nperiod: 1.5", 3, "whole number"),
    ("[1, 1]", "[1, .inf]", 12, "finite number"),
    ("[1, 1]", "[1, 1, 0]", 12, "two numbers, not 3"),
    ("epsilon: 1", "epsilon: 0", 10, "epsilon must be above 0"),
    ("epsilon: 1", "epsilon: -1", 10, "epsilon must be above 0"),
    ("0.00001", "0", 10, "delta must be above 0"),
    ("0.00001", "0.5", 10, "delta must be below 0.5"),
    ("0.1}", "0.1, calibration: best}", 10, "analytic or classic"),
    ("  max_accel: 1\n", "", 11, "r1 lacks the key 'max_accel'"),
    ("x: [0, 10]", "x: [10, 0]", 3, "must increase"),
    ("size: [2, 2]", "size: [2, 0]", 5, "above 0"),
    ("size: [2, 2]", "x: [0, 1]", 5, "needs x and y, or"),
    ("[5, 6]]", "[5, 4.5], [5, 6]]", 6, "not convex; split it"),
    ("[5, 6]]", "[5, 4]]", 6, "not in a line"),
    ("[9, 1]", "[5, 3.8]", 13, "'r2' starts inside the obstacle 'wall'"),
    ("[9, 1]", "[1.5, 1]", 13, "'r2' starts in collision with 'r1'"),
    ("[9, 1]", "[11, 1]", 13, "outside the workspace"),
    *[("  r2:", f"  {name}:", 13, "ROS cannot use") for name in ("2r", "r-2", "r 2", "r__2", "é")],
    ("probability: 0.9", "probability: 1", 18, "below 1"),
    ("probability: 0.9", "probability: 0.9, margin: 1", 18, "guarantee must be"),
    ("0.9}", "0.9, between_steps: maybe}", 18, "true or false"),
    ("r2, wall", "r2, wal", 16, "did you mean 'wall'"),
    ("F[0,10]", "F[10,0]", 15, "reversed"),
    ("!collision", "!collision &", 17, "found the end"),
    ("!collision", "!collision # always", 17, "cannot hold a comment"),
    (SPEC, 'spec: "F[0,1] true\n  & what"\n', 15, "unknown word 'what'"),
    (SPEC, "spec: F[0,1] true\n\n  & what\n", 16, "unknown word 'what'"),
    (SPEC, "spec: F[0,1] in(r1, bay #2)\n", 14, "two names"),
    (SPEC, "spec: F[0: 1] true\n", 14, "must be in quotes"),
    (SPEC, "spec: [] !collision\n", 14, r"begins with '\[\]' must be in quotes"),
    (SPEC, "spec:\n", 14, "expected a formula"),
    *[
        (SPEC, f"{key}{formula}\n", line, "begins with '!' must be in quotes")
        for key, line in (("spec: ", 14), ("'spec' : ", 14), ("spec:  # a # b\n  ", 15))
        for formula in (
            "!in(r1, wall) U[0,5] in(r1, café)",
            "!collision & F[0,5] true",
            "!collision | F[0,5] true",
            "! in(r1, wall)",
            "!(in(r1,wall))",
            "!!collision",
            "!collision",
        )
    ],
    ("step: 2", "step: !!python/name:os.getcwd", 2, "begins with '!'"),
    ("step: 2", "step:\xa02", 3, "no-break space"),
    ("  radius", "\tradius", 8, "tab"),
    ("y: [0, 10]}", "y: [0, 10]", 4, "not valid YAML.*from line 3"),
    ("step: 2", "step: 2\x07", 2, "control character"),
    ("step: 2", 'step: "\\e[31m"', 2, re.escape("not '\\x1b[31m'")),
    ("step: 2", "step: &a [*a]", 2, "no finished anchor"),
    ("0.9}\n", "0.9}\n---\nstep: 1\n", 19, "single document"),
    (CLEAN, "# nothing\n", 1, "empty"),
    (CLEAN, "t,agent,x,y\n", 1, "must be a mapping"),
]


@pytest.mark.parametrize(("old", "new", "line", "cause"), MISTAKES, ids=lambda one: str(one)[:20])
def test_a_mistake_names_the_file_the_line_and_the_cause(old, new, line, cause):
    with pytest.raises(InputError, match=cause) as caught:
        parse(edited(old, new))
    assert str(caught.value).startswith(f"m.yaml:{line}: ")
    assert str(pickle.loads(pickle.dumps(caught.value))) == str(caught.value)


def test_a_legacy_code_page_is_not_guessed():
    with pytest.raises(InputError, match=r"m\.yaml:5: byte 0xe9 .* save the file as UTF-8"):
        parse(CLEAN.encode("cp1252"))


def test_theorem_one_needs_a_gain_that_bounds_the_error():
    text = edited("probability: 0.9", "bound: markov, gamma: 0.9, eta: 0.9")
    with pytest.raises(InputError, match=r"m\.yaml:8: no bisimulation"):
        parse(text.replace("radius: 0.5", "gain: {position: 0, velocity: 0}"))


def test_judging_a_run_needs_no_valid_starts():
    assert parse_scenario(edited("[9, 1]", "[1, 1]").encode(), check_starts=False).horizon == 10


def many(template, count):
    return "".join(template.format(index, index + 1) for index in range(count))


TOO_MUCH = {
    "the limit is 128": edited("agents:\n", "agents:\n" + many("  a{}:\n", limits.MAX_AGENTS)),
    "the limit is 2000": edited("regions:\n", "regions:\n" + many("  a{}:\n", limits.MAX_REGIONS)),
    "256 vertices": edited("[5, 6]]", "[5, 6], " * limits.MAX_VERTICES + "]"),
    "128 characters": CLEAN.replace("wall", "w" * 129),
    "horizon's limit": edited("F[0,10]", "F[0,1000000000]"),
    "1e\\+09": edited("[1, 1]", "[1, 1e300]"),
    "nested more than 16": edited("step: 2", "step: " + "[" * 17 + "]" * 17),
    "nest(ed|ing)": edited("step: 2", "step: " + "[" * 100_000),
    "more than 16 deep": "a0: &a0 []\n" + many("a{1}: &a{1} [*a{0}]\n", 100),
    "counting its aliases": "a0: &a0 {}\n"
    + many("a{1}: &a{1} {{<<: [" + "*a{0}, " * 99 + "]}}\n", 5),
    "200,000 values": f"a: &a {'x' * 100_000}\nb: [{'*a, ' * 1000}]\n",
    "larger than the limit": CLEAN + "#" * limits.MAX_SCENARIO_BYTES,
}


@pytest.mark.parametrize("cause", TOO_MUCH)
def test_limits_hold_also_through_aliases(cause, tmp_path):
    (tmp_path / "m.yaml").write_text(TOO_MUCH[cause], encoding="utf-8")
    with pytest.raises(InputError, match=cause):
        load_scenario(tmp_path / "m.yaml")


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("two_baxter", "did you mean 'two_baxters'"),
        ("missing.yaml", "missing.yaml: cannot read the file: No such"),
        (".", "Is a directory"),
        ("n" * 5000, "no such file"),
        ("nul\0.yaml", "cannot read the file"),
    ],
    ids=range(5),
)
def test_a_file_that_cannot_be_read(name, cause):
    with pytest.raises(InputError, match=cause):
        load_scenario(name)


PIECES = re.findall(r"[\w.]+|\s+|.", CLEAN)
NOISE = st.sampled_from(
    [
        *PIECES,
        *"!#&*?|>%@`'\"\\\t\u2028\ufeff",
        "<<: ",
        "- ",
        "---\n",
        "~",
        "1e9",
        "-1",
        "1e-320",
        "",
    ]
) | st.text(max_size=3)


@settings(max_examples=500, derandomize=True, deadline=None, database=None)
@given(st.dictionaries(st.integers(0, len(PIECES) - 1), NOISE, min_size=1, max_size=3))
def test_a_damaged_file_is_a_scenario_or_an_input_error(damage):
    text = "".join(damage.get(index, piece) for index, piece in enumerate(PIECES))
    try:
        scenario = parse(text)
    except InputError as error:
        assert error.file == "m.yaml"
        assert 1 <= error.line <= len(text.splitlines()) + 1
    else:
        assert "nan" not in repr(scenario)


@settings(max_examples=100, derandomize=True, deadline=None, database=None)
@given(st.binary(max_size=40))
def test_any_bytes_are_an_input_error(data):
    with pytest.raises(InputError):
        parse(data)

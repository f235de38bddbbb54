"""What `check` says that a certificate leaves out, and that a run says it again."""

import json
from pathlib import Path

import numpy as np
import pytest

from dpmtl.cli import main
from dpmtl.runs.warnings import scenario_warnings
from dpmtl_core import monitor
from dpmtl_core.scenario_file import load_scenario, parse_scenario, shipped_scenarios

CASES = Path(__file__).parent / "misleading"
MEASURED = ("radius: 0.3", "radius: 0.3\n    tracking_error: 0.1")


def warnings(name, *changes, **options):
    source = (CASES / f"{name}.yaml").read_text()
    for old, new in changes:
        assert old in source
        source = source.replace(old, new)
    return scenario_warnings(parse_scenario(source.encode()), **options)


@pytest.mark.parametrize(
    ("name", "words", "cure"),
    [
        ("brakes_into_wall", "for up to 2.4 m", ("warmup", "end_at_rest: true\nwarmup")),
        ("through_the_edge", "the 0.33 m between 'box'", ("y: [0, 3]", "y: [0, 3], walls: true")),
        ("through_the_edge", "is not a wall", ("[0.33, 3]", "[0.9, 3]")),
        ("through_the_edge", "is not a wall", ("[0.33, 3]", "[0, 2]")),
        ("no_tracking_error", "for ann, bob and cy", ("radius", "tracking_error: 0.1\n  radius")),
        ("sharp_turn", "0.19 m/s is assumed", ("radius", "velocity_error: 0.1, radius")),
        ("unused_obstacle", "mentions 'crate'", ("dock)", "dock) & G !touches(r1, crate)")),
        ("avoid_without_always", "write G (!touches(r1, crate))", ("& !", "& G !")),
        ("heading_in_degrees", "write 1.571", ("heading: 90", "heading: 6.28")),
    ],
)
def test_each_slip_gets_one_warning_which_its_cure_ends(name, words, cure):
    before = warnings(name)
    (warning,) = (one for one in before if words in one)
    assert warnings(name, cure) == [one for one in before if one != warning]


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (("start: [1, 3]", "start: [0.2, 3]"), "r1 starts partly outside"),
        (("center: [9, 3]", "center: [10.5, 3]"), "reach 'dock' only with part of its disc"),
        (("G !touches(r1, crate)", "G !touches(r1, crate) & r1.vx <= 1"), "'r1.vx <= 1' is judged"),
    ],
)
def test_other_forms_of_those_slips(change, words):
    assert words in " ".join(warnings("heading_in_degrees", change))


def test_a_run_that_did_reach_over_the_edge_says_so():
    sound = (MEASURED, ("heading: 90", "heading: 0"))
    assert warnings("heading_in_degrees", *sound) == []
    trace = {"r1": monitor.Path(np.arange(2.0), np.array([[1, 3, 0, 0], [1, 5.9, 0, 0]]))}
    (warning,) = warnings("heading_in_degrees", *sound, trace=trace)
    assert "in this run r1 reached 0.2 m outside" in warning


@pytest.mark.parametrize("name", shipped_scenarios())
def test_no_shipped_scenario_needs_a_warning(name):
    assert scenario_warnings(load_scenario(name)) == []


def test_a_bare_planning_problem_is_warned_of_once_it_runs_on_wheels():
    assert "no tracking_error" in " ".join(scenario_warnings(load_scenario("swap_8"), True))


def test_a_maps_warnings_are_among_them(tmp_path):
    (tmp_path / "map.pgm").write_bytes(b"P5 2 1 255 \xfe\xcd")  # free, and the grey of unknown
    (tmp_path / "map.yaml").write_text(
        "{image: map.pgm, resolution: 10, origin: [0, 0, 0], negate: 0, occupied_thresh: 0.65, "
        "free_thresh: 0.25}"
    )
    path = tmp_path / "mission.yaml"
    path.write_text((CASES / "unused_obstacle.yaml").read_text() + "map: map.yaml\n")
    scenario = load_scenario(path)
    assert scenario.map.warnings and set(scenario.map.warnings) < set(scenario_warnings(scenario))


@pytest.mark.slow
def test_a_run_repeats_the_warnings_of_check_wherever_it_gives_its_verdict(tmp_path, capsys):
    def output(command, *options):
        main([command, str(CASES / "brakes_into_wall.yaml"), *options])
        return " ".join(capsys.readouterr().out.split())

    (warning,) = json.loads(output("check", "--json"))["warnings"]
    assert f"Warning: {warning}" in output("check")
    assert f"Warning: {warning}" in output("verify", "--runs=1", "--seed=1")
    assert f"Warning: {warning}" in output("simulate", "--seed=1", f"--out={tmp_path}")
    assert json.loads((tmp_path / "summary.json").read_text())["warnings"] == [warning]
    assert f"Warning: {warning}" in (tmp_path / "report.html").read_text()


@pytest.mark.slow
def test_verify_fails_a_mission_that_often_does_not_start(capsys):
    words = ["verify", str(CASES / "often_no_start.yaml"), "--runs=10", "--seed=1"]
    assert main(words) == 1
    text = " ".join(capsys.readouterr().out.split())
    assert "does NOT start reliably" in text and "agree" not in text and "no MILP stage" in text

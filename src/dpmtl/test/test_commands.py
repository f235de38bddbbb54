"""`init`, `check`, `plan`, `simulate` and `monitor`: exit codes, words and JSON."""

import importlib.util
import json
import os
import re
import resource
import subprocess
import sys
import tomllib
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

from dpmtl import plan
from dpmtl.cli import COMMANDS, main
from dpmtl_core.scenario_file import load_scenario, scenario_path, shipped_scenarios

DASH = """\
version: 1
step: 1
workspace: {x: [-9, 9], y: [-9, 9]}
agents: {r1: {max_accel: 1}}
spec: F[0,4] r1.x >= 3.4 & G r1.y <= 1
guarantee: {margin: 0.1}
"""


@pytest.fixture
def dpmtl(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    Path("dash.yaml").write_text(DASH)

    def run(*words):
        code = main(words)
        out, err = capsys.readouterr()
        data = json.loads(out, parse_constant=pytest.fail) if "--json" in words else None
        return SimpleNamespace(code=code, out=" ".join(out.split()), err=err, data=data)

    return run


def write_trace(*rows):
    Path("run.csv").write_text("t,agent,x,y\n" + "".join(f"{t},r1,{x},{y}\n" for t, x, y in rows))


def in_a_process(*words, **options):
    command = [sys.executable, "-m", "dpmtl", *map(str, words)]
    return subprocess.run(command, stderr=subprocess.PIPE, text=True, check=False, **options)


def test_init_writes_a_valid_scenario_and_never_replaces_a_file(dpmtl):
    assert Path(dpmtl("init", "--json").data["schema"]).is_file()
    assert dpmtl("check", "mission.yaml").code == 0
    assert dpmtl("init", "new/c.yaml", "--from", "corridor").code == 0
    assert load_scenario("new/c.yaml") == load_scenario("corridor")
    refused = dpmtl("init", "dash.yaml")
    assert refused.code == 2 and "exists" in refused.err
    assert Path("dash.yaml").read_text() == DASH
    assert dpmtl("init", "dash.yaml/below.yaml").code == 2


def test_check_gives_the_papers_figures_and_the_limits_of_its_privacy(dpmtl):
    data = dpmtl("check", "paper", "--json").data
    assert data["horizon"] == 30
    assert data["margin"] == pytest.approx(1.549302)
    assert data["agents"]["r1"]["sigma"] == pytest.approx(0.995550)
    words = dpmtl("check", "paper").out
    for part in ("δ = 0.1 is weak", "does not hide the route", "γη for one plan: 0.9025"):
        assert part in words
    assert "weak" not in dpmtl("check", "two_baxters").out


def test_check_says_what_its_figures_do_not_cover(dpmtl):
    words = dpmtl("check", "starter").out
    for part in ("if the mission starts", "does not show that the mission can start"):
        assert part in words
    assert "on each report. ε and δ cover the noisy reports only" in words


def test_check_shows_the_margin_under_way_beside_its_peak(dpmtl):
    data = dpmtl("check", "starter", "--json").data
    peak, later = data["margin"], data["margin_under_way"]
    assert 0.12 < later == data["agents"]["r1"]["margin_under_way"] < peak / 2
    assert f"{peak:.4g} m at the peak, and {later:.4g} m once" in dpmtl("check", "starter").out


def test_check_without_privacy(dpmtl):
    data = dpmtl("check", "dash.yaml", "--json").data
    assert (data["margin"], data["certified"], data["agents"]["r1"]["sigma"]) == (0.1, None, None)
    assert "no reports are sent" in dpmtl("check", "dash.yaml").out


@pytest.mark.parametrize("name", shipped_scenarios())
def test_every_shipped_scenario_passes_check(dpmtl, name):
    assert dpmtl("check", name).code == 0


@pytest.mark.parametrize("command", ["check", "plan", "simulate"])
def test_a_mistake_that_only_the_margins_reveal_names_the_file(dpmtl, command):
    source = scenario_path("two_baxters").read_text()
    Path("stiff.yaml").write_text(source.replace("step: 4.0", "step: 99999"))
    result = dpmtl(command, "stiff.yaml")
    assert result.code == 2 and result.err.startswith("dpmtl: stiff.yaml: the closed loop")


def test_plan_finds_the_closed_form_optimum(dpmtl):
    """One push of u at step 0 carries the robot 3.5u by step 4, and it must go 3.4 + 0.1."""
    Path("dash.yaml").write_text(DASH.replace("max_accel: 1", "max_accel: 2"))
    result = dpmtl("plan", "dash.yaml", "--json", "--write-model", "dash.lp")
    assert (result.code, result.data["status"]) == (0, "optimal")
    assert result.data["cost"] == pytest.approx(1, abs=1e-3)
    assert result.data["lower_bound"] <= result.data["cost"]
    motion = result.data["agents"]["r1"]
    assert np.allclose(motion["inputs"], [[1, 0], [0, 0], [0, 0], [0, 0]], atol=1e-3)
    assert np.allclose(motion["states"][-1], [3.5, 0, 1, 0], atol=1e-2)
    assert "min" in Path("dash.lp").read_text()
    assert "OPTIMAL" in dpmtl("plan", "dash.yaml").out


def test_an_infeasible_mission_exits_with_1(dpmtl):
    Path("dash.yaml").write_text(DASH.replace("3.4", "8.5"))
    result = dpmtl("plan", "dash.yaml", "--json")
    assert (result.code, result.data["status"], result.data["agents"]) == (1, "infeasible", {})
    assert "r1.x >= 8.5" in dpmtl("plan", "dash.yaml").out
    assert "What to change" in result.data["explanation"]
    assert plan("dash.yaml").explanation == result.data["explanation"]
    result = dpmtl("simulate", "dash.yaml", "--out", "run")
    assert result.code == 1 and "NO PLAN" in result.out


def test_monitor_agrees_with_the_run_that_simulate_wrote(dpmtl):
    run = dpmtl("simulate", "starter", "--seed", "3", "--out", "run", "--json")
    assert (run.code, run.data["satisfied"], run.data["private"]) == (0, True, False)
    assert run.data == json.loads(Path("run/summary.json").read_text())
    assert Path("run/scenario.yaml").read_bytes() == scenario_path("starter").read_bytes()
    assert Path("run/trace.csv").read_text().count(",r1,") > 10 * load_scenario("starter").horizon
    judged = dpmtl("monitor", "run/scenario.yaml", "run/trace.csv", "--json")
    assert (judged.code, judged.data["robustness"]) == (0, run.data["robustness"])


@pytest.mark.slow
@pytest.mark.parametrize("name", ["warehouse", "corridor", "mixed_fleet"])
def test_the_missions_to_copy_hold_on_a_wheeled_base(dpmtl, name):
    options = ("--seed", "1", "--plant", "unicycle", "--time-limit", "120", "--json")
    run = dpmtl("simulate", name, *options)
    assert (run.code, run.data["guarantee_holds"], run.data["certified"]) == (0, True, 0.99)


@pytest.mark.slow
def test_every_solve_of_a_simulation_has_a_mixed_integer_program(dpmtl):
    run = dpmtl("simulate", "two_baxters", "--seed=1", "--time-limit=120", "--json")
    assert run.code == 0 and [one["step"] for one in run.data["solves"]] == [0, 10, 20]
    page = Path("runs/latest/report.html").read_text()
    for solve in run.data["solves"]:
        assert solve["milp"].keys() == {"binaries", "status", "seconds", "improved"}
        assert solve["milp"]["binaries"] > 0 and f"{solve['milp']['binaries']} binaries" in page


def test_monitor_says_which_conjunct_failed_and_when(dpmtl):
    write_trace((0, 0, 0), (1, 1, 0), (2.4, 2, 1), (2.5, 2, 1.25), (3, 3, 0), (4, 4, 0))
    result = dpmtl("monitor", "dash.yaml", "run.csv")
    assert result.code == 1
    failed = re.search(r"Failed at t = (\S+) s, by 0.25: G r1.y <= 1", result.out)
    assert 2.4 <= float(failed[1]) <= 2.5 and "r1.x" not in result.out


def test_monitor_refuses_a_short_trace_and_warns_of_a_sparse_one(dpmtl):
    write_trace((0, 0, 0), (3, 4, 0))
    result = dpmtl("monitor", "dash.yaml", "run.csv")
    assert result.code == 2 and "run.csv: the trace is too short to decide" in result.err
    write_trace((0, 0, 0), (4, 4, 0))
    assert "no rows between 0 s and 4 s" in dpmtl("monitor", "dash.yaml", "run.csv").out


@pytest.mark.parametrize(("constant", "code", "value"), [("true", 0, 1e308), ("false", 1, -1e308)])
def test_an_infinite_robustness_is_strict_json(dpmtl, constant, code, value):
    Path("dash.yaml").write_text(DASH.replace("r1.x >= 3.4 & G r1.y <= 1", constant))
    write_trace()
    result = dpmtl("monitor", "dash.yaml", "run.csv", "--json")
    assert (result.code, result.data["robustness"]) == (code, value)


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("check papr", "did you mean 'paper'"),
        ("check", "required: SCENARIO"),
        ("chek paper", "invalid choice"),
        ("plan dash.yaml --time-limit nan", "above 0"),
        ("plan dash.yaml --solver none", "none"),
        ("plan dash.yaml --write-model dash.yaml", ".mps or .lp"),
        ("simulate dash.yaml --seed -1", "0 or more"),
        ("simulate dash.yaml --out dash.yaml", "needs a folder"),
        ("monitor dash.yaml none.csv", "none.csv: cannot read"),
        ("monitor dash.yaml dash.yaml", "no header row"),
    ],
)
def test_bad_input_exits_with_2_and_one_message(dpmtl, words, cause):
    result = dpmtl(*words.split())
    assert (result.code, result.out, result.err.count("dpmtl: ")) == (2, "", 1)
    assert cause in result.err
    assert cause in dpmtl(*words.split(), "--json").data["error"]


@pytest.mark.parametrize("command", COMMANDS)
def test_every_command_has_help(command, capsys):
    with pytest.raises(SystemExit, match="0"):
        main([command, "--help"])
    assert "--json" in capsys.readouterr().out


def test_an_ascii_terminal_and_a_closed_pipe_give_no_traceback():
    ascii_only = os.environ | {"PYTHONIOENCODING": "ascii"}
    reading, writing = os.pipe()
    os.close(reading)
    result = in_a_process("check", "paper", stdout=writing, env=ascii_only)
    os.close(writing)
    assert (result.returncode, result.stderr) == (0, "")


def test_the_version_is_the_projects(capsys):
    project = tomllib.loads((Path(__file__).parents[3] / "pyproject.toml").read_text())["project"]
    with pytest.raises(SystemExit, match="0"):
        main(["--version"])
    assert capsys.readouterr().out == f"dpmtl {project['version']}\n"


@pytest.mark.parametrize("words", ["--version", "init --json", "chek --json"])
def test_a_full_standard_output_gives_one_message(words, tmp_path):
    with Path("/dev/full").open("w") as full:
        result = in_a_process(*words.split(), stdout=full, cwd=tmp_path)
    assert (result.returncode, result.stderr.count("dpmtl: ")) == (2, 1)
    assert "Traceback" not in result.stderr and "Exception" not in result.stderr
    assert ("cannot write to standard output" in result.stderr) == ("chek" not in words)


def test_out_of_memory_gives_one_message(dpmtl, monkeypatch):
    monkeypatch.setattr("dpmtl_cloud.margins.allowances", lambda *_: np.empty(2**58))
    result = dpmtl("check", "paper", "--json")
    assert result.code == 2 and result.err.startswith("dpmtl: out of memory")
    assert "out of memory" in result.data["error"]


def test_init_on_a_full_disk_leaves_nothing_in_the_way_of_a_second_try(dpmtl):
    def no_room():
        resource.setrlimit(resource.RLIMIT_FSIZE, (100, 100))

    result = in_a_process(
        "init", preexec_fn=no_room, env=os.environ | {"PYTHONDONTWRITEBYTECODE": "1"}
    )
    assert result.returncode == 2 and "mission.yaml: cannot write the file" in result.stderr
    assert dpmtl("init").code == 0


def test_init_copies_a_mission_with_its_map_or_not_at_all(dpmtl, monkeypatch, tmp_path):
    Path("floor.pgm").write_bytes(b"P5 2 1 255 \xfe\x00")
    Path("floor.yaml").write_text(
        "{image: floor.pgm, resolution: 18, origin: [-9, -9, 0], negate: 0, occupied_thresh: 0.65, "
        "free_thresh: 0.196}"
    )
    Path("starter.yaml").write_text(f"{DASH}map: floor.yaml\n")
    monkeypatch.setattr("dpmtl.cli.init.SHIPPED", tmp_path)
    assert dpmtl("init", "new/a.yaml").code == 0
    assert load_scenario("new/a.yaml") == load_scenario("starter.yaml")
    Path("new/b.map.pgm").write_text("mine")
    assert dpmtl("init", "new/b.yaml").code == 2
    assert [path.read_text() for path in Path("new").glob("b.*")] == ["mine"]


@pytest.mark.skipif(bool(importlib.util.find_spec("rclpy")), reason="needs a Python without ROS")
def test_without_ros_up_says_what_it_needs_and_the_rest_works(tmp_path):
    result = in_a_process("up", "two_baxters", cwd=tmp_path)
    assert result.returncode == 2 and "ROS 2" in result.stderr and "make setup" in result.stderr
    for words in (["verify", "starter", "--runs", "2", "--seed", "1"], ["tradeoff", "starter"]):
        result = in_a_process(*words, "--json", cwd=tmp_path, stdout=subprocess.PIPE)
        assert result.returncode == 0 and json.loads(result.stdout), result.stderr

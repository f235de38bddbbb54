import json
import os
import re
import signal
import subprocess
from pathlib import Path

import pytest

from dpmtl.cli import main
from dpmtl.runs.claim import claim_folder
from dpmtl_core.errors import InputError
from dpmtl_core.scenario_file import load_scenario
from dpmtl_ros import installed
from dpmtl_ros.processes import Role
from dpmtl_sim.graph import Run, processes, up
from dpmtl_sim.graph.domains import Domains, claim_domains
from dpmtl_sim.recorder.journal import Journal

QUICKLY = ["--speed", "10", "--time-limit", "60"]
FILES = {
    "summary.json",
    "trace.csv",
    "public.jsonl",
    "scenario.yaml",
    "paths.png",
    "report.html",
    "logs",
}


def kept(out):
    """The summary of a run that was cut short, once its folder is seen to be whole."""
    assert {path.name for path in out.iterdir()} == FILES
    summary = json.loads((out / "summary.json").read_text())
    assert not summary["satisfied"]
    assert len((out / "trace.csv").read_text().splitlines()) > 50
    return summary


def read_until_under_way(stream):
    """Any milestone but the first will do: a recorder that connects late skips some."""
    assert any(re.search(r"t = [1-9]", line) for line in stream), "it never got under way"


@pytest.mark.ros
def test_two_baxters_hold_their_mission_over_ros(shell, domain_flags, tmp_path, capsys):
    out, options = tmp_path / "a run", ["--json", "--speed=50", "--time-limit=8"]
    command = shell.dpmtl("up", "two_baxters", "--out", out, *options, *domain_flags)
    summary = json.loads(command.communicate()[0])
    assert command.returncode == 0, summary
    assert summary["satisfied"] and summary["private"] and summary["guarantee_holds"]
    assert summary["contacts"] == [] and summary["clearance"] > 0
    assert summary["tracking"].keys() == {"r1", "r2"}
    assert all(0 < one["error"] < one["allowed"] for one in summary["tracking"].values())
    assert {path.name for path in out.iterdir()} == FILES
    assert shell.survivors() == []
    assert main(["monitor", "two_baxters", str(out / "trace.csv"), "--json"]) == 0
    judged = json.loads(capsys.readouterr().out)
    assert judged["robustness"] == pytest.approx(summary["robustness"], abs=1e-4)


@pytest.mark.ros
@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGKILL], ids=lambda one: one.name)
def test_an_interrupted_run_is_kept_and_leaves_nothing_behind(
    number, shell, domain_flags, one_robot, tmp_path, wait_until, monkeypatch
):
    out, temporary = tmp_path / "run", tmp_path / "tmp"
    temporary.mkdir()
    monkeypatch.setenv("TMPDIR", str(temporary))
    (out / "logs").mkdir(parents=True)
    for name in ("logs/agent_gone.log", "run_20250101_000000_abcdef.journal"):  # a killed run's
        (out / name).touch()
    words = ["up", one_robot, "--out", out, *QUICKLY, *domain_flags]
    with shell.dpmtl(*words, stderr=subprocess.PIPE) as command:
        read_until_under_way(command.stderr)
        assert len(shell.survivors()) > 5 and list(temporary.glob("dpmtl-*"))
        assert main(["simulate", str(one_robot), "--out", str(out)]) == 2
        os.killpg(command.pid, number)
        said = command.stderr.read()
    if number == signal.SIGINT:
        assert (command.returncode, shell.survivors()) == (130, [])
        assert kept(out)["interruption"] == "Ctrl-C" and "INTERRUPTED" in said
    else:
        wait_until(lambda: not shell.survivors())
        assert kept(out)["interruption"]
    assert not list(temporary.glob("dpmtl-*"))
    assert not (out / "logs" / "agent_gone.log").exists()


@pytest.mark.ros
def test_a_restarted_recorder_goes_on_and_a_killed_one_loses_nothing(
    new_run, one_robot, wait_until
):
    run = new_run(load_scenario(one_robot), speed=10.0)

    def recorded():
        record, _ = Journal(run.out, run.mission).replay(run.scenario, run.simulator)
        return sum(len(path.times) for path in record.trace().values())

    with up.supervise(run) as supervisor:
        wait_until(lambda: recorded() > 50)
        supervisor.kill("recorder")
        before = recorded()
        supervisor.start("recorder")
        wait_until(lambda: recorded() > before)
        os.kill(supervisor.pid("recorder"), signal.SIGKILL)
        summary = up.finish(run, supervisor)
    assert summary == kept(run.out)
    assert summary["interruption"] == "the process recorder died (Killed)"


@pytest.mark.ros
def test_a_node_that_fails_is_reported_in_its_own_words(new_run, one_robot):
    run = new_run(load_scenario(one_robot), overrides={Role.HUB: {"agent": "nobody"}})
    with up.supervise(run) as supervisor:
        summary = up.finish(run, supervisor)
    assert not summary["satisfied"]
    assert "hub_nobody ended with exit code 2" in summary["interruption"]
    assert "unknown agent 'nobody'" in summary["interruption"]


@pytest.mark.parametrize(
    ("words", "complaint"),
    [
        (["two_baxters", "--public-domain=57", "--private-domain=57"], "--allow-same-domain"),
        (["two_baxters", "--public-domain=233"], "from 0 to 232"),
        (["two_baxters", "--profile=turtlebot3_burger"], "lower max_speed"),
        (["paper"], "lower max_accel"),
    ],
)
def test_up_refuses_before_anything_starts(words, complaint, ros, tmp_path, capsys):
    assert main(["up", *words, "--out", str(tmp_path / "run")]) == 2
    assert complaint in capsys.readouterr().err
    assert not (tmp_path / "run").exists()


def test_up_takes_no_folder_from_another_run(ros, tmp_path, capsys):
    with claim_folder(tmp_path):
        assert main(["up", "two_baxters", "--out", str(tmp_path)]) == 2
    assert "another run is writing" in capsys.readouterr().err
    assert list(tmp_path.iterdir()) == []


def test_up_names_what_is_not_installed(monkeypatch, tmp_path, capsys):
    monkeypatch.setattr(installed, "find_spec", lambda name: None if name == "mujoco" else object())
    assert main(["up", "two_baxters", "--out", str(tmp_path)]) == 2
    said = capsys.readouterr().err
    assert "pip install mujoco" in said and "make setup" in said and "Jazzy" not in said


def test_simultaneous_runs_never_share_a_domain():
    with claim_domains() as first, claim_domains() as second:
        assert len({first.public, first.private, second.public, second.private}) == 4
        with pytest.raises(InputError, match="another run"), claim_domains(first.private):
            pass
    with claim_domains(first.public, first.public, allow_same=True) as same:
        assert same == Domains(first.public, first.public)


def test_public_processes_are_told_nothing_private(tmp_path):
    run = Run(load_scenario("two_baxters"), Path("out"), tmp_path, Domains(50, 51), seed=3)
    graph = {process.name: process for process in processes(run)}
    public = {name for name, process in graph.items() if process.domain == "50"}
    assert public == {"cloud", "hub_r1", "hub_r2"}
    assert graph.keys() - public == {"simulator", "recorder", "agent_r1", "agent_r2"}
    told = {parameter for name in public for parameter in graph[name].parameters}
    assert told == {"scenario", "mission", "public_domain", "agent", "autostart"}
    assert Run(run.scenario, run.out, tmp_path, run.domains).mission != run.mission


def test_the_nodes_copy_of_a_scenario_brings_its_map(one_robot, tmp_path):
    image, settings = tmp_path / "room.pgm", tmp_path / "room.yaml"
    image.write_bytes(b"P5 8 4 255 " + bytes([0] + [254] * 31))
    settings.write_text(
        "{image: room.pgm, resolution: 1, origin: [-2, -2, 0], negate: 0, occupied_thresh: 0.65,"
        " free_thresh: 0.1}"
    )
    one_robot.write_text(f"{one_robot.read_text()}map: room.yaml")
    with up.scratch_folder() as scratch:
        run = Run(load_scenario(one_robot), Path("out"), scratch, Domains(50, 51))
        image.unlink()
        assert load_scenario(run.scenario_file).digest == run.scenario.digest

"""Runs that share a folder, one after the other or at once, and a run that is interrupted."""

import json
import signal
from pathlib import Path

import pytest

import dpmtl
from dpmtl.cli import main
from dpmtl.loop import ClosedLoop
from dpmtl.runs import folder
from dpmtl.runs.claim import DEFAULT_FOLDER, claim_folder, join_folder
from dpmtl.runs.record import RunRecord
from dpmtl_core.errors import InputError

MISSION = """
version: 1
step: 1
warmup: 1
workspace: {x: [0, 4], y: [0, 4]}
agents: {r1: {start: [1, 1], max_accel: 1}}
spec: F[0,4] r1.x >= 2
guarantee: {margin: 0.1}
"""
MAP = """
{image: room.pgm, resolution: 1, origin: [0, 0, 0], negate: 0, occupied_thresh: 0.65,
 free_thresh: 0.1}
"""
pytestmark = pytest.mark.slow
FILES = {"paths.png", "public.jsonl", "report.html", "scenario.yaml", "summary.json", "trace.csv"}


@pytest.fixture(autouse=True)
def mission(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("mission.yaml").write_text(MISSION)


def names(out):
    return {str(path.relative_to(out)) for path in out.rglob("*")}


def summary(out=DEFAULT_FOLDER):
    return json.loads((out / "summary.json").read_text())


def save(scenario="mission.yaml", out=DEFAULT_FOLDER):
    return folder.write_run_folder(RunRecord(dpmtl.load_scenario(scenario), "mujoco"), out)


def test_simultaneous_runs_each_get_a_default_folder(capsys):
    said = []
    with claim_folder(DEFAULT_FOLDER), claim_folder(DEFAULT_FOLDER, said.append) as second:
        assert main(["simulate", "mission.yaml"]) == 0
    assert said == ["Another run is writing runs/latest, so this one writes runs/latest-2."]
    assert "runs/latest-3/report.html" in capsys.readouterr().out
    assert (names(DEFAULT_FOLDER), names(second)) == (set(), set())
    assert names(Path("runs/latest-3")) == FILES


@pytest.mark.parametrize("hold", [claim_folder, join_folder])
def test_a_named_folder_in_use_is_refused(hold, capsys):
    with hold(Path("mine")), hold(DEFAULT_FOLDER):
        assert main(["simulate", "mission.yaml", "--out", "mine"]) == 2
        with pytest.raises(InputError, match="another run is writing"):
            save()
    assert "mine: another run is writing" in capsys.readouterr().err
    assert names(Path("mine")) == names(DEFAULT_FOLDER) == set()


def test_a_run_says_that_it_replaces_another_and_leaves_none_of_its_files(capsys):
    save()
    (DEFAULT_FOLDER / "logs").mkdir()
    for name in ("logs/cloud.log", "logs/agent_r7.log", "run_20250101_000000_abcdef.journal"):
        (DEFAULT_FOLDER / name).touch()
    assert main(["simulate", "mission.yaml"]) == 0
    assert "replaces the earlier one in runs/latest" in capsys.readouterr().err
    assert names(DEFAULT_FOLDER) == FILES


def test_a_users_own_logs_stay():
    own = {"logs/app.log", "books.journal", "scenario.map.png"}
    (DEFAULT_FOLDER / "logs").mkdir(parents=True)
    for name in own:
        (DEFAULT_FOLDER / name).touch()
    save()
    (DEFAULT_FOLDER / "logs" / "cloud.log").touch()
    save()
    assert names(DEFAULT_FOLDER) == FILES | own | {"logs"}


def test_a_map_is_kept_with_its_run_and_goes_with_it():
    Path("room.pgm").write_bytes(b"P5 4 4 255 " + bytes([0] + [254] * 15))
    Path("room.yaml").write_text(MAP)
    Path("mapped.yaml").write_text(f"{MISSION}map: room.yaml")
    digest = dpmtl.load_scenario("mapped.yaml").digest
    Path("mine").mkdir()
    Path("mine/scenario.map.pgm").touch()
    with pytest.raises(InputError, match=r"would replace scenario\.map\.pgm"):
        save("mapped.yaml", Path("mine"))
    save("mapped.yaml")
    Path("room.pgm").unlink()
    copy = DEFAULT_FOLDER / "scenario.yaml"
    assert names(DEFAULT_FOLDER) == FILES | set(save(copy)["map_files"])
    assert dpmtl.load_scenario(copy).digest == digest
    save()
    assert names(DEFAULT_FOLDER) == FILES


@pytest.mark.parametrize(
    ("number", "reason"), [(signal.SIGINT, "Ctrl-C"), (signal.SIGTERM, "SIGTERM")]
)
def test_an_interrupted_simulation_is_kept_whatever_is_pressed_next(
    number, reason, monkeypatch, capsys
):
    tick, draw = ClosedLoop.tick, folder.paths_png

    def tick_until_halfway(loop):
        start = loop.record.start_time
        if start is not None and loop.now > start + 2:
            signal.raise_signal(number)
        tick(loop)

    def draw_under_another_signal(*arguments):
        signal.raise_signal(signal.SIGINT)
        return draw(*arguments)

    monkeypatch.setattr(ClosedLoop, "tick", tick_until_halfway)
    monkeypatch.setattr(folder, "paths_png", draw_under_another_signal)
    assert main(["simulate", "mission.yaml", "--json"]) == 130
    said = capsys.readouterr()
    assert "INTERRUPTED" in said.err and "error" in json.loads(said.out)
    assert names(DEFAULT_FOLDER) == FILES
    assert (summary()["interruption"], summary()["satisfied"]) == (reason, False)
    last_row = (DEFAULT_FOLDER / "trace.csv").read_text().splitlines()[-1]
    assert float(last_row.split(",")[0]) == pytest.approx(2, abs=0.2)

"""What users stored with a release opens whole. The files in stored/ are from commit 64f14b6."""

import json
import shutil
from pathlib import Path

import pytest

import dpmtl
from dpmtl.cli import main
from dpmtl_agent.budget import Budget
from dpmtl_agent.ledger import FileLedger
from dpmtl_core.privacy import Privacy

STORED = Path(__file__).parent / "stored"
RUN = STORED / "run"


def test_the_stored_run_gets_the_verdict_that_it_had():
    summary = json.loads((RUN / "summary.json").read_text())
    verdict = dpmtl.monitor(RUN / "scenario.yaml", RUN / "trace.csv")
    assert verdict.satisfied and summary["satisfied"]
    assert [one.text for one in verdict.conjuncts] == [one["text"] for one in summary["conjuncts"]]
    assert verdict.robustness == pytest.approx(summary["robustness"], abs=1e-3)


@pytest.mark.slow
def test_a_new_run_may_replace_the_stored_one(tmp_path):
    out = shutil.copytree(RUN, tmp_path / "run")
    assert main(["simulate", str(out / "scenario.yaml"), "--seed=2", f"--out={out}"]) == 0
    assert json.loads((out / "summary.json").read_text())["seed"] == 2
    assert (out / "scenario.yaml").read_bytes() == (STORED / "mission.yaml").read_bytes()


def test_the_stored_ledger_still_bars_a_second_release(tmp_path):
    """This also holds the scenario's digest, which the ledger's first line names."""
    folder = shutil.copytree(STORED / "ledger", tmp_path / "ledger")
    _, *entries = map(json.loads, (folder / "first.next.jsonl").read_text().splitlines())
    digest = dpmtl.load_scenario(STORED / "mission.yaml").digest
    ledger = FileLedger(folder, "first", "next", digest)
    ledger.close()
    assert ledger.started and ledger.latest == entries[-1]["step"] == 2
    assert [one.output.tolist() for one in ledger.standing.values()] == [
        entry["output"] for entry in entries[:3]
    ]


def test_the_stored_ledger_counts_towards_its_robots_total(tmp_path):
    folder = shutil.copytree(STORED / "ledger", tmp_path / "ledger")
    ledger = FileLedger(folder, "second", "next", "a digest", Budget(Privacy(1, 1e-5, 0.05)))
    ledger.close()
    assert (ledger.total.missions, round(ledger.total.epsilon, 2)) == (2, 1.47)

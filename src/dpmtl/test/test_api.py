"""The Python API, and every Python example in the documentation."""

import re
from pathlib import Path
from types import MappingProxyType

import numpy as np
import pytest

import dpmtl
from dpmtl.cli import main

ROOT = Path(__file__).parents[3]
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted(ROOT.glob("docs/*.md"))]
KEYS = {
    "step": 1,
    "workspace": {"x": (-5, 5), "y": np.array([-5.0, 5.0])},
    "regions": MappingProxyType({"no": {"center": [3, 0], "size": [2, 2]}}),
    "agents": {"r1": {"max_accel": np.float32(1)}},
    "spec": "!r1.y >= 1 U[0,5] in(r1, no)",
    "guarantee": {"margin": 1e-1},
}


def blocks(page, language):
    pattern = rf"^```{language}\n(.*?)^```"
    return re.findall(pattern, page.read_text(encoding="utf-8"), re.DOTALL | re.MULTILINE)


@pytest.mark.slow
@pytest.mark.parametrize("page", [p for p in PAGES if blocks(p, "python")], ids=lambda p: p.name)
def test_the_examples_of_a_page_run_in_order(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {"__name__": "__main__"}
    for number, example in enumerate(blocks(page, "python"), 1):
        exec(compile(example, f"{page.name}, example {number}", "exec"), names)


def test_the_whole_scenarios_in_the_documentation_are_valid(tmp_path):
    whole = [text for page in PAGES for text in blocks(page, "yaml") if "version: 1" in text]
    assert whole
    assert main(["init", str(tmp_path / "office.yaml"), "--from", "office"]) == 0  # for its map
    for text in whole:
        (tmp_path / "example.yaml").write_text(text, encoding="utf-8")
        assert dpmtl.load_scenario(tmp_path / "example.yaml").horizon > 0


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_files(page):
    targets = re.findall(r"\]\((?!https?:)([\w./-]+)[)#]", page.read_text(encoding="utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_a_built_scenario_is_the_file_that_it_spells(tmp_path):
    built = dpmtl.build_scenario("mine", **KEYS)
    (tmp_path / "saved.yaml").write_bytes(built.source)
    assert dpmtl.load_scenario(tmp_path / "saved.yaml") == built
    assert (built.name, built.horizon, list(built.regions)) == ("mine", 5, ["no"])


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"stepp": 1}, "unknown key 'stepp'; did you mean 'step'"),
        ({"step": float("nan")}, "step must be a finite number"),
        ({"step": object()}, "not object"),
        ({"agents": {"r1": {"max_accel": -1}}}, "above 0, not -1\n  r1: "),
        ({"spec": "F[0,1] in(r1, yes)"}, r"unknown region 'yes'.*\n.*\n +\^"),
    ],
)
def test_a_built_scenario_is_validated_as_a_file_is(change, message):
    with pytest.raises(dpmtl.InputError, match=message):
        dpmtl.build_scenario(**KEYS | change)


def test_plan_simulate_and_monitor_agree(tmp_path):
    scenario = dpmtl.build_scenario(**KEYS)
    result = dpmtl.plan(scenario)
    assert result.status == dpmtl.Status.OPTIMAL
    assert result.cost == pytest.approx(2.1 / 4.5, abs=1e-3)
    planned = np.column_stack([np.arange(6), result.motions["r1"].states])
    assert dpmtl.monitor(scenario, {"r1": planned}).robustness == pytest.approx(0.1, abs=1e-3)
    run = dpmtl.simulate(scenario)
    assert run.satisfied and "no reports are sent" in str(run)
    run.save(str(tmp_path))
    from_files = dpmtl.monitor(tmp_path / "scenario.yaml", tmp_path / "trace.csv")
    assert from_files == dpmtl.monitor(scenario, run.trace) == run.verdict


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: dpmtl.plan("starter", time_limit=0), "time_limit"),
        (lambda: dpmtl.simulate("starter", seed=-1), "seed"),
        (lambda: dpmtl.simulate("starter", plant="unicyle"), "did you mean 'unicycle'"),
        (lambda: dpmtl.monitor("starter", {"r1": [[0, 1, 2]]}), "five finite numbers"),
        (lambda: dpmtl.monitor("starter", {"r1": [[0] * 5]}), "too short"),
    ],
)
def test_bad_arguments_raise_input_errors(call, cause):
    with pytest.raises(dpmtl.InputError, match=cause):
        call()

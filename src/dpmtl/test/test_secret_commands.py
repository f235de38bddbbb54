"""Alternatives and `--secret` in each command, in the run folder and in the Python API."""

import json
import re
from pathlib import Path

import numpy as np
import pytest
from scipy.stats import norm

import dpmtl
from dpmtl.cli import main
from dpmtl.runs.secrecy import best_guess
from dpmtl_cloud.margins import first_margins
from dpmtl_cloud.missions import first_problem
from dpmtl_cloud.planner import plan
from dpmtl_cloud.problem import Settings
from dpmtl_core.alternatives import chosen, expanded
from dpmtl_core.monitor import Path as Motion
from dpmtl_core.monitor import judge
from dpmtl_core.scenario_file import SHIPPED

FORK = """\
version: 1
step: 2
period: 4
workspace: {x: [-9, 9], y: [-9, 9]}
regions: {west: {x: [-5, -3], y: [-1, 1]}, east: {x: [3, 5], y: [-1, 1]}}
agents:
  r1:
    max_accel: 1
    start_sigma: 0.05
    process_noise: 0.01
    privacy: {epsilon: 1, delta: 1.0e-5, adjacency: 0.05}
    alternatives:
      left: {spec: "F[0,6] in(r1, west)"}
      "<b>right": {spec: "F[0,8] in(r1, east)", start: [0, 3]}
spec: G r1.y >= -2
guarantee: {probability: 0.99}
"""
RIGHT = "--secret=r1=<b>right"


@pytest.fixture
def command(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    Path("fork.yaml").write_text(FORK)

    def run(*words):
        code = main([*words, "--json"])
        return code, json.loads(capsys.readouterr().out)

    return run


def test_plan_gives_a_path_for_each_alternative(command):
    code, data = command("plan", "fork.yaml", "--time-limit=2")
    left, right = data["agents"]["r1"]["alternatives"].values()
    assert code == 0 and len(left["inputs"]) == len(right["inputs"]) == 8
    assert (left["states"][0], right["states"][0]) == ([0, 0, 0, 0], [0, 3, 0, 0])
    assert left["states"][6][0] < -3 and right["states"][8][0] > 3
    checked = command("check", "fork.yaml")[1]
    assert checked["agents"]["r1"]["alternatives"] == ["left", "<b>right"]


@pytest.mark.slow
def test_two_runs_differ_in_all_but_their_public_record(command):
    for out, secret in (("a", "--secret=r1=left"), ("b", RIGHT)):
        code, summary = command("simulate", "fork.yaml", "--seed=4", secret, f"--out={out}")
        assert code == 0 and summary["agents"]["r1"]["secret"] == secret.split("=")[-1]
        assert summary["agents"]["r1"]["secrecy"]["best_guess"] == 0.5
        assert [one["step"] for one in summary["solves"]] == [0, 4]
    text = Path("b/public.jsonl").read_text()
    assert text == Path("a/public.jsonl").read_text() and "right" not in text
    messages = [json.loads(line, parse_constant=pytest.fail) for line in text.splitlines()]
    kinds = {"NoisyOutput", "StateEstimate", "InputPlan", "AgentStatus", "MissionStatus"}
    assert {one["type"] for one in messages} == kinds
    last = [one for one in messages if one["type"] == "NoisyOutput"][-1]
    assert last["step"] == 8 and last["output"][0] < -2  # while the robot is at x > 3

    page = Path("b/report.html").read_text()
    for words in ("What happened", "What the cloud saw", "&#x27;&lt;b&gt;right&#x27;", "50%"):
        assert words in page
    assert "<b>right" not in page and re.search(r"secrecy cost \d+% more", page)

    judged = ("monitor", "b/scenario.yaml", "b/trace.csv")
    code, verdict = command(*judged, RIGHT)
    assert (code, verdict["robustness"], verdict["warnings"]) == (0, summary["robustness"], [])
    code, verdict = command(*judged, "--secret=r1=left")
    assert code == 1 and "from its start in the scenario" in verdict["warnings"][0]
    code, refusal = command(*judged)
    assert code == 2 and "'r1' needs its secret" in refusal["error"]


@pytest.mark.parametrize("name", ["simulate", "verify", "up"])
def test_a_bad_secret_is_refused_before_anything_is_written(command, name):
    if name == "up":
        pytest.importorskip("dpmtl_sim")
    code, refusal = command(name, "fork.yaml", "--secret=r1=lift")
    assert code == 2 and "did you mean 'left'" in refusal["error"]
    assert not Path("runs").exists()


@pytest.mark.slow
def test_verify_draws_secrets_and_judges_each_run_on_its_own(command):
    code, data = command("verify", "fork.yaml", "--runs=12", "--seed=1", "--jobs=1")
    assert (code, data["satisfied"]) == (0, 12)


@pytest.mark.slow
def test_the_python_api_takes_secrets(command):
    run = dpmtl.simulate("fork.yaml", secrets={"r1": "left"}, time_limit=1)
    assert run.satisfied and run.secrets == {"r1": "left"} and run.summary["private"]
    assert dpmtl.monitor("fork.yaml", run.trace, secrets=run.secrets).satisfied
    for bad in (None, "r1=left", {"r1": 0}):
        with pytest.raises(dpmtl.InputError):
            dpmtl.monitor("fork.yaml", run.trace, secrets=bad)


@pytest.mark.slow
def test_a_robot_may_send_no_reports_under_a_probability(command):
    Path("mute.yaml").write_text(re.sub("privacy: .*", "privacy: null", FORK))
    code, summary = command("simulate", "mute.yaml", RIGHT, "--time-limit=1")
    assert (code, summary["certified"], summary["agents"]["r1"]["reports"]) == (0, 0.99, 0)
    assert "NoisyOutput" not in Path("runs/latest/public.jsonl").read_text()
    assert command("verify", "mute.yaml", "--runs=10", "--seed=1")[1]["satisfied"] == 10
    code, refusal = command("tradeoff", "mute.yaml")
    assert code == 2 and "no robot sends reports" in refusal["error"]


def test_the_best_guess_is_that_of_the_likelihood_ratio_test():
    random, difference, sigma = np.random.default_rng(0), np.array([0.1, -0.2, 0.05]), 0.3
    heard = difference + random.normal(0, sigma, (200_000, 3))
    right = norm.logpdf(heard, difference, sigma).sum(1) > norm.logpdf(heard, 0, sigma).sum(1)
    assert best_guess(difference, sigma) == pytest.approx(right.mean(), abs=0.004)


@pytest.mark.parametrize("guarantee", ["probability: 0.99", "bound: markov, gamma: 0.9, eta: 0.9"])
def test_alternatives_do_not_widen_a_margin(command, guarantee):
    Path("fork.yaml").write_text(FORK.replace("probability: 0.99", guarantee))
    scenario = dpmtl.load_scenario("fork.yaml")
    openly = first_margins(chosen(scenario, {"r1": "left"}))["r1"]
    for radii in (*first_margins(scenario).values(), *first_margins(expanded(scenario)).values()):
        assert np.array_equal(radii, openly)


ROOMS = {
    **{"post": (2.2, 2.6), "legal": (6.4, 2.2), "copy": (9.8, 2.4), "stock": (13.3, 2.4)},
    **{"clinic": (16.6, 2.2), "desk": (3, 8.5), "lab": (6.5, 8.3), "board": (11.1, 8.9)},
}


def five_couriers():
    """Each leaves its place in the office's corridor for one of four rooms, and comes back."""
    agents, rooms = {}, list(ROOMS)
    for index in range(5):
        tasks = {
            room: {"spec": f"F[0,50] G[0,1] in(r{index}, {room})"}
            for room in (rooms[(3 * index + k) % 8] for k in range(4))
        }
        agents[f"r{index}"] = {"start": [1.5 + 3.6 * index, 5.4], "alternatives": tasks}
    regions = {room: {"center": at, "radius": 0.7} for room, at in ROOMS.items()}
    regions |= {f"home_{n}": {"center": one["start"], "radius": 0.5} for n, one in agents.items()}
    office = dpmtl.load_scenario("office").agents["r1"]
    keys = ("radius", "max_accel", "max_speed", "start_sigma", "process_noise", "tracking_error")
    return dpmtl.build_scenario(
        step=2,
        warmup=4,
        end_at_rest=True,
        map=SHIPPED / "maps" / "office.yaml",
        regions=regions,
        defaults={key: getattr(office, key) for key in keys} | {"privacy": vars(office.privacy)},
        agents=agents,
        spec=" & ".join([*(f"G[80,80] in({n}, home_{n})" for n in agents), "G !collision"]),
        guarantee={"probability": 0.99},
    )


@pytest.mark.slow
def test_five_robots_with_four_alternatives_get_a_plan_on_a_map():
    scenario = five_couriers()
    result = plan(first_problem(scenario), Settings(120, quick=True))
    assert len(result.motions) == 20, result.explanation
    seconds, paths = np.linspace(0, 2, 11)[:-1, None, None], {}
    for body, motion in result.motions.items():
        states, inputs = motion.states[:-1], motion.inputs
        places = states[:, :2] + (states[:, 2:] + inputs * seconds / 2) * seconds
        rows = np.vstack([places.swapaxes(0, 1).reshape(-1, 2), motion.states[-1, :2]])
        paths[body] = Motion(np.linspace(0, 160, len(rows)), np.pad(rows, ((0, 0), (0, 2))))
    random = np.random.default_rng(0)
    for _ in range(6):
        bodies = {name: random.choice(one.bodies) for name, one in scenario.agents.items()}
        true = chosen(scenario, {name: str(one).split("/")[1] for name, one in bodies.items()})
        assert judge(true, {name: paths[body] for name, body in bodies.items()}).satisfied

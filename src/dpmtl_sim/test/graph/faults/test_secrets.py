"""Secrets on MuJoCo, with the real nodes and the real noise, judged from the run folder alone."""

import json
from itertools import combinations

import numpy as np
import pytest
from scipy import stats
from scipy.linalg import expm

from dpmtl_core.messages import NoisyOutput
from dpmtl_core.monitor import Path
from dpmtl_core.scenario_file import load_scenario, parse_scenario
from dpmtl_ros.processes import Process, Role
from dpmtl_sim.graph import Run, processes, up
from dpmtl_sim.graph.supervisor import Supervisor

pytestmark = pytest.mark.ros

# r1's start, heading and goal are secret. r2 has a secret too, and sends no reports.
TWO_WAYS = parse_scenario(b"""
version: 1
step: 4.0
period: 4
warmup: 1
end_at_rest: true
workspace: {x: [-5, 5], y: [-5, 5], walls: true}
regions:
  north: {center: [0, 3], size: [1.4, 1.4]}
  south: {center: [0, -3], size: [1.4, 1.4]}
defaults:
  radius: 0.5
  max_accel: 0.3
  start_sigma: 0.02
  process_noise: 0.005
  gain: {position: 0.5, velocity: 1.4}
  tracking_error: 0.15
  privacy: {epsilon: 1, delta: 1.0e-5, adjacency: 0.05}
agents:
  r1:
    alternatives:
      up: {start: [-3, -1], spec: "G[7,7] in(r1, north)"}
      down: {start: [3, 1], heading: 2, spec: "G[7,7] in(r1, south)"}
  r2:
    start: [3.5, 3.5]
    privacy: null
    alternatives: {up: {spec: "G[7,7] r2.x <= 2.5"}, down: {spec: "G[7,7] r2.y <= 3"}}
spec: G !collision
guarantee: {probability: 0.9999}
""")
LONG = [pytest.mark.long, pytest.mark.timeout(1200)]


def read_run(folder, scenario, name, secret):
    """Each alternative's nominal states, what the wheels added at each step, and σ."""
    heard = [json.loads(line) for line in (folder / "public.jsonl").read_text().splitlines()]
    plan = [one for one in heard if one["topic"] == f"/dpmtl/{name}/active_plan"][-1]
    paths = np.reshape(plan["states"] + plan["other_states"], (-1, scenario.horizon + 1, 4))
    rows = [line.split(",") for line in (folder / "trace.csv").read_text().splitlines()]
    table = np.array([[row[0], *row[2:]] for row in rows if row[1] == name], dtype=float)
    times = scenario.step * np.arange(scenario.horizon + 1)
    errors = Path(table[:, 0], table[:, 1:]).at(times) - paths[secret]

    # What was published is the twin's state and noise, so the difference below is the whole leak.
    reports = {one["step"]: one for one in heard if one["topic"] == f"/dpmtl/{name}/noisy_output"}
    twin, sigma = paths[0] + errors, reports[1]["sigma"]
    noise = np.array([one["output"] - twin[max(step, 0)] for step, one in reports.items()]) / sigma
    low, high = stats.chi2(noise.size).interval(1 - 1e-6)
    assert low < (noise**2).sum() < high

    loop = scenario.agents[name].system.closed_loop
    return paths, errors - expm(np.multiply.outer(times, loop)) @ errors[0], sigma


@pytest.mark.parametrize(
    "scenario",
    [
        pytest.param(TWO_WAYS, id="two_ways"),
        pytest.param("secret_errands", marks=LONG),
        pytest.param("secret_docks", marks=LONG),
    ],
)
def test_the_best_guess_between_two_alternatives_is_little_better_than_a_coin(
    scenario, domains, tmp_path
):
    """Runs have their own starts and plans. The linear model carries those alike under every
    alternative, so what is compared is what each run adds to that model."""
    scenario = load_scenario(scenario) if isinstance(scenario, str) else scenario
    secretive = {name: one for name, one in scenario.agents.items() if one.alternatives}
    runs = {name: [] for name, one in secretive.items() if one.privacy}
    for index in range(max(len(one.alternatives) for one in secretive.values())):
        secrets = {name: one.alternatives[index].name for name, one in secretive.items()}
        with up.scratch_folder() as scratch:
            out = tmp_path / str(index)
            run = Run(scenario, out, scratch, domains, speed=50.0, secrets=secrets)
            with up.supervise(run) as supervisor:
                summary = up.finish(run, supervisor)
        assert summary["satisfied"] and summary["private"] and not summary["contacts"]
        for name, secret in secrets.items():
            figures = summary["agents"][name]
            assert figures["secret"] == secret and bool(figures["reports"]) == (name in runs)
            if name in runs:
                runs[name].append(read_run(out, scenario, name, index))
                _, marks, sigma = runs[name][-1]
                claimed = stats.norm.cdf(np.linalg.norm(marks) / sigma)
                assert figures["secrecy"]["best_guess"] == pytest.approx(claimed, abs=1e-3)

    for name, each in runs.items():
        for a, b in combinations(range(len(each)), 2):
            (paths, marks, sigma), (_, other_marks, _) = each[a], each[b]
            as_twin = marks - other_marks
            guess, control = (
                stats.norm.cdf(np.linalg.norm(difference) / (2 * sigma))
                for difference in (as_twin, as_twin + paths[a] - paths[b])
            )
            apart = np.linalg.norm((paths[a] - paths[b])[:, :2], axis=1).max()
            print(
                f"{name}, {a} or {b}: {guess:.2%}; with no twin {control:.2%}; {apart:.2f} m apart"
            )
            assert guess <= 0.55
            # One path may serve two errands, and then there is nothing to tell apart.
            assert control > 0.99 or (apart < 1 and scenario.name == "secret_errands")


def agent_with(run, **changes):
    given = next(one for one in processes(run) if one.name == "agent_r1").parameters
    return Supervisor([Process(Role.AGENT, {**given, **changes})], run.out / "logs", run.scratch)


@pytest.mark.parametrize(("secret", "cause"), [("", "needs its secret"), ("x", "unknown secret")])
def test_an_agent_with_no_valid_secret_does_not_start(new_run, wait_until, secret, cause):
    with agent_with(new_run(TWO_WAYS), secret=secret) as supervisor:
        assert wait_until(lambda: supervisor.wait(0)) == {"agent_r1": 2}
    assert cause in supervisor.log("agent_r1").read_text()


def test_an_agent_shows_its_total_and_keeps_to_its_cap(new_run, probe, wait_until, tmp_path):
    kept = {"state_dir": str(tmp_path / "state"), "max_total_epsilon": 1.2}
    run = new_run(TWO_WAYS, overrides={Role.AGENT: kept})
    listener = probe(run.domains.public).listen_to(TWO_WAYS)
    chosen = [one for one in processes(run) if one.name in ("agent_r1", "simulator", "recorder")]
    with Supervisor(chosen, run.out / "logs", run.scratch) as supervisor:
        listener.until(lambda: listener.of(NoisyOutput, "r1"))
        assert "1 mission, this one included: epsilon 1," in supervisor.log("agent_r1").read_text()
        supervisor.stop("agent_r1")
        supervisor.kill("recorder")
    run.scratch.mkdir(exist_ok=True)
    with agent_with(new_run(TWO_WAYS), **kept) as supervisor:
        assert wait_until(lambda: supervisor.wait(0)) == {"agent_r1": 2}
    assert "2 missions, this one included: epsilon 1.47" in supervisor.log("agent_r1").read_text()

"""two_baxters.launch.py by itself, on the real Gazebo."""

import csv
from pathlib import Path

import psutil
import pytest

pytestmark = [
    pytest.mark.ros,
    pytest.mark.slow,
    pytest.mark.timeout(900),
    pytest.mark.parametrize("sim", ["gazebo"], indirect=True),
]

# Nothing forbids the collision, so the plan drives through the parked robot.
RAMMING = """
version: 1
step: 4.0
workspace: {x: [0, 12], y: [0, 4]}
defaults: {radius: 0.5, max_accel: 0.3, gain: {position: 0.5, velocity: 1.4}}
agents:
  mover: {start: [1, 2]}
  parked: {start: [9, 2]}
spec: F[5,5] mover.x >= 11
guarantee: {margin: 0.3}
"""


@pytest.fixture
def start(launch, sim):
    def start(scenario=None):
        given = {"headless": "true"}
        if scenario:
            Path("mission.yaml").write_text(scenario)
            given["scenario"] = "mission.yaml"
        return launch("dpmtl_sim", "two_baxters.launch.py", **given)

    return start


def test_two_baxters_holds_in_gazebo(start, shell):
    run = start()
    code, summary = run.finish(), run.summary
    assert (code, summary["satisfied"], summary["simulator"]) == (0, True, "gazebo"), run.said
    assert summary["contacts"] == []
    assert summary["tracking"].keys() == {"r1", "r2"}
    assert all(one["error"] <= one["allowed"] for one in summary["tracking"].values())
    assert shell.survivors() == []


@pytest.mark.parametrize(
    "secrets",
    [
        "r1=drugs,r2=mail",
        *(
            pytest.param(one, marks=pytest.mark.long)
            for one in ("r1=tools,r2=drugs", "r1=mail,r2=cold")
        ),
    ],
)
def test_secret_errands_holds_in_gazebo(launch, sim, secrets):
    given = {"scenario": "secret_errands", "secrets": secrets, "headless": "true", "speed": 8}
    run = launch("dpmtl_sim", "two_baxters.launch.py", **given)
    code, summary = run.finish(), run.summary
    assert (code, summary["satisfied"], summary["simulator"]) == (0, True, sim), run.said
    assert summary["private"] and summary["contacts"] == []
    assert ",".join(f"{name}={one['secret']}" for name, one in summary["agents"].items()) == secrets


def test_a_contact_is_recorded_and_ctrl_c_ends_everything(start, shell):
    run = start(RAMMING)
    run.wait_for("contact between")
    run.press_ctrl_c()
    assert (run.finish(), run.summary["contacts"][0]) == (1, "mover and parked")
    assert shell.survivors() == []


def test_a_frozen_agents_robot_stops_and_its_death_is_reported(start, shell):
    run = start(RAMMING.replace("[9, 2]", "[9, 3.5]"))
    run.wait_for("t = 6 s")
    agent = psutil.Process(run.pid("agent_mover"))
    agent.suspend()
    run.wait_for("t = 10 s")
    agent.kill()
    assert run.finish() == 1
    assert run.summary["interruption"] == "the process agent_mover died (Killed)"
    assert shell.survivors() == []
    rows = csv.DictReader((run.out / "trace.csv").read_text().splitlines())
    speeds = [float(row["vx"]) for row in rows if row["agent"] == "mover"]
    assert max(speeds) > 0.3
    assert abs(speeds[-1]) < 0.01

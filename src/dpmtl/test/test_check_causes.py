"""`check` on a mission that has no plan."""

import json

import pytest

from dpmtl.cli import main

MISSION = """\
version: 1
step: 2
end_at_rest: true
workspace: {x: [0, 9], y: [0, 9], walls: true}
defaults:
  radius: 0.3
  max_accel: 1
  tracking_error: 0.1
  privacy: {epsilon: 1, delta: 1.0e-5, adjacency: 0.05}
agents: {r1: {start: [2, 2]}, r2: {start: [2, APART]}}
spec: G[0,5] !collision
guarantee: {probability: 0.99}
"""


@pytest.fixture
def check(tmp_path, capsys):
    def run(apart, *options):
        (path := tmp_path / "pair.yaml").write_text(MISSION.replace("APART", str(2 + apart)))
        return main(["check", str(path), *options]), " ".join(capsys.readouterr().out.split())

    return run


def test_it_prints_the_cause_and_no_certificate(check):
    code, words = check(0.7)
    assert code == 1 and "Certified" not in words and "is valid" not in words
    assert "There is no plan: r1 and r2 start 0.70 m apart and need 0.80 m" in words
    assert "What to change: start r2 at" in words
    code, words = check(0.9)
    assert code == 0 and "Certified" in words and "no plan" not in words.lower()


def test_its_json_has_the_same_keys_either_way(check):
    (failed, bad), (passed, good) = check(0.7, "--json"), check(0.9, "--json")
    bad, good = json.loads(bad), json.loads(good)
    assert (failed, passed) == (1, 0) and bad.keys() == good.keys()
    assert (good["causes"], good["certified"], bad["certified"]) == ([], 0.99, None)
    (cause,) = bad["causes"]
    assert (cause["kind"], cause["marks"]["robots"]) == ("start", ["r1", "r2"])
    assert (cause["available"], cause["required"]) == pytest.approx((0.7, 0.8))
    assert cause["parts"] == pytest.approx({"radius": 0.6, "tracking_error": 0.2})
    assert cause["changes"][0]["settings"][0]["key"] == ["agents", "r2", "start"]

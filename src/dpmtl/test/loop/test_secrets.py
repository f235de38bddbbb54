"""On the linear model, all that is sent in public is the same whichever alternatives are true."""

from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest

from dpmtl.loop.closed_loop import CLOUD
from dpmtl.runs.public_record import public_text
from dpmtl.runs.summary import summarise
from dpmtl_core import wire
from dpmtl_core.messages import MissionStatus, Phase

pytestmark = pytest.mark.slow

SECRETS = [{"r1": "up", "r2": "high"}, {"r1": "down", "r2": "low"}, {"r1": "far", "r2": "high"}]
PROBABILITY = "{probability: 0.99}"
FROM_ESTIMATES = (  # so weak a gain never forgets the start, and re-plans begin at the estimates
    ("tracking_error: 0.1", "tracking_error: 0"),
    ("{position: 1, velocity: 2}", "{position: 0.01, velocity: 0.1}"),
    ("process_noise: 0.004", "process_noise: 0.001"),
)
NO_HEADROOM = (  # the plan takes all of max_accel, so the feedback saturates
    (PROBABILITY, "{margin: 0.2}"),
    ("max_accel: 0.4", "max_accel: 0.12"),
)
MARKOV = (
    (PROBABILITY, "{bound: markov, gamma: 0.7, eta: 0.7}"),
    ("tracking_error: 0.1", "tracking_error: 0"),
    ("process_noise: 0.004", "process_noise: 0.001"),
    ("start_sigma: 0.03", "start_sigma: 0.01"),
)
NO_REPORTS = (("privacy: {epsilon: 1, delta: 1.0e-5, adjacency: 0.02}", "privacy: null"),)


def lossy(loop):
    loop.loss, loop.repeats, loop.latency = 0.2, 0.1, 0.8


def outages(loop):
    """The cloud is away for a while, then a hub restarts, and then a robot is cut off."""
    loop.kill(CLOUD, 0.5, 2.0)
    loop.kill(("hub", "r1"), 3.0, 1.0)
    loop.cut(("robot", "r2"), 11.0, 3.0)


def pauses(loop):
    """The operator's, with a new plan taking over as the clock slows; then a robot's own."""
    loop.pause(3.0, 8.0)
    loop.during(19.3, 2.0, loop.robots["r1"].request_hold)


def lossy_pauses(loop):
    lossy(loop)
    pauses(loop)


def stop(loop):
    loop.at(4.3, lambda: loop.cloud.stop("the operator stopped the mission"))


def push(loop):
    loop.at(5.0, lambda: loop.push("r1", (0.0, 0.2)))


def overheard(faulty_loop, secrets, changes, fault):
    """The loop after its run, and each message on each link with the time of its sending."""
    loop, sent = faulty_loop("secrets", 3, "linear", secrets, changes), []

    def tap(receiver, message):
        if isinstance(message, MissionStatus):  # the wall time of the cloud's own work
            message = replace(message, solve_seconds=0.0, milp_seconds=0.0)
        sent.append(repr((loop.now, receiver, wire.as_plain(message))))

    loop.tap = tap
    loop.trouble |= {step: ["cheap"] for step in (5, 10, 15)}
    if fault:
        fault(loop)
    loop.run()
    return loop, sent


@pytest.mark.parametrize(
    ("changes", "fault", "phase"),
    [
        ((), None, Phase.FINISHED),
        (FROM_ESTIMATES, None, Phase.FINISHED),
        (FROM_ESTIMATES, lossy, Phase.FINISHED),
        (FROM_ESTIMATES, outages, Phase.FINISHED),
        (FROM_ESTIMATES, pauses, Phase.FINISHED),
        (NO_HEADROOM, lossy_pauses, Phase.FINISHED),
        (NO_HEADROOM, lossy, Phase.FINISHED),
        (MARKOV, None, Phase.FINISHED),
        (NO_REPORTS, lossy, Phase.FINISHED),
        ((), stop, Phase.STOPPED),
        ((), push, Phase.STOPPED),
    ],
    ids=[
        *("plain", "replans", "loss", "outages", "pauses", "lossy pauses", "saturated"),
        *("markov", "silent", "stop", "push"),
    ],
)
def test_every_message_and_its_time_are_the_same_to_the_bit(faulty_loop, changes, fault, phase):
    runs = [overheard(faulty_loop, secrets, changes, fault) for secrets in SECRETS]
    for (one, sent), (other, also_sent) in combinations(runs, 2):
        assert sent == also_sent
        assert public_text(one.record) == public_text(other.record)
        ends = [loop.plants["r1"].state[:2] for loop in (one, other)]
        assert np.linalg.norm(ends[0] - ends[1]) > 0.5
    for loop, _ in runs:
        assert loop.cloud.phase == phase, loop.cloud.detail
        assert phase == Phase.STOPPED or loop.record.verdict().satisfied
    record = runs[0][0].record
    assert fault not in (pauses, lossy_pauses) or summarise(record)["holds"]
    assert bool(record.reports) == (changes != NO_REPORTS)
    if changes == FROM_ESTIMATES:
        plan = record.driven["r1"]
        jumps = [plan.states[step] - plan.nominal(step - 1, 1.0) for step in (5, 10, 15)]
        assert np.abs(jumps).max() > 1e-5
    if changes == NO_HEADROOM:
        assert np.abs(record.driven["r1"].other_inputs).max() > 0.1199


@pytest.mark.parametrize("time", [3.0, 6.0, 9.0])
def test_one_order_to_stop_keeps_every_combination_clear(faulty_loop, time):
    for secrets in ({"r1": one, "r2": "high"} for one in ("up", "down", "far")):
        loop = faulty_loop("secrets", 1, "linear", secrets)
        loop.at(time, lambda loop=loop: loop.robots["r1"].halt("it was told to stop"))
        paths = [np.array(rows)[:, 1:3] for rows in loop.run().truth.values()]
        assert loop.cloud.phase == Phase.STOPPED
        assert np.linalg.norm(paths[0] - paths[1], axis=1).min() > 0.6


def test_the_summary_tells_what_was_hidden_and_how_well(faulty_loop):
    record = faulty_loop("secrets", 2, "unicycle", {"r1": "far", "r2": "low"}).run()
    summary = summarise(record)
    robot, (up, _, far) = summary["agents"]["r1"], record.driven["r1"].alternatives
    assert summary["satisfied"] and robot["secret"] == "far"
    assert robot["cost"] == pytest.approx(np.abs(far.inputs).sum())
    farthest = np.linalg.norm((up.states - far.states)[:, :2], axis=1).max()
    assert robot["secrecy"]["apart"]["up"] == pytest.approx(farthest) and farthest > 3
    assert 0.5 < robot["secrecy"]["best_guess"] < 0.8 < robot["secrecy"]["best_guess_without_twin"]
    assert 0 < summary["open_cost"] <= summary["cost"]
    assert robot["rms_error"]["plan"] > 1 and robot["start_error"]["start"] > 1

"""What a robot releases: how private it is, and that nothing is released twice."""

import math

import numpy as np
import pytest
from scipy import stats

from dpmtl_agent.ledger import FileLedger
from dpmtl_agent.noise import PrivateMechanism
from dpmtl_core.errors import InputError
from dpmtl_core.messages import AgentState, NoisyOutput
from dpmtl_core.wire import as_plain

TRIALS = 1500


def least_delta(bench, sigma):
    """A lower bound on the δ that the reports need, wrong once in a million, and its estimate.

    Two runs differ by the whole adjacency, spread over two standing and two driven steps. The
    set S is the one on which the likelihood ratio exceeds e^ε, so no other set would show more.
    """
    privacy, mechanism = bench.scenario.agents["r1"].privacy, PrivateMechanism(sigma)
    standing, driving = np.array([[1.0, 0, 0, 0], [1, 1, 0.5, 0]])
    difference = np.concatenate([standing, standing, driving, driving])
    scale = privacy.adjacency / np.linalg.norm(difference)
    hits = []
    for moved in (scale, 0.0):
        outputs = []
        for _ in range(TRIALS):
            run = bench(mechanism, tick=1.0).start(moved * standing)
            run.wait(1, moved * standing)
            run.wait(4, moved * driving)
            released = {report.step: report.output for report in run.reports}
            outputs.append(np.concatenate([released[step] for step in (-1, 0, 1, 2)]))
        loss = (np.array(outputs) @ (scale * difference) - privacy.adjacency**2 / 2) / sigma**2
        hits.append(int((loss > privacy.epsilon).sum()))
    likelier, other = (stats.binomtest(k, TRIALS).proportion_ci(1 - 1e-6) for k in hits)
    weight = math.exp(privacy.epsilon)
    return likelier.low - weight * other.high, (hits[0] - weight * hits[1]) / TRIALS


@pytest.mark.slow
def test_the_real_output_is_private_and_would_not_be_with_half_the_noise(bench):
    privacy = bench.scenario.agents["r1"].privacy
    bound, estimate = least_delta(bench, privacy.sigma())
    print(f"δ = {privacy.delta}: estimated {estimate:.3f}")
    assert bound <= privacy.delta
    bound, estimate = least_delta(bench, privacy.sigma() / 2)
    print(f"with σ halved: estimated {estimate:.3f}, at least {bound:.3f}")
    assert bound > privacy.delta


def test_the_private_noise_is_gaussian_with_the_stated_sigma():
    noise = PrivateMechanism(2.5)(np.full(8000, 7.0)) - 7
    assert stats.kstest(noise, stats.norm(0, 2.5).cdf).pvalue > 1e-6


def test_a_robot_that_is_kept_waiting_only_repeats_itself(bench):
    run = bench(PrivateMechanism(1))
    run.wait(60)
    assert len(run.reports) > 20
    assert len({(report.step, *report.output) for report in run.reports}) == 2


def test_nothing_public_but_the_reports_depends_on_the_true_state(bench):
    def transcript(state):
        run = bench().start(state)
        run.wait(8, state)
        assert run.robot.state == AgentState.FINISHED
        hidden = {"output": None}
        return repr([(time, type(one), as_plain(one) | hidden) for time, one in run.sent])

    assert transcript((0, 0, 0, 0)) == transcript((0.3, -0.2, 0.1, 0))


def ledger(bench, folder):
    return FileLedger(folder, "run", "r1", bench.scenario.digest)


@pytest.mark.parametrize("torn", [b"", b'{"mission": "ru'])
def test_a_restarted_robot_resends_the_same_noise(bench, tmp_path, torn):
    first = bench(PrivateMechanism(1), kept := ledger(bench, tmp_path))
    first.wait(1.5)
    kept.close()
    kept.path.write_bytes(kept.path.read_bytes() + torn)
    second = bench(PrivateMechanism(1), ledger(bench, tmp_path))
    second.wait(6)
    assert {report.step for report in second.reports} == {-1, 0}
    resent = next(report for report in second.reports if report.step == -1)
    np.testing.assert_array_equal(resent.output, first.reports[0].output)


def test_a_robot_restarted_under_way_releases_nothing_and_stays_put(bench, tmp_path):
    bench(ledger=(kept := ledger(bench, tmp_path))).start().wait(2)
    kept.close()
    second = bench(ledger=ledger(bench, tmp_path)).start()
    second.wait(4)
    assert (second.robot.state, second.robot.demand) == (AgentState.HALTED, None)
    assert not second.reports


def test_a_ledger_is_not_shared_reused_or_trusted_when_damaged(bench, tmp_path):
    kept = ledger(bench, tmp_path)
    with pytest.raises(InputError, match="already runs mission"):
        ledger(bench, tmp_path)
    kept.close()
    (tmp_path / "other.r1.jsonl").write_bytes(kept.path.read_bytes())
    with pytest.raises(InputError, match="another scenario"):
        FileLedger(tmp_path, "other", "r1", "another digest")
    kept.path.write_bytes(kept.path.read_bytes() + b"{]\n")
    with pytest.raises(InputError, match="new mission name"):
        ledger(bench, tmp_path)


def test_a_report_that_cannot_be_recorded_is_not_sent(bench, tmp_path, monkeypatch):
    def full(_):
        raise OSError("No space left on device")

    run = bench(ledger=ledger(bench, tmp_path))
    monkeypatch.setattr("os.fsync", full)
    run.wait(5)
    assert run.robot.detail == "it cannot write its ledger"
    assert not any(isinstance(message, NoisyOutput) for _, message in run.sent)

"""What a robot releases: how private it is, and that nothing is released twice."""

import math

import numpy as np
import pytest
from scipy import stats

from dpmtl_agent.ledger import FileLedger, Ledger
from dpmtl_agent.noise import PrivateMechanism, SeededMechanism
from dpmtl_core.errors import InputError
from dpmtl_core.messages import AgentState, NoisyOutput
from dpmtl_core.wire import as_plain

TRIALS = 300
STANDING, DRIVING = np.array([[1.0, 0, 0, 0], [1, 1, 0.5, 0]])
DIFFERENCE = np.concatenate([STANDING, STANDING, DRIVING, DRIVING])


def released(bench, mechanism, scale):
    """The reports of two standing and two driven steps, whose true states are scale·DIFFERENCE."""
    run = bench(mechanism, tick=1.0).start(scale * STANDING)
    run.wait(1, scale * STANDING)
    run.wait(4, scale * DRIVING)
    outputs = {report.step: report.output for report in run.reports}
    return np.concatenate([outputs[step] for step in (-1, 0, 1, 2)])


def least_delta(bench, sigma, trials):
    """A lower bound on the δ that the reports need, at 99% confidence.

    Two runs differ by the whole adjacency. The most telling sets of outputs are half-spaces across
    that difference. Which of them tells most depends on the noise, so several are tried.
    """
    privacy = bench.scenario.agents["r1"].privacy
    mechanism = SeededMechanism(sigma, np.random.default_rng(0))
    scale = privacy.adjacency / np.linalg.norm(DIFFERENCE)
    along = DIFFERENCE / (scale * DIFFERENCE @ DIFFERENCE)  # the two runs lie at 1 and at 0
    moved, still = (
        np.array([released(bench, mechanism, one) for _ in range(trials)]) @ along
        for one in (scale, 0.0)
    )
    bounds = []
    for edge in (0.5, 1.0, 2.0):
        likelier, other = (
            stats.binomtest(int((runs > edge).sum()), trials).proportion_ci(1 - 0.01 / 3)
            for runs in (moved, still)
        )
        bounds.append(likelier.low - math.exp(privacy.epsilon) * other.high)
    return max(bounds)


@pytest.mark.slow
@pytest.mark.parametrize(("share", "trials"), [(1, TRIALS), (0.4, TRIALS), (0, 30)])
def test_two_adjacent_runs_cannot_be_told_apart_but_could_with_less_noise(bench, share, trials):
    privacy = bench.scenario.agents["r1"].privacy
    assert (least_delta(bench, share * privacy.sigma(), trials) <= privacy.delta) == (share == 1)


@pytest.mark.slow
def test_each_number_that_is_sent_has_fresh_noise_of_the_stated_sigma(bench):
    """With the real sampler. Each check fails by chance once in a million."""
    mechanism, runs = PrivateMechanism(0.25), 120
    noise = np.array([released(bench, mechanism, 0.1) for _ in range(runs)]) - 0.1 * DIFFERENCE
    noise /= 0.25
    assert stats.kstest(noise.ravel(), stats.norm.cdf).pvalue > 1e-6
    for squares, count, tests in ((noise**2).sum(), noise.size, 1), ((noise**2).sum(0), runs, 16):
        low, high = stats.chi2(count).interval(1 - 1e-6 / tests)
        assert np.all((low < squares) & (squares < high))
    assert np.abs(np.corrcoef(noise.T) - np.eye(16)).max() < 0.5


def test_seeded_noise_is_drawn_anew_for_each_coordinate():
    noise = SeededMechanism(2.5, np.random.default_rng(0))(np.zeros(500))
    assert stats.kstest(noise, stats.norm(0, 2.5).cdf).pvalue > 0.01


def test_the_private_noise_differs_between_mechanisms():
    assert PrivateMechanism(1)([0.0]) != PrivateMechanism(1)([0.0])


@pytest.mark.parametrize("state", [[3, 4], (3.0, 4.0), 3, np.array([[3, 4], [5, 6]])])
def test_a_state_may_be_any_array_of_numbers(state):
    output = PrivateMechanism(1e-3)(state)
    assert output.shape == np.shape(state) and 0 < np.abs(output - state).max() < 0.01


@pytest.mark.parametrize("state", [[math.nan, 7.25], np.array([7.25, math.inf]), [7.25, None], "x"])
def test_a_state_that_is_not_finite_is_refused_and_not_quoted(state):
    for mechanism in (PrivateMechanism(1), SeededMechanism(1, np.random.default_rng(0))):
        with pytest.raises(InputError, match="must be finite numbers") as refusal:
            mechanism(state)
        assert "7.25" not in str(refusal.value)


@pytest.mark.parametrize("sigma", [math.nan, math.inf, -1])
def test_a_sigma_that_is_no_deviation_is_refused(sigma):
    with pytest.raises(InputError, match="sigma"):
        PrivateMechanism(sigma)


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


def test_a_halt_tells_its_time_and_kind_and_nothing_of_the_state(bench):
    def last_word(state):
        run = bench().start(state)
        run.wait(1, state)
        assert run.robot.state == AgentState.HALTED
        return repr(as_plain(run.sent[-1][1]))

    assert last_word((0.6, 0, 0, 0)) == last_word((-2, 3, 0.1, 0))


def test_the_ledger_itself_bars_a_second_release_of_a_step(bench):
    run = bench(ledger=(kept := Ledger()))
    run.wait(3)
    with pytest.raises(ValueError, match="second time"):
        kept.add(run.reports[-1])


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

    run = bench(ledger=(kept := ledger(bench, tmp_path)))
    monkeypatch.setattr("os.fsync", full)
    run.wait(5)
    assert run.robot.detail == "it cannot write its ledger" and not kept.standing
    assert not any(isinstance(message, NoisyOutput) for _, message in run.sent)

"""The tubes against closed forms, and against finely sampled errors."""

import math
from dataclasses import replace

import numpy as np
import pytest
from scipy import linalg, stats

from dpmtl_cloud import margins
from dpmtl_cloud.gaussian import ErrorLaw, Risks, share_risk
from dpmtl_cloud.missions import first_problem, input_plans, mission_problem
from dpmtl_cloud.problem import Motion, Share
from dpmtl_core.errors import InputError
from dpmtl_core.linear import planar_robot
from dpmtl_core.scenario import FixedMargin, GaussianBound, MarkovBound
from dpmtl_core.scenario_file import load_scenario, parse_scenario


def test_the_paper_scenario_has_theorem_ones_margin_and_a_whole_mission_figure():
    paper = load_scenario("paper")
    assert margins.largest_margin(paper) == pytest.approx(1.549302, abs=1e-6)
    assert margins.certified_probability(paper) == pytest.approx(1 - 3 * (1 - 0.95**2), abs=1e-5)
    east = np.array([1.0, 0, 0, 0])
    pair = [Share("r1", east), Share("r2", -east)]
    assert first_problem(paper).margin(pair, 5) == pytest.approx(math.sqrt(2) * 1.549302)


def test_theorem_one_uses_the_filters_own_covariance_when_that_is_worse():
    paper = load_scenario("paper")
    theorem = margins.markov_margin(paper, paper.guarantee, dict.fromkeys(paper.agents, np.eye(4)))
    assert theorem.beta == pytest.approx(8 / 0.05)


def test_theorem_one_counts_the_seconds_that_are_left():
    paper = replace(load_scenario("paper"), step=3.0)
    theorem = margins.markov_margin(paper, paper.guarantee, margins.first_covariances(paper), 10)
    assert theorem.margin == pytest.approx(math.sqrt(theorem.beta) + math.sqrt(4e-4 * 60 / 0.05))


@pytest.mark.parametrize("rows", [1, 2, 3])
def test_a_radius_is_that_of_the_longest_axis(rows):
    factor = np.random.default_rng(0).normal(size=(4, 4))
    law = ErrorLaw.of(planar_robot(0, 1, 2), 1.0, factor @ factor.T, 0)
    expected = stats.chi(rows).isf(0.01) * linalg.svdvals(factor[:rows])[0]
    assert law.radii_at_steps(np.eye(4)[:rows], Risks(0.01, 1, 1)) == pytest.approx([expected])


def test_the_risks_of_all_events_of_all_plans_add_up_to_the_total():
    risks, agents = share_risk(0.1, 3, 25, [0, 10, 20]), 3
    intervals = 25 + 15 + 5
    total = (intervals + 1) * risks.step + 3 * risks.start + intervals * risks.noise
    assert agents * total == pytest.approx(0.1)


def test_a_steps_radius_is_rayleighs():
    law = ErrorLaw.of(planar_robot(0, 1, 0), 1.0, np.diag([4.0, 4, 0, 0]), 5)
    factors = law.at_steps(2, Risks(1e-3, 1, 1))
    expected = stats.rayleigh.isf(1e-3) * 2 * np.abs(np.cos(np.arange(6)))
    np.testing.assert_allclose(np.linalg.norm(factors[:, 0], axis=1), expected)


def test_the_bound_between_steps_catches_a_peak_that_falls_between_them():
    law = ErrorLaw.of(planar_robot(0, 1, 0), 2.0, np.diag([1.0, 1, 0, 0]), 1)
    peak = law.between_steps([np.eye(4)[2:]], Risks(1, 0.01, 1))[0, 0] / stats.rayleigh.isf(0.01)
    assert 1 <= peak < 1.01  # |sin t| at t = π/2


@pytest.mark.parametrize(
    ("noise", "gains", "start"),
    [(0.3, (1, 2), 0), (0.05, (1, 0), 0.5), (0, (4, 1), 1), (0.2, (0, 0), 0.1)],
)
def test_sampled_errors_leave_the_tube_no_more_often_than_its_risk(noise, gains, start):
    system, steps, pieces, runs = planar_robot(noise, *gains), 4, 200, 2000
    law = ErrorLaw.of(system, 1.0, np.diag([start**2] * 2 + [0.0] * 2), steps)
    readouts = [np.eye(4)[:2], np.eye(4)[2:], system.gain[:1]]
    risks = Risks(step=0.1, start=0.1, noise=0.1 / steps)
    bounds = law.between_steps(readouts, risks)
    random, advance = np.random.default_rng(0), linalg.expm(system.closed_loop / pieces)
    error = np.pad(random.normal(0, start, (runs, 2)), ((0, 0), (0, 2)))
    worst = np.zeros(runs)
    for step in range(steps):
        for _ in range(pieces):
            error = (
                error @ advance.T + random.normal(0, pieces**-0.5, (runs, 2)) @ system.diffusion.T
            )
            for readout, bound in zip(readouts, bounds[step], strict=True):
                if bound:
                    worst = np.maximum(worst, np.linalg.norm(error @ readout.T, axis=1) / bound)
    allowed = 0.1 * (start > 0) + 0.1 * (noise > 0)
    assert stats.binomtest(int((worst > 1).sum()), runs, allowed, "greater").pvalue > 0.001
    assert np.quantile(worst, 1 - allowed) > 0.35  # and the tube is not absurdly wide
    radius = np.linalg.norm(law.at_steps(2, risks)[-1, 0])
    outside = int((np.linalg.norm(error[:, :2], axis=1) > radius).sum())
    assert stats.binomtest(outside, runs, risks.step).pvalue > 0.001


def test_the_inputs_keep_headroom_for_the_feedback_and_the_speed_its_margin():
    scenario = load_scenario("two_baxters")
    agent, body = scenario.agents["r1"], first_problem(scenario).bodies["r1"]
    deviation = math.sqrt(margins.first_covariances(scenario)["r1"][0, 0])
    assert body.input_high[0, 0] < agent.max_accel - 3 * agent.gain.position * deviation
    assert (body.speed_limit < agent.max_speed).all()


def test_an_error_that_explodes_is_refused():
    with pytest.raises(InputError, match="stabilising gain"):
        ErrorLaw.of(planar_robot(1, -100, 0), 1.0, np.eye(4), 100)


def test_a_higher_probability_needs_a_wider_margin():
    scenario = load_scenario("private_start")
    widths = [
        margins.largest_margin(replace(scenario, guarantee=GaussianBound(probability)))
        for probability in (0.5, 0.9, 0.999999)
    ]
    assert widths[0] < widths[1] < widths[2]


def pair(spec="G[0,12] r1.x <= 9", guarantee=None, **keys):
    scenario = parse_scenario(
        f"""
version: 1
step: 1
period: 4
warmup: 3
workspace: {{x: [-9, 9], y: [-9, 9]}}
defaults: {{max_accel: 4, max_speed: 3, start_sigma: 0.1, process_noise: 0.02,
  privacy: {{epsilon: 1, delta: 1.0e-5, adjacency: 0.05}}}}
agents: {{r1: {keys}, r2: {{start: [3, 0]}}}}
spec: {spec}
guarantee: {{probability: 0.9}}
""".encode()
    )
    return replace(scenario, guarantee=guarantee or scenario.guarantee)


def test_a_scenarios_margins_are_those_of_the_documented_argument():
    """Each figure of docs/guarantee.md, worked out afresh for K = (1, 2), where Φ is known."""
    scenario = pair(tracking_error=0.1)
    sigma = scenario.agents["r1"].privacy.sigma()
    variance = 1 / (1 / 0.1**2 + 4 / sigma**2)
    risk, intervals = (0.1 - 0.1 / 1000) / 2, 12 + 8 + 4
    body = first_problem(scenario).bodies["r1"]

    def flow(t):
        return math.exp(-t) * np.array([[1 + t, t], [-t, 1 - t]])

    def noise(t):
        settled = 0.02**2 / 4 * np.eye(2)
        return settled - flow(t) @ settled @ flow(t).T

    def peak(readout, step):
        pieces = math.ceil(np.linalg.norm([[0, 1], [-1, -2]], 2) / 0.5)
        carried = max(abs(readout @ flow(t)[:, 0]) for t in np.linspace(step, step + 1, 200))
        back = [readout @ flow(-t) for t in np.linspace(0, 1 / pieces, 50)]
        pushed = max(row @ noise(step + 1) @ row for row in back)
        start = stats.chi(2).isf(0.35 * risk / 3) * carried * math.sqrt(variance)
        return start + stats.chi(4).isf(0.15 * risk / intervals / pieces / 2) * math.sqrt(pushed)

    for step in (0, 1, 11):
        deviation = math.sqrt(variance * flow(step)[0, 0] ** 2 + noise(step)[0, 0])
        at_step = stats.rayleigh.isf(0.5 * risk / (intervals + 1)) * deviation
        assert body.tube.position[step] == pytest.approx(at_step + 0.1)
        for found, readout in (
            (body.tube.position_between[step] - 0.1, [1, 0]),
            (body.tube.velocity[step + 1], [0, 1]),
            (3 - body.speed_limit[step], [0, 1]),
            (4 - body.input_high[step, 0] - 0.1, [1, 2]),
        ):
            assert 1 <= found / peak(np.array(readout), step) < 1.01
    np.testing.assert_array_equal(body.input_low, -body.input_high)


def test_a_long_plans_margins_are_those_that_no_short_cut_gives(monkeypatch):
    def bounds():
        law = ErrorLaw.of(planar_robot(0.01, 0.5, 1.4), 4.0, np.diag([1.0, 1, 0, 0]), 300)
        risks, readout = Risks(1e-4, 1e-4, 1e-4), np.eye(4)[:2]
        radii = law.radii_at_steps(readout, risks), law.between_steps([readout], risks)[:, 0]
        return len(law.carried), np.concatenate(radii)

    worked_out, quick = bounds()
    monkeypatch.setattr("dpmtl_cloud.gaussian._FORGOTTEN", -1)
    assert (worked_out < 40, bounds()[0]) == (True, 301)
    np.testing.assert_allclose(quick, bounds()[1], rtol=1e-12)


GUARANTEES = [GaussianBound(0.9), MarkovBound(0.5, 0.5), FixedMargin(0.1)]


@pytest.mark.parametrize("guarantee", GUARANTEES)
@pytest.mark.parametrize(("given", "allowed"), [({}, 0.6), ({"velocity_error": 0.05}, 0.05)])
def test_only_a_velocity_that_is_read_gets_its_allowance(guarantee, given, allowed):
    plain, unread, read = (
        first_problem(pair(spec, guarantee, tracking_error=0.09, **keys)).bodies["r1"]
        for spec, keys in (
            ("G[0,12] r1.x <= 9", {"velocity_error": 0}),
            ("G[0,12] r2.vx <= 9", given),
            ("G[0,12] r1.vy <= 9", given),
        )
    )
    for name in ("velocity", "velocity_between"):
        np.testing.assert_array_equal(getattr(unread.tube, name), getattr(plain.tube, name))
        np.testing.assert_allclose(getattr(read.tube, name), getattr(plain.tube, name) + allowed)
    for name in ("speed_limit", "input_high"):
        np.testing.assert_allclose(getattr(read, name), getattr(plain, name))


def test_two_robots_velocity_errors_add_up_under_theorem_one_too():
    scenario = pair("G[0,12] r1.vx - r2.vx <= 9", MarkovBound(0.5, 0.5))
    agents = {name: replace(one, velocity_error=5.0) for name, one in scenario.agents.items()}
    shares = [Share("r1", np.eye(4)[2]), Share("r2", -np.eye(4)[2])]
    noise = first_problem(scenario).margin(shares, 3)
    assert first_problem(replace(scenario, agents=agents)).margin(shares, 3) >= noise + 10


def standing(scenario, problem):
    steps = scenario.horizon - problem.first_step
    motions = {
        name: Motion(np.zeros((steps, 2)), np.tile(body.state, (steps + 1, 1)))
        for name, body in problem.bodies.items()
    }
    return input_plans(scenario, "run", problem, motions)


def two_problems(scenario, variance):
    """A first plan to stand still, and a re-plan from estimates that are 1 m off."""
    first = first_problem(scenario)
    states = {name: body.state + np.eye(4)[1] for name, body in first.bodies.items()}
    covariances = dict.fromkeys(states, variance * np.eye(4))
    return first, mission_problem(scenario, states, covariances, 4, standing(scenario, first))


def replanned(scenario, variance):
    return [problem.bodies for problem in two_problems(scenario, variance)]


def test_a_re_plan_keeps_the_margins_that_covered_the_past():
    first, later = two_problems(pair(), 1e-6)
    old, new = (problem.bodies["r1"].tube.position for problem in (first, later))
    sent = standing(pair(), later)["r1"].position_margin
    np.testing.assert_array_equal(sent, [*old[:5], *new[5:]])


@pytest.mark.parametrize("guarantee", GUARANTEES)
@pytest.mark.parametrize("key", ["tracking_error", "velocity_error"])
def test_an_estimate_that_may_hold_tracking_error_starts_no_plan(guarantee, key):
    scenario = pair("G[0,12] r1.vx <= 9", guarantee, **{key: 0.1})
    first, later = replanned(scenario, 0.0)
    assert later["r1"].state[1] == 0
    assert later["r2"].state[1] == (0 if isinstance(guarantee, MarkovBound) else 1)
    np.testing.assert_array_equal(later["r1"].tube.position, first["r1"].tube.position)
    np.testing.assert_allclose(later["r1"].speed_limit, first["r1"].speed_limit)
    kept, needed = (4 - bodies["r1"].input_high[4:] for bodies in (later, first))
    assert (needed <= kept).all() and (kept <= 2 * needed).all()


def test_a_re_plan_takes_its_margins_from_the_estimate_unless_that_gains_nothing():
    first, sharper = replanned(pair(), 1e-6)
    assert sharper["r1"].state[1] == 1
    assert sharper["r1"].tube.position[4] == pytest.approx(
        1e-3 * stats.rayleigh.isf(0.5 * 0.0999 / 2 / 25)
    )
    vaguer = replanned(pair(), 1.0)[1]["r1"]
    assert vaguer.state[1] == 0
    np.testing.assert_array_equal(vaguer.tube.position, first["r1"].tube.position)

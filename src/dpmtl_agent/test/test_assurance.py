"""When a robot gives up the guarantee after a hold. Its plan moves at 1 m/s, with 0.5 m margins."""

import pytest

from dpmtl_agent.holding.assurance import Assurance
from dpmtl_core.mission_clock import Change, Holds
from dpmtl_core.scenario_file import parse_scenario

HELD = Holds((Change(1.0, 1.0), Change(4.0, 1.0)))
OUTSIDE, ASTRAY = "it was outside its margin at a step", "it fell out of step with the fleet"


def doubt(assurance, plan, now, error, skew=0.0, holds=HELD):
    return assurance.doubt(plan, holds, now, holds.clock.read(now).time + skew, error)


@pytest.mark.parametrize(
    ("holds", "error", "expected"), [(HELD, 0.49, ""), (HELD, 0.51, OUTSIDE), (Holds(), 0.51, "")]
)
def test_after_a_hold_it_must_be_within_its_margin_at_each_step(bench, holds, error, expected):
    assurance, plan = Assurance(bench.scenario, "r1"), bench.plan(push=1.0)
    assert doubt(assurance, plan, 5.9, 0.0, holds=holds) == ""
    assert doubt(assurance, plan, 5.95, error, holds=holds) == ""
    assert doubt(assurance, plan, 6.0, error, holds=holds) == expected


@pytest.mark.parametrize(("skew", "expected"), [(0.19, ""), (0.21, ASTRAY), (-0.21, ASTRAY)])
def test_the_way_that_it_is_ahead_or_behind_counts_as_error(bench, skew, expected):
    assurance = Assurance(bench.scenario, "r1")
    assert doubt(assurance, bench.plan(push=1.0), 6.5, 0.3, skew) == expected


def test_a_formula_on_velocity_bears_no_lag_at_all(bench):
    scenario = parse_scenario(bench.scenario.source.replace(b"r1.x <= 9", b"r1.vx <= 9"))
    assert doubt(Assurance(scenario, "r1"), bench.plan(push=1.0), 6.5, 0.0, 0.01) == ASTRAY

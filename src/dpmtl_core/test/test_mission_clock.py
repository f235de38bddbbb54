import itertools
import math

import numpy as np
import pytest
from scipy.integrate import cumulative_trapezoid

from dpmtl_core.mission_clock import Hold, Holds

TIMES = np.linspace(-2, 40, 8401)


def random_holds(seed):
    """Some ramps are cut short, and some changes are dated before the one that they follow."""
    random = np.random.default_rng(seed)
    return Holds().merged(
        np.column_stack([np.cumsum(random.uniform(-1, 5, 6)), random.uniform(0.5, 4, 6)])
    )


@pytest.mark.parametrize("seed", range(5))
def test_the_time_is_the_integral_of_a_rate_that_is_the_integral_of_its_change(seed):
    clock = random_holds(seed).clock
    times, rates, changes = np.array([clock.read(one) for one in TIMES]).T
    assert rates.min() >= 0 and rates.max() == rates[-1] == 1
    np.testing.assert_allclose(times, cumulative_trapezoid(rates, TIMES, initial=0) - 2, atol=1e-4)
    np.testing.assert_allclose(
        rates, cumulative_trapezoid(changes, TIMES, initial=0) + 1, atol=0.03
    )
    assert clock.read(clock.elapsed_at(7.0)).time == pytest.approx(7.0)
    judged = clock.judged(TIMES)
    assert np.diff(judged).min() > 0 and np.abs(judged - times).max() < 1e-4


def test_a_hold_stands_half_a_ramp_on_and_costs_the_time_between_its_ramps():
    held = Holds().opened(3, 2, "why")
    assert held.clock.read(9) == (4, 0, 0) and held.clock.elapsed_at(4.1) == math.inf
    assert held.closed(10, 2).clock.read(20) == (13, 1, 0)
    assert held.closed(10, 2).listed({1: "why"}, 99, 50) == [Hold(4, 7, "why")]
    assert held.listed({1: "why"}, 30, 50) == [Hold(4, 26, "why")]


def test_the_slowing_for_a_stop_gains_no_time():
    held = Holds().opened(3, 2, "why")
    assert held.ended(2.5).clock.read(20).time == 20
    assert held.ended(10).clock.read(20).time == 13


def test_any_order_of_messages_gives_the_same_list_and_a_malformed_one_is_ignored():
    early, late = Holds().opened(3, 2, "b"), Holds().opened(4, 2, "a")
    junk = [[0, 1, 2, 3, 4], [[math.nan, 1]] * 3, [[1, 0]] * 3]
    for extra, winner in (([], early), ([early.closed(9, 2)], early.closed(9, 2))):
        for order in itertools.permutations([Holds(), early, late, *extra]):
            holds = Holds()
            for rows, cause in [
                *((one.rows, one.cause) for one in order),
                *zip(junk, "xyz", strict=True),
            ]:
                holds = holds.merged(np.array(rows), cause)
            assert holds == winner

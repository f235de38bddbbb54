import numpy as np
import pytest

from dpmtl_core.tube import DiscTube

TUBE = DiscTube(*map(np.array, ([1.0, 2, 3], [10.0, 20, 30], [4.0, 5], [40.0, 50])))


def test_a_half_space_gets_the_radii_of_what_it_reads_at_a_step_or_between_steps():
    direction = np.array([3, 4, 0.6, 0.8])
    assert TUBE.at_step(direction, 1) == pytest.approx(5 * 2 + 20)
    assert TUBE.over_step(direction, 1) == pytest.approx(5 * 5 + 50)


def test_the_instant_of_a_take_over_belongs_to_the_earlier_tube():
    spliced = TUBE.after(DiscTube.constant(9, 2), 1)
    assert spliced.position.tolist() == [9, 9, 3]
    assert spliced.position_between.tolist() == [9, 5]

"""Noticing, from noisy reports alone, that a robot has left its model."""

import math
from collections import deque

import numpy as np
from scipy.special import chdtri

from dpmtl_core.arrays import Array

_WINDOWS = (1, 4, 16)


class Alarm:
    """A χ² test on the sum of the latest whitened innovations, over a few window lengths.

    A jump shows in the short window, and a drift that each report's noise hides in the long one.
    While the model holds, `tests` calls raise it with probability at most `risk`.
    """

    def __init__(self, outputs: int, tests: int, risk: float) -> None:
        self._threshold = math.sqrt(chdtri(outputs, risk / (max(tests, 1) * len(_WINDOWS))))
        self._recent: deque[Array] = deque(maxlen=max(_WINDOWS))
        self._allowances: deque[Array] = deque(maxlen=max(_WINDOWS))
        self.is_raised = False

    def test(self, surprise: Array, allowance: Array) -> None:
        """Take one innovation, and the bias that the margins cover in each equal part of it."""
        self._recent.appendleft(surprise.reshape(len(allowance), -1))
        self._allowances.appendleft(allowance)
        sums = np.linalg.norm(np.cumsum(np.array(self._recent), axis=0), axis=2)
        unexplained = np.maximum(sums - np.cumsum(np.array(self._allowances), axis=0), 0.0)
        for length in _WINDOWS:
            if length <= len(sums):
                excess = math.hypot(*unexplained[length - 1])
                self.is_raised |= excess > self._threshold * math.sqrt(length)

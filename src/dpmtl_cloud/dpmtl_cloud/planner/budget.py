"""The time that a solve has left, and the work that it has done."""

import time


class OutOfTime(Exception):
    """The deadline has passed."""


class Budget:
    """Work is counted in small linear programs, so the search's course does not depend on time."""

    def __init__(self, seconds: float) -> None:
        self._start = time.monotonic()
        self.seconds = seconds
        self.work = 0.0

    @property
    def elapsed(self) -> float:
        """Seconds since the start."""
        return time.monotonic() - self._start

    @property
    def left(self) -> float:
        """Seconds until the deadline."""
        return self.seconds - self.elapsed

    def check(self) -> None:
        """Raise `OutOfTime` once the deadline has passed."""
        if self.left <= 0:
            raise OutOfTime

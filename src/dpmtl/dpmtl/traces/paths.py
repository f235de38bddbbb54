"""From a robot's chosen stream to the path that is judged. Every repair leaves a warning."""

import math
from collections.abc import Collection

import numpy as np

from dpmtl.traces import velocities
from dpmtl.traces.clock import MissionClock, delay_warnings, slack
from dpmtl.traces.recording import TIME, VX, VY, Kind, Stream, X, Y
from dpmtl_core.arrays import Array
from dpmtl_core.errors import InputError
from dpmtl_core.limits import MAX_MAGNITUDE
from dpmtl_core.monitor import Path
from dpmtl_core.scenario import Scenario

_INSTANT = 1e-9  # s between samples that had one stamp
_MOST_JUMP = 1.0  # m or m/s between such samples
_LONGEST_GAP = 1.5  # steps
_MOST_UNCORRECTED = 2.0, 1.0  # s and m of driving with no word from the localiser
_MOST_SLIP = 0.1  # m/s between a twist and the positions
_LEAST_FAR = 0.5  # m from the scenario's start


def mission_path(
    agent: str, stream: Stream, needed: Collection[int], clock: MissionClock, scenario: Scenario
) -> tuple[Path, list[str]]:
    """The path in the mission's time, and what was assumed. What is not known or needed is 0."""
    path = _Repair(agent, stream, sorted(needed), clock, scenario)
    path.leave_out_unknown()
    if len(path.times):
        path.part_repeats()
        path.check_gaps()
        path.check_corrections()
        path.fill_velocities()
        path.reach_ends()
        path.check_start()
    times = clock.pace.judged(path.times)
    if clock.pace.knots:  # samples that had one stamp must stay apart while the clock stands
        ranks = _INSTANT / 100 * np.arange(len(times))
        times = np.maximum.accumulate(times - ranks) + ranks
    return Path(times, np.nan_to_num(path.states)), path.warnings


class _Repair:
    """One path while it is mended, in the order of `mission_path`. Its times run through holds."""

    def __init__(
        self, agent: str, stream: Stream, needed: list[int], clock: MissionClock, scenario: Scenario
    ) -> None:
        self._agent, self._stream, self._needed = agent, stream, needed
        self._clock, self._scenario = clock, scenario
        rows = stream.rows[np.argsort(stream.times, kind="stable")]
        self.times, states = clock.elapsed(rows[:, TIME]), rows[:, [X, Y, VX, VY]]
        self.states: Array = np.where(np.abs(states) <= MAX_MAGNITUDE, states, np.nan)
        self.warnings = [*stream.notes, *delay_warnings(stream)]
        self._duration = clock.pace.elapsed_at(scenario.duration)
        if self._duration == math.inf:
            self._duration = max(float(self.times[-1]), 0.0)
        self._recorded = float(self.times[0]), float(self.times[-1])

    def leave_out_unknown(self) -> None:
        known = np.isfinite(self.states)
        known[:, 2:] |= known[:, :2]  # a velocity can be derived
        whole = known[:, self._needed].all(axis=1)
        if lost := int((~whole).sum()):
            self._warn(
                f"has no value in {lost} of its {len(self.times)} samples, first at "
                f"{self.times[whole.argmin()]:g} s. It is judged on the others."
            )
        self.times, self.states = self.times[whole], self.states[whole]

    def part_repeats(self) -> None:
        """Samples with one stamp that differ are all kept, so that none can hide a violation."""
        values = np.nan_to_num(self.states[:, self._needed])
        news = np.append(True, (np.diff(self.times) > 0) | np.diff(values, axis=0).any(axis=1))
        times, values = self.times[news], values[news]
        firsts = times.searchsorted(times)
        jumps = np.abs(values - values[firsts]).max(axis=1) * self._during(times)
        cause = f"two different states at t = {times[jumps.argmax()]:g} s"
        if jumps.max() > _MOST_JUMP:
            raise InputError(f"the trace gives '{self._agent}' {cause}")
        if jumps.any():
            self._warn(f"has {cause}, and is taken to have passed through both.")
        parted = times + _INSTANT * (np.arange(len(times)) - firsts)
        self.times, kept = np.unique(parted, return_index=True)
        self.states = self.states[news][kept]

    def check_gaps(self) -> None:
        gaps = np.diff(self.times.clip(0, self._duration))
        if gaps.max(initial=0) > _LONGEST_GAP * self._scenario.step:
            before, after = self.times[gaps.argmax() :][:2]
            self._warn(
                f"has no rows between {before:g} s and {after:g} s, and is taken to have moved in "
                "a straight line."
            )

    def check_corrections(self) -> None:
        moves = np.nan_to_num(np.hypot(*np.diff(self.states[:, :2], axis=0).T))
        driven, duration = np.append(0, np.cumsum(moves)), self._duration
        for stamps in self._stream.corrections:
            times = np.union1d(self._clock.elapsed(stamps).clip(0, duration), [0, duration])
            metres = np.diff(np.interp(times, self.times, driven))
            metres *= np.diff(times) > _MOST_UNCORRECTED[0]
            if metres.max(initial=0) > _MOST_UNCORRECTED[1]:
                before, after = times[metres.argmax() :][:2]
                self._warn(
                    f"was not localised between {before:g} s and {after:g} s. It drove "
                    f"{metres.max():.2g} m then on odometry, which is taken to be free of drift."
                )

    def fill_velocities(self) -> None:
        if not (wanted := [index for index in self._needed if index >= 2]):
            return
        twist = self._stream.channel.kind is not Kind.TABLE and not self._stream.derived
        if twist and not np.nan_to_num(self.states[:, 2:]).any():  # a driver that leaves it unset
            self.states[:, 2:] = np.nan
        if np.isnan(self.states[:, wanted]).all():
            # At its ends, an interval's speed is mixed with that of its neighbours.
            wide = np.diff(self.times) > velocities.WINDOW
            times = np.union1d(self.times, (self.times[:-1] + np.diff(self.times) / 2)[wide])
            self.times, self.states = times, Path(self.times, self.states).at(times)
        missing = np.isnan(self.states)
        derived = velocities.derived(self.times, self.states[:, :2])
        self.states[:, 2:] = np.where(missing[:, 2:], derived, self.states[:, 2:])
        if self._stream.derived or missing[:, wanted].any():
            self._warn(
                "lacks velocities, so they are derived from its positions. A peak that is shorter "
                f"than {velocities.WINDOW:g} s, or than the time between samples, is not seen."
            )
        elif twist:
            steps = np.arange(0, self._duration + 1e-9, max(self._scenario.step, 1.0))
            if (slip := velocities.disagreement(self.times, self.states, steps)) > _MOST_SLIP:
                self._warn(
                    f"has a twist that is up to {slip:.2g} m/s from what its positions show. The "
                    "twist is taken to be right, and in the robot's own frame."
                )

    def reach_ends(self) -> None:
        """A sample may be a little late, or a whole step away if the end's own had no value."""
        duration, near = self._duration, slack(self._scenario)
        late, early = self.times[0], duration - self.times[-1]
        for short, unrecorded, end, time in (
            (late, self._recorded[0], 0, 0.0),
            (early, duration - self._recorded[1], -1, duration),
        ):
            if 1e-6 * self._scenario.step < short <= max(near, self._scenario.step):
                if unrecorded > near:
                    continue
                words = "after step 0" if end == 0 else "before the mission's end"
                self._warn(
                    f"has its {'first' if end == 0 else 'last'} sample {short:.3g} s {words}, and "
                    "is taken to have been in that state for that time."
                )
                place = 0 if end == 0 else len(self.times)
                self.times = np.insert(self.times, place, time)
                self.states = np.insert(self.states, place, self.states[end], axis=0)

    def check_start(self) -> None:
        robot = self._scenario.agents[self._agent]
        x, y = Path(self.times, self.states).at(np.zeros(1))[0, :2]
        distance = math.dist((x, y), robot.start)
        far = distance > max(_LEAST_FAR, 4 * robot.start_sigma + robot.tracking_error)
        if far and self.times[0] <= slack(self._scenario) and self.times[-1] >= 0:
            self._warn(
                f"begins at ({x:.3g}, {y:.3g}), {distance:.3g} m from its start in the scenario. "
                "Is the trace in another frame, such as odom, or is step 0 at another time? The "
                "poses are taken to be in the scenario's frame."
            )

    def _during(self, times: Array) -> Array:
        return ((times >= 0) & (times <= self._duration)).astype(float)

    def _warn(self, predicate: str) -> None:
        self.warnings.append(f"'{self._agent}' {predicate}")

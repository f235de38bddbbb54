"""A run's progress in words, and the moment at which its record is complete."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from dpmtl.runs.record import RunRecord
from dpmtl.runs.wording import summary_text
from dpmtl_core.messages import AgentStatus, Message, MissionStatus, Phase

_BRAKING = 3.0  # seconds of motion that are kept after a stop


class Progress:
    """Reads a record as it fills."""

    def __init__(self, record: RunRecord) -> None:
        self._record = record
        self._said: dict[str, str] = {}
        self._end: float | None = None

    @property
    def time(self) -> float:
        """The clock time up to which every robot's true path is known."""
        rows = (self._record.truth.get(agent) for agent in self._record.scenario.agents)
        return min(known[-1][0] if known else 0.0 for known in rows)

    def news(self, message: Message) -> list[str]:
        """Lines for what this message changes."""
        words = {}
        if isinstance(message, MissionStatus):
            if message.solve_step >= 0:
                words["solve"] = (
                    f"plan from step {message.solve_step}: {message.solve_status}, "
                    f"in {message.solve_seconds:.1f} s"
                )
            words["phase"] = f"cloud: {message.detail or message.phase.name.lower()}"
        elif isinstance(message, AgentStatus) and message.detail:
            words[f"robot {message.agent}"] = f"{message.agent}: {message.detail}"
        return self._unsaid(words)

    def milestone(self) -> list[str]:
        """A line for each tenth of the mission."""
        start, duration = self._record.start_time, self._record.scenario.duration
        time = -1.0 if start is None else self._record.holds.clock.read(self.time - start).time
        if not 0 <= time < duration:
            return []
        tenths = int(10 * time / duration)
        return self._unsaid({"time": f"t = {tenths * duration / 10:g} s of {duration:g} s"})

    def is_complete(self) -> bool:
        """Whether the cloud has ended the mission, and the true paths cover its end."""
        status = self._record.status
        if status is None or not status.phase.is_over:
            return False
        if (end := self._record.end_time) is None:
            return True
        if self._end is None:
            at_rest = float(status.brake_times.max(initial=self.time))
            self._end = end if status.phase == Phase.FINISHED else at_rest + _BRAKING
        return self.time >= self._end

    def _unsaid(self, words: dict[str, str]) -> list[str]:
        lines = [line for subject, line in words.items() if self._said.get(subject) != line]
        self._said |= words
        return lines


def closing_words(summary: Mapping[str, Any], out: Path) -> str:
    """A ROS run's summary for the terminal."""
    lines = [summary_text(summary), ""]
    for agent, figures in summary["tracking"].items():
        beyond = "; raise its tracking_error" * (figures["error"] > figures["allowed"])
        lines.append(
            f"Tracking error of {agent}: {figures['error']:.3f} m, with {figures['allowed']:g} m "
            f"allowed{beyond}"
        )
        beyond = "; raise its velocity_error" * (
            figures["velocity_error"] > figures["velocity_allowed"]
        )
        lines.append(
            f"Velocity error of {agent}: {figures['velocity_error']:.3f} m/s, with "
            f"{figures['velocity_allowed']:.3g} m/s allowed{beyond}"
        )
    lines.append(f"Contacts: {', '.join(dict.fromkeys(summary['contacts'])) or 'none'}")
    return "\n".join([*lines, f"Run folder: {out}"])

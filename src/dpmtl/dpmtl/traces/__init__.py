"""Judging a recorded run.

A module for each format fills a `Recording`. Then `naming` finds each robot's streams, `sources`
picks the best, `clock` finds step 0, and `paths` makes what the monitor judges.
"""

import contextlib
import pathlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from dpmtl.traces import clock, files, naming, sources
from dpmtl.traces.clock import MissionClock
from dpmtl.traces.paths import mission_path
from dpmtl.traces.recording import Channel, Kind, Recording, Stream
from dpmtl_core.arrays import Array
from dpmtl_core.errors import InputError
from dpmtl_core.monitor import Trace, Verdict, judge
from dpmtl_core.scenario import Scenario
from dpmtl_core.text import blamed_on, presentable


@dataclass(frozen=True)
class RecordedRun:
    """The robots' paths in the mission's time, and how they were arrived at."""

    trace: Trace
    clock: MissionClock
    sources: Mapping[str, str]
    """For each robot, where its poses come from."""
    warnings: Sequence[str]
    """All that was assumed."""
    file: str | None
    """What to blame for a mistake, if it can only be one file."""

    def verdict(self, scenario: Scenario) -> Verdict:
        """The monitor's verdict. If there can be none, the error says what was read."""
        try:
            return judge(scenario, self.trace)
        except InputError as error:
            hints = [*self.provenance, *(f"Warning: {one}" for one in self.warnings)]
            if any(path.times[0] > 0 for path in self.trace.values()) and not self.clock.origin:
                hints.append("If step 0 is not at t = 0, give --start-time.")
            raise InputError(error.cause, self.file, excerpt="\n".join(hints)) from None

    @property
    def provenance(self) -> list[str]:
        """A sentence for each source of poses, and one for step 0 unless that is t = 0."""
        robots: dict[str, list[str]] = {}
        for agent, source in self.sources.items():
            robots.setdefault(source, []).append(agent)
        poses = [f"Poses of {', '.join(names)}: {source}." for source, names in robots.items()]
        start, origin = clock.spelt(self.clock.start), self.clock.origin
        return poses + [f"Step 0: {start} s on the trace's clock ({origin})."] * bool(origin)


def from_rows(tables: Mapping[str, Array]) -> Recording:
    """Each robot's rows of t, x, y, vx, vy."""
    recording = Recording("the given rows")
    for agent, rows in tables.items():
        channel = Channel(Kind.TABLE, agent=agent)
        for time, *state in rows.tolist():
            try:
                recording.add_state(channel, clock.seconds(time), state)
            except InputError as error:
                raise InputError(f"'{agent}' has the time {time:g}, {error.cause}") from None
    return recording


def assemble(
    recordings: Sequence[Recording],
    scenario: Scenario,
    start_time: float | None = None,
    agents: Sequence[str] = (),
    topics: Mapping[str, str] | None = None,
    file: str | None = None,
) -> RecordedRun:
    """One run from all the recordings. The options are those of `dpmtl monitor`."""
    agents = [naming.known_agent(one, scenario.agents) for one in agents]
    topics = {naming.known_agent(one, scenario.agents): to for one, to in (topics or {}).items()}
    known = None if start_time is None else clock.given(start_time)
    with blamed_on(file) if file else contextlib.nullcontext():
        return _assemble(recordings, scenario, known, agents, topics, file)


def load(
    paths: Sequence[pathlib.Path],
    scenario: Scenario,
    start_time: float | None = None,
    agents: Sequence[str] = (),
    topics: Mapping[str, str] | None = None,
) -> RecordedRun:
    """One run from files and bags."""
    if not paths:
        raise InputError("no trace is given")
    recordings = [files.read(path, scenario) for path in dict.fromkeys(paths)]
    file = str(paths[0]) if len(paths) == 1 else None
    return assemble(recordings, scenario, start_time, agents, topics, file)


def _assemble(
    recordings: Sequence[Recording],
    scenario: Scenario,
    known: MissionClock | None,
    agents: Sequence[str],
    topics: Mapping[str, str],
    file: str | None,
) -> RecordedRun:
    streams = [stream for one in recordings for stream in one.streams()]
    statuses = [status for one in recordings for status in one.statuses]
    ticks = [tick for one in recordings for tick in one.ticks]
    known = known or clock.announced(statuses, streams, scenario)
    known = known and clock.with_holds(known, statuses, scenario)
    streams = [clock.on_robots_clock(one, ticks, known) for one in streams]
    streams = [one for one in streams if len(one.rows)]
    holdings, strays = naming.share_out(streams, scenario.agents, agents, topics)
    needed, chosen = scenario.coordinates_read, {}
    for agent, held in holdings.items():
        with _unless_needed(agent, needed):
            if stream := sources.best(agent, held, topics.get(agent), known, scenario):
                chosen[agent] = stream
    missing = [agent for agent in needed if agent not in chosen]
    nameless = [one.label for one in strays if not one.channel.agent]
    if missing and nameless:
        raise InputError(
            f"the trace has no rows for agent '{missing[0]}', and {nameless[0]} names no robot of "
            "the scenario; say whose it is with --agent NAME, or with --topic NAME=TOPIC"
        )
    known = known or clock.assumed([chosen[one] for one in needed if one in chosen], scenario)
    trace = {}
    warnings = [*known.warnings, *(warning for one in recordings for warning in one.warnings)]
    for agent, stream in chosen.items():
        with _unless_needed(agent, needed):
            path, found = mission_path(agent, stream, needed.get(agent, (0, 1)), known, scenario)
            warnings += found if agent in needed else []
            if len(path.times):
                trace[agent] = path
    warnings += _unused(recordings, strays, holdings)
    described = {agent: presentable(sources.described(chosen[agent])) for agent in trace}
    return RecordedRun(trace, known, described, [*dict.fromkeys(map(presentable, warnings))], file)


def _unless_needed(
    agent: str, needed: Mapping[str, object]
) -> contextlib.AbstractContextManager[None]:
    """A robot that the verdict does not depend on is left out if its record is bad."""
    return contextlib.suppress(*(() if agent in needed else (InputError,)))


def _unused(
    recordings: Sequence[Recording],
    strays: Sequence[Stream],
    holdings: Mapping[str, naming.Holdings],
) -> list[str]:
    used = {one.file for held in holdings.values() for one in (*held.poses, *held.links)}
    used |= {one.file for one in strays if one.channel.agent}
    return [
        *(
            f"the scenario has no agent '{one.channel.agent}', so its rows were not used."
            for one in strays
            if one.channel.agent
        ),
        *(
            f"{one.file} has no poses of the scenario's robots, and no mission status."
            for one in recordings
            if one.file not in used and not one.statuses and not one.ticks
        ),
    ]

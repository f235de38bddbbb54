"""Choosing the best of the records of one robot's pose."""

import pathlib
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from enum import IntEnum, auto

import numpy as np

from dpmtl.traces import frames, naming
from dpmtl.traces.clock import MissionClock, slack
from dpmtl.traces.recording import TIME, Channel, Kind, Stream, X, Y
from dpmtl_core.errors import InputError
from dpmtl_core.scenario import Scenario

_MOST_OVERLAP = 1.0  # s between the parts of a recording that was split
_MOST_APART = 0.25  # m between two sources that are equally good


class _Rank(IntEnum):
    """The best first."""

    TRUTH = auto()
    POSE = auto()
    TF = auto()
    ODOMETRY_THROUGH_TF = auto()
    LOCALISER_WITH_ODOMETRY = auto()
    LOCALISER = auto()
    WORLD_ODOMETRY = auto()
    ODOMETRY = auto()
    TF_ODOMETRY = auto()


@dataclass(frozen=True)
class _Source:
    rank: _Rank
    stream: Stream


def described(stream: Stream) -> str:
    """Where the poses come from, in words."""
    frame = f"in the frame {stream.channel.frame}" * bool(stream.channel.frame)
    return ", ".join(filter(None, (stream.label, stream.route or frame)))


def best(
    agent: str,
    holdings: naming.Holdings,
    topic: str | None,
    clock: MissionClock | None,
    scenario: Scenario,
) -> Stream | None:
    """The stream to judge `agent` on, from `topic` if that is given. Its notes say why."""
    guess = f"is taken to be of '{agent}', which it does not name."
    poses = [
        _noted(one, f"{one.label} {guess}") if one in holdings.guessed else one
        for one in holdings.poses
    ]
    sources = list(_sources(_joined(poses), _joined(holdings.links), scenario.agents))
    listed = ", ".join(dict.fromkeys(one.stream.label for one in sources)) or "none"
    if topic is not None:
        sources = [one for one in sources if naming.is_under(one.stream.channel, topic)]
        if not sources:
            raise InputError(f"there are no poses of '{agent}' on {topic} (found: {listed})")
    if not sources:
        return None
    sources.sort(key=lambda one: (one.rank, -len(one.stream.rows)))
    # Bare odometry never stands in for a better source that is too short.
    fit = [one for one in sources if one.rank < _Rank.ODOMETRY or one.rank == sources[0].rank]
    covering = [one for one in fit if _covers(one.stream, clock, scenario)]
    chosen, *others = covering or sources[:1]
    stream = chosen.stream
    if len(seen := {one.channel.frame for one in poses if _is_part(one, stream)}) > 1:
        listed_frames = " and ".join(f"'{one}'" for one in sorted(seen))
        stream = _noted(stream, f"{stream.label} has poses in {listed_frames}; one frame is used.")
    elif not covering and len(sources) > 1:
        stream = _noted(stream, f"--topic {agent}=TOPIC chooses among {listed}.")
    if sources[0].rank < chosen.rank:
        better = described(sources[0].stream)
        stream = _noted(stream, f"{better} does not cover the mission, so {stream.label} is used.")
    for rival in (one.stream for one in others if one.rank == chosen.rank):
        stream = _preferred(stream, rival, agent)
    if chosen.rank >= _Rank.ODOMETRY:
        stream = _noted(
            stream,
            f"'{agent}' is judged on odometry alone ({described(stream)}), which is taken to be "
            "in the scenario's frame and free of drift.",
        )
    return stream


def _sources(
    poses: Sequence[Stream], links: Sequence[Stream], agents: Collection[str]
) -> Iterator[_Source]:
    for stream in poses:
        channel = stream.channel
        above = frames.ancestry(channel.frame, _tree(channel, links))
        if channel.is_transform and any(naming.is_base(one.channel.child, agents) for one in above):
            continue  # a part of the robot, as base_link is of base_footprint
        if naming.words(channel.topic or pathlib.Path(stream.file).name) & naming.TRUTH_WORDS:
            # A localiser's corrections would only spoil the truth.
            fixed = all(one.channel.kind is Kind.STATIC_TRANSFORM for one in above)
            yield _Source(_Rank.TRUTH, frames.carried(stream, above if fixed else []))
            continue
        placed = frames.carried(stream, above)
        if placed.channel.kind is not Kind.STATIC_TRANSFORM:
            yield _Source(_rank(placed, agents), placed)
        if channel.kind is Kind.LOCALISER and not _is_odometry(placed.channel):
            odometries = [
                one
                for one in poses
                if one.channel.kind is Kind.ODOMETRY
                and (_is_within(channel, one.channel) or _is_within(one.channel, channel))
            ]
            odometry = max(odometries, key=lambda one: len(one.rows), default=None)
            if odometry and (joined := frames.with_odometry(placed, odometry)):
                yield _Source(_Rank.LOCALISER_WITH_ODOMETRY, joined)


def _rank(stream: Stream, agents: Collection[str]) -> _Rank:
    channel = stream.channel
    if _is_odometry(channel):
        return _Rank.TF_ODOMETRY if channel.is_transform else _Rank.ODOMETRY
    if channel.is_transform:
        tracked = naming.agent_called(channel.child.rpartition("/")[2], agents) in agents
        return _Rank.POSE if tracked else _Rank.TF
    if stream.corrections:
        return _Rank.ODOMETRY_THROUGH_TF
    ranks = {Kind.LOCALISER: _Rank.LOCALISER, Kind.ODOMETRY: _Rank.WORLD_ODOMETRY}
    return ranks.get(channel.kind, _Rank.POSE)


def _is_odometry(channel: Channel) -> bool:
    return "odom" in channel.frame.casefold() or (
        channel.kind is Kind.ODOMETRY and not channel.frame
    )


def _is_part(part: Stream, stream: Stream) -> bool:
    """Whether both are of one topic and one body, whatever their frames."""
    return part.label == stream.label and part.channel.child == stream.channel.child


def _is_within(inner: Channel, outer: Channel) -> bool:
    """Whether the first one's namespace is the second one's, or lies in it."""
    one, other = (f"{naming.namespace(channel)}/".lstrip("/") for channel in (inner, outer))
    return one.startswith(other)


def _tree(channel: Channel, links: Sequence[Stream]) -> frames.Tree:
    """Robots with a /tf each may all call their frames odom and base_link."""
    near = [one for one in links if _is_within(channel, one.channel)]
    near.sort(key=lambda one: (len(naming.namespace(one.channel)), len(one.rows)))
    return {one.channel.child: one for one in near}


def _joined(streams: Sequence[Stream]) -> list[Stream]:
    """A channel that goes on from one file into the next becomes one stream."""
    parts: dict[Channel, list[Stream]] = {}
    for stream in sorted(streams, key=lambda one: float(one.times.min())):
        earlier = parts.setdefault(replace(stream.channel, agent=""), [])
        # Tables may be parts in any order. Other files that overlap are rival records.
        whole = stream.channel.is_transform or stream.channel.kind is Kind.TABLE
        if earlier and (whole or earlier[-1].times.max() < stream.times.min() + _MOST_OVERLAP):
            last = earlier.pop()
            files = [pathlib.Path(one.file).name for one in (last, stream)]
            file = " and ".join(dict.fromkeys(files))
            rows, notes = np.vstack([last.rows, stream.rows]), (*last.notes, *stream.notes)
            stream = Stream(file, last.channel, rows, notes)
        earlier.append(stream)
    return [stream for joined in parts.values() for stream in joined]


def _covers(stream: Stream, clock: MissionClock | None, scenario: Scenario) -> bool:
    if not np.isfinite(stream.rows[:, [X, Y]]).any():
        return False
    times = clock.mission_time(stream.times) if clock else stream.times - stream.times.min()
    return bool(max(times.min(), scenario.duration - times.max()) <= slack(scenario))


def _preferred(stream: Stream, rival: Stream, agent: str) -> Stream:
    """Of two sources that are equally good, neither may be passed over if they disagree."""
    ours, theirs = (
        one.rows[np.isfinite(one.rows[:, [X, Y]]).all(axis=1)] for one in (stream, rival)
    )
    ours = ours[np.argsort(ours[:, TIME])]
    first, last = ours[:, TIME].min(initial=np.inf), ours[:, TIME].max(initial=-np.inf)
    theirs = theirs[(theirs[:, TIME] >= first) & (theirs[:, TIME] <= last)]
    apart = np.inf
    if len(theirs):
        gaps = (
            np.interp(theirs[:, TIME], ours[:, TIME], ours[:, i]) - theirs[:, i] for i in (X, Y)
        )
        apart = np.hypot(*gaps).max()
    if apart > _MOST_APART:
        raise InputError(
            f"both {described(stream)} and {described(rival)} could be the pose of '{agent}', and "
            f"they disagree; choose with --topic {agent}=TOPIC, or give one file"
        )
    return _noted(
        stream, f"{rival.label} is up to {apart:.2g} m from {stream.label}, which is used."
    )


def _noted(stream: Stream, note: str) -> Stream:
    return replace(stream, notes=(*stream.notes, note))

"""Bringing poses into the map's frame, as tf2 would: map → odom → base, in the plane."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from dpmtl.traces import velocities
from dpmtl.traces.recording import HEADING, TIME, VX, VY, Kind, Stream, X, Y
from dpmtl_core.arrays import Array

Tree = Mapping[str, Stream]
"""The link that places each frame in its parent."""

_WORLD_FRAMES = ("map", "world")  # in order of preference


def ancestry(frame: str, tree: Tree) -> list[Stream]:
    """The usable links from `frame` up to `map`, or else to `world`, or else to the root."""
    links: list[Stream] = []
    frames = [frame]
    while (link := tree.get(frames[-1])) and link.channel.frame not in frames and len(_known(link)):
        links.append(link)
        frames.append(link.channel.frame)
    return links[: next((frames.index(one) for one in _WORLD_FRAMES if one in frames), None)]


def carried(stream: Stream, links: list[Stream]) -> Stream:
    """The same motion in the frame at the top of `links`."""
    if not links:
        return stream
    frames = [link.channel.frame for link in reversed(links)] + [stream.channel.frame]
    frames += [stream.channel.child] * stream.channel.is_transform
    for link in links:
        stream = _in_parent(stream, link)
    return replace(stream, route=f"through {' -> '.join(frames)}")


def with_odometry(localiser: Stream, odometry: Stream) -> Stream | None:
    """A localiser's few poses, joined by odometry. None if either lacks headings."""
    fixes, driven = _known(localiser), _known(odometry)
    if not len(fixes) or not len(driven):
        return None
    # Of the poses from outside the odometry's time, only the nearest can be matched with it.
    first = max(int(fixes[:, TIME].searchsorted(driven[0, TIME], side="right")) - 1, 0)
    fixes = fixes[first : fixes[:, TIME].searchsorted(driven[-1, TIME], side="right")].copy()
    if not len(fixes):
        return None
    inside = fixes[fixes[:, TIME] >= driven[0, TIME], TIME]
    rows = _at(driven, np.union1d(driven[:, TIME], inside))
    there = _at(driven, fixes[:, TIME])
    fixes[:, HEADING] -= there[:, HEADING]
    fixes[:, [X, Y]] -= _turned(there[:, [X, Y]], fixes[:, HEADING])
    joined = _in_parent(
        replace(odometry, rows=rows, notes=_notes(odometry)),
        replace(localiser, rows=fixes, notes=_notes(localiser)),
    )
    route = f"with {odometry.label} between its poses"
    return replace(joined, file=localiser.file, channel=localiser.channel, route=route)


def _in_parent(stream: Stream, link: Stream) -> Stream:
    """A link is interpolated between its samples, and held before the first and after the last."""
    known, notes = _known(link), (*stream.notes, *_notes(link))
    rows = stream.rows[np.argsort(stream.times, kind="stable")]
    kind, corrections, derived = stream.channel.kind, stream.corrections, stream.derived
    if link.channel.kind is Kind.STATIC_TRANSFORM:
        if np.ptp(link.rows[:, [X, Y, HEADING]], axis=0).max() > 1e-6:
            notes += (f"the static frame '{link.channel.child}' moved; its last place is used.",)
        known = known[-1:]
    elif kind is Kind.STATIC_TRANSFORM:
        rows, kind = np.repeat(rows[-1:], len(known), axis=0), Kind.TRANSFORM
        rows[:, TIME] = known[:, TIME]
        stream = replace(stream, channel=replace(stream.channel, topic=link.channel.topic))
    else:
        corrections += (known[:, TIME],)
        if np.isnan(rows[:, VX]).all():  # here, since a localiser's correction is no motion
            rows[:, [VX, VY]], derived = velocities.derived(rows[:, TIME], rows[:, [X, Y]]), True
    parent = _at(known, rows[:, TIME])
    rows[:, [X, Y]] = parent[:, [X, Y]] + _turned(rows[:, [X, Y]], parent[:, HEADING])
    rows[:, [VX, VY]] = _turned(rows[:, [VX, VY]], parent[:, HEADING])
    rows[:, HEADING] += parent[:, HEADING]
    channel = replace(stream.channel, kind=kind, frame=link.channel.frame)
    return Stream(stream.file, channel, rows, notes, "", corrections, derived)


def _known(stream: Stream) -> Array:
    """The rows that have a whole pose, in order of time; of those with one stamp, the last."""
    rows = stream.rows[np.isfinite(stream.rows[:, [X, Y, HEADING]]).all(axis=1)][::-1]
    return rows[np.unique(rows[:, TIME], return_index=True)[1]]


def _notes(stream: Stream) -> tuple[str, ...]:
    """Its notes, and one on what `_known` leaves out."""
    rows = stream.rows[:, [TIME, X, Y, HEADING]]
    lost = len(np.unique(np.nan_to_num(rows), axis=0)) - len(_known(stream))
    if not lost or stream.channel.kind is Kind.STATIC_TRANSFORM:
        return stream.notes
    why = "they have no value, or a later one has the same stamp"
    return (*stream.notes, f"{lost} of the poses on {stream.label} are left out: {why}.")


def _at(known: Array, times: Array) -> Array:
    unwrapped = known.copy()
    unwrapped[:, HEADING] = np.unwrap(known[:, HEADING])
    rows = np.column_stack([np.interp(times, known[:, TIME], column) for column in unwrapped.T])
    rows[:, TIME] = times
    return rows


def _turned(vectors: Array, angles: Array) -> Array:
    (x, y), cos, sin = vectors.T, np.cos(angles), np.sin(angles)
    return np.column_stack([cos * x - sin * y, sin * x + cos * y])

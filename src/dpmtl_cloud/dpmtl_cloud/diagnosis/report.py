"""From findings to causes: one for each kind, with its margin's parts and its changes."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from itertools import chain

from scipy.spatial import QhullError
from shapely.errors import GEOSException

from dpmtl_cloud.diagnosis.causes import Cause, Change, Kind, Marks
from dpmtl_cloud.diagnosis.changes import formula, limits, margins, regions, starts
from dpmtl_cloud.diagnosis.findings import Finding
from dpmtl_cloud.diagnosis.ways.survey import Survey
from dpmtl_cloud.diagnosis.words import amount
from dpmtl_core import formula as f
from dpmtl_core.errors import InputError
from dpmtl_core.text import listed

DEGENERATE = (GEOSException, QhullError)
"""Geometry that the libraries cannot handle ends a diagnosis, and must not end the planning."""

_PARTS = {
    "radius": "the radius",
    "start_sigma": "the uncertainty of the start (start_sigma)",
    "process_noise": "process noise",
    "guarantee": "the guarantee's margin",
    "formula": "what the formula asks",
}
_MOST_TOLD = 3
_SPARES, _SPARES_TO_DRIVE = (0.1, 0.02), (0.5,)
"""The shares of what is available that a narrower margin should leave, the better one first."""


def causes(survey: Survey, findings: Sequence[Finding]) -> list[Cause]:
    """In the order of `Kind`."""
    kinds = ([one for one in findings if one.kind == kind] for kind in Kind)
    return [_cause(survey, sorted(some, key=lambda one: -one.shortfall)) for some in kinds if some]


def _cause(survey: Survey, findings: Sequence[Finding]) -> Cause:
    mission, worst = survey.mission, findings[0]
    parts = margins.parts(mission, worst)
    places = {_culprit(one): one for one in reversed(findings)}
    others = [one for one in findings[1:] if places[_culprit(one)] is one]
    text = f"{worst.text}.{worst.detail}{_made_of(parts, worst)}"
    text += "".join(f" Likewise, {one.text}." for one in others[: _MOST_TOLD - 1])
    if rest := others[_MOST_TOLD - 1 :]:
        robots = listed(robot for one in rest for robot in one.marks.robots)
        count = "is one more such case" if len(rest) == 1 else f"are {len(rest)} more such cases"
        text += f" There {count}, with {robots}."
    every = [one.marks for one in findings]
    marks = Marks(
        tuple(dict.fromkeys(chain.from_iterable(one.robots for one in every))),
        tuple(dict.fromkeys(chain.from_iterable(one.regions for one in every))),
        tuple(dict.fromkeys(chain.from_iterable(one.points for one in every))),
        tuple(dict.fromkeys(chain.from_iterable(one.lines for one in every))),
    )
    numbers = float(worst.available), float(worst.required), worst.unit
    changes: dict[str, Change] = {}
    with suppress(InputError, *DEGENERATE):  # as for a region that rounds to a point
        for change in _changes(survey, findings):
            changes.setdefault(change.text, change)
    return Cause(worst.kind, mission.proving, text, *numbers, parts, marks, (*changes.values(),))


def _culprit(finding: Finding) -> object:
    """One passage or goal may stop many robots."""
    is_place = finding.kind in (Kind.PASSAGE, Kind.GOAL)
    return finding.marks.points if is_place else finding.text


def _made_of(parts: Mapping[str, float], finding: Finding) -> str:
    names = _PARTS | ({"radius": "the radii"} if len(finding.marks.robots) > 1 else {})
    if finding.kind == Kind.PASSAGE:
        names["radius"] = "the robot's body (radius)"
    words = [
        f"{amount(size)} {finding.unit} for {names.get(key, key)}" for key, size in parts.items()
    ]
    return f" That is {listed(words)}." if words else ""


def _changes(survey: Survey, findings: Sequence[Finding]) -> Iterator[Change]:
    mission, kind = survey.mission, findings[0].kind
    bounds_speed = any(isinstance(need.atom, f.Slow) for one in findings for need in one.needs)
    spares = _SPARES_TO_DRIVE if kind == Kind.LIMIT or bounds_speed else _SPARES
    narrower = list(margins.narrowed(mission, findings, spares))
    if kind == Kind.LIMIT:
        yield from limits.raised(mission, findings)
    elif kind == Kind.START:
        yield from starts.moved(mission, findings)
        yield from regions.grown_around_starts(survey, findings)
    elif kind in (Kind.GOAL, Kind.LOCKED_DOOR):
        yield from regions.relocated(survey, findings)
        yield from regions.extended(survey, findings)
    elif kind == Kind.BOUND:
        # Bounds at different times interact, so loosening several of them may not be enough.
        if not narrower or len({one.needs[0].moment.steps for one in findings}) == 1:
            yield from formula.loosened(survey, findings)
    elif kind == Kind.PASSAGE:
        wider = list(regions.widened(survey, findings))
        yield from wider or ([] if narrower else regions.relocated(survey, findings))
    else:
        yield from formula.more_time(survey, findings)
    yield from narrower

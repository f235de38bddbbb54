"""What a diagnosis gives: causes, and the changes that remove them, in words and as data."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from enum import StrEnum

from dpmtl_core.geometry import Point

Key = tuple[str, ...]
"""The way to a value in the scenario file, such as ("agents", "r1", "start")."""


class Kind(StrEnum):
    """What is wrong. Causes are listed in this order."""

    LIMIT = "limit"
    """The feedback takes all of `max_accel` or `max_speed`."""
    START = "start"
    GOAL = "goal"
    BOUND = "bound"
    """A comparison leaves no room for its margin."""
    PASSAGE = "passage"
    LOCKED_DOOR = "locked_door"
    DEADLINE = "deadline"


@dataclass(frozen=True)
class Setting:
    """A new value for a key."""

    key: Key
    value: object


@dataclass(frozen=True)
class Rewording:
    """In the formula under `key`, `new` takes the place of `old`, which begins at index `at`."""

    key: Key
    at: int
    old: str
    new: str


@dataclass(frozen=True)
class Change:
    """Edits of the scenario file that together remove a cause."""

    text: str
    settings: tuple[Setting, ...] = ()
    rewordings: tuple[Rewording, ...] = ()


@dataclass(frozen=True)
class Marks:
    """The culprits, for a picture."""

    robots: tuple[str, ...] = ()
    regions: tuple[str, ...] = ()
    points: tuple[Point, ...] = ()
    lines: tuple[tuple[Point, ...], ...] = ()
    """Gaps that are too narrow, and ways that are too long."""


@dataclass(frozen=True)
class Cause:
    """All that is wrong of one kind. The numbers are those of the worst case."""

    kind: Kind
    certain: bool
    """Whether it proves that there is no plan."""
    text: str
    available: float
    required: float
    unit: str
    parts: Mapping[str, float] = field(default_factory=dict)
    """What `required` is made of, by the scenario's keys; `formula` is the formula's own share."""
    marks: Marks = field(default_factory=Marks)
    changes: tuple[Change, ...] = ()
    """Any one of them will do."""

    def __str__(self) -> str:
        changes = "; or ".join(change.text for change in self.changes)
        return f"{self.text} What to change: {changes}." if changes else self.text


def explanation(causes: Sequence[Cause]) -> str:
    """The causes as one paragraph, which can follow a colon."""
    return " Also, ".join(map(str, causes))

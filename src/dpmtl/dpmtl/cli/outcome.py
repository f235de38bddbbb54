"""What a subcommand hands back."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Outcome:
    """A result for people (`text`) and for programs (`data`, printed under `--json`)."""

    success: bool
    text: str
    data: Mapping[str, Any]

"""The error that bad input raises."""

from collections.abc import Iterable
from difflib import get_close_matches


class InputError(ValueError):
    """A mistake in something that the user wrote. `str()` gives the whole message."""

    def __init__(
        self, cause: str, file: str | None = None, line: int | None = None, excerpt: str = ""
    ) -> None:
        super().__init__(cause, file, line, excerpt)
        self.cause = cause
        self.file = file
        self.line = line
        self.excerpt = excerpt

    def __str__(self) -> str:
        place = ":".join(str(part) for part in (self.file, self.line) if part is not None)
        message = f"{place}: {self.cause}" if place else self.cause
        return f"{message}\n{self.excerpt}" if self.excerpt else message


def unknown(kind: str, name: str, known: Iterable[str]) -> str:
    """Say that `name` is unknown, and offer the nearest known name or else a few of them."""
    by_folded = {option.casefold(): option for option in known}
    near = get_close_matches(name.casefold(), by_folded, n=1)
    if near:
        return f"unknown {kind} '{name}'; did you mean '{by_folded[near[0]]}'?"
    listed = ", ".join(list(by_folded.values())[:12]) or "none"
    return f"unknown {kind} '{name}' (known: {listed}{', ...' if len(by_folded) > 12 else ''})"

"""Where a part of the formula stands in the scenario file.

A node's own text has members in place of groups and variables, so words are matched loosely.
"""

import re
from collections.abc import Iterator
from typing import NamedTuple

from dpmtl_cloud.diagnosis.causes import Key, Rewording
from dpmtl_core.scanner import Cursor, Token
from dpmtl_core.scenario import Scenario
from dpmtl_core.text import decode
from dpmtl_core.yaml_tree import read_tree

_ALTERNATIVES = re.compile(r" \[\w+/[^]]*]")


class _Formula(NamedTuple):
    key: Key
    text: str
    tokens: list[Token]


def tokens_of(text: str) -> list[Token]:
    """A formula's words, without a note of the alternatives that it is about."""
    cursor, tokens = Cursor(_ALTERNATIVES.sub("", text)), []
    while cursor.next.kind != "end":
        tokens.append(cursor.next)
        cursor.place += 1
    return tokens


class Source:
    """The formulas of a scenario's file."""

    def __init__(self, scenario: Scenario) -> None:
        self._names = {*(one.robot for one in scenario.agents.values()), *scenario.regions}
        self._formulas = [_Formula(key, text, tokens_of(text)) for key, text in _texts(scenario)]
        self._places: dict[str, list[tuple[_Formula, int]]] = {}
        for formula in self._formulas:
            for index, token in enumerate(formula.tokens):
                self._places.setdefault(token.text, []).append((formula, index))

    def reworded(self, tokens: list[Token], some: range, new: str) -> list[Rewording]:
        """`new` for `some` of a node's tokens, wherever most of the others stand round them."""
        matches = []
        for formula, index in self._places.get(tokens[some.start].text, ()):
            shift = index - some.start
            onwards = self._run(tokens, range(some.start, len(tokens)), formula.tokens, shift)
            if onwards >= len(some):
                back = self._run(tokens, range(some.start - 1, -1, -1), formula.tokens, shift)
                start, end = formula.tokens[index].start, formula.tokens[some[-1] + shift].end
                rewording = Rewording(formula.key, start, formula.text[start:end], new)
                matches.append((onwards + back, rewording))
        best = max((length for length, _ in matches), default=0)
        return [rewording for length, rewording in matches if length == best]

    def _run(self, tokens: list[Token], indices: range, written: list[Token], shift: int) -> int:
        for count, index in enumerate(indices):
            if not (0 <= index + shift < len(written)):
                return count
            ours, theirs = _words(tokens[index]), _words(written[index + shift])
            if len(ours) != len(theirs) or ours[0] != theirs[0]:
                return count
            if any(a != b and b in self._names for a, b in zip(ours, theirs, strict=True)):
                return count
        return len(indices)


def _words(token: Token) -> list[str]:
    """The word itself, and then the names in it."""
    if token.kind == "variable":
        return token.text.split(".")[::-1]
    return [token.text, *(one.text for one in token.arguments)]


def _texts(scenario: Scenario) -> Iterator[tuple[Key, str]]:
    if scenario.source:
        keys = read_tree(decode(scenario.source, scenario.name), scenario.name).mapping()
        yield ("spec",), keys["spec"].text()
        for robot, agent in keys["agents"].mapping().items():
            listed = agent.mapping().get("alternatives")
            for name, alternative in listed.mapping().items() if listed else ():
                if spec := alternative.mapping().get("spec"):
                    yield ("agents", robot, "alternatives", name, "spec"), spec.text()

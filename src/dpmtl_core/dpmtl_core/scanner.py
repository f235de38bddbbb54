"""The words of the formula language, in all of their spellings."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import NoReturn

from dpmtl_core.errors import InputError
from dpmtl_core.limits import MAX_NESTING
from dpmtl_core.text import presentable

_SPELLINGS = {
    "!": ("not", "~", "¬"),
    "&": ("and", "&&", "∧"),
    "|": ("or", "||", "∨"),
    "->": ("implies", "=>", "→", "⇒"),
    "G": ("always", "globally", "[]", "□", "◻", "☐"),
    "F": ("eventually", "finally", "<>", "◇", "◊", "♢", "⋄", "⬦"),
    "U": ("until", "𝒰"),
    "true": ("True", "⊤"),
    "false": ("False", "⊥"),
    "<=": ("<", "≤"),
    ">=": (">", "≥"),
    "-": ("−", "–"),
    "*": ("×", "·"),
}
_KINDS = {word: kind for kind, others in _SPELLINGS.items() for word in (kind, *others)}

# What no group matches is skipped: white space, and the invisible marks that come with pasting.
_TOKEN = re.compile(
    r"""(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)
      | (?P<variable>[^\W\d]\w*\.[^\W\d]\w*)
      | (?P<name>[^\W\d]\w*)
      | (?P<symbol>&&|\|\||->|=>|\[\]|<>|<=|>=|==|[^\s\u200b\ufe0e\ufe0f])""",
    re.VERBOSE,
)
_NAME = r"""\s*+("[^"]*+"|[^(),"]++)\s*+"""
_ARGUMENTS = re.compile(rf"\s*+\({_NAME},{_NAME}\)")
_ARITHMETIC = ("number", "variable", "+", "-", "*", "/")
TOO_DEEP = f"the formula is nested more than {MAX_NESTING} deep"
PREDICATES = ("in", "touches", "collide")


class FormulaError(InputError):
    """A mistake in a formula, shown with a caret; `offset` is its place in the formula's text."""

    offset = 0

    @classmethod
    def at(cls, text: str, offset: int, cause: str) -> "FormulaError":
        """The error `cause` at `offset` of `text`."""
        first = max(0, offset - 50)
        lead = "..." if first else ""
        shown = "".join(c if c.isprintable() else " " for c in text[first : offset + 30]).rstrip()
        caret = " " * (len(lead) + offset - first) + "^"
        error = cls(presentable(cause), excerpt=f"  {lead}{shown}\n  {caret}")
        error.offset = offset
        return error


@dataclass(frozen=True)
class Token:
    """One word: its kind (an operator's plain spelling, `number`, `name`, ...) and its place."""

    kind: str
    text: str
    start: int
    end: int
    arguments: tuple["Token", ...] = ()


class Cursor:
    """A place in a formula's tokens, for a parser to move forward."""

    def __init__(self, text: str) -> None:
        self._text = text
        self._tokens = list(_scan(text))
        self._sums = _bracketed_sums(self._tokens)
        self._index = 0
        self._depth = 0

    @property
    def next(self) -> Token:
        """The token ahead. The last is of kind `end`."""
        return self._tokens[self._index]

    @property
    def at_arithmetic(self) -> bool:
        """Whether arithmetic is ahead, as in `(r1.x - r2.x) >= 1` but not in `(r1.x >= 1)`."""
        return self.next.kind in _ARITHMETIC or self._index in self._sums

    def accept(self, *kinds: str) -> Token | None:
        """Take the token ahead if it is of one of these kinds."""
        if self.next.kind not in kinds:
            return None
        self._index += 1
        return self._tokens[self._index - 1]

    def expect(self, wanted: str, *kinds: str) -> Token:
        """Take a token of one of these kinds, or fail for lack of what is `wanted`."""
        if token := self.accept(*kinds):
            return token
        if self.next.kind == "#":
            self.fail("a formula cannot hold a comment; move it above the formula")
        found = f"'{self.next.text}'" if self.next.text else "the end of the formula"
        self.fail(f"expected {wanted}, found {found}")

    def fail(self, cause: str, token: Token | None = None) -> NoReturn:
        """Raise a `FormulaError` at `token`, or at the token ahead."""
        raise FormulaError.at(self._text, (token or self.next).start, cause)

    def text_since(self, first: Token) -> str:
        """What was written from `first` up to here, on one line."""
        return " ".join(self._text[first.start : self._tokens[self._index - 1].end].split())

    @contextmanager
    def nested(self) -> Iterator[None]:
        """Go one level deeper, well short of Python's recursion limit."""
        if self._depth == MAX_NESTING:
            self.fail(TOO_DEEP)
        self._depth += 1
        yield
        self._depth -= 1


def _scan(text: str) -> Iterator[Token]:
    """A predicate with its arguments is one token, so a name there may be even a keyword."""
    position = 0
    while match := _TOKEN.search(text, position):
        word, position = match.group(), match.end()
        if word in PREDICATES:
            call = _ARGUMENTS.match(text, position)
            if not call:
                example = f"{word}(r1, {'r2' if word == 'collide' else 'zone'})"
                cause = f"'{word}' takes two names in brackets, as in {example}"
                raise FormulaError.at(text, match.start(), cause)
            position = call.end()
            names = (Token("name", call[i].strip().strip('"'), *call.span(i)) for i in (1, 2))
            yield Token("predicate", word, match.start(), position, tuple(names))
        else:
            kind = word if match.lastgroup == "symbol" else str(match.lastgroup)
            yield Token(_KINDS.get(word, kind), word, match.start(), position)
    yield Token("end", "", position, position)


def _bracketed_sums(tokens: list[Token]) -> set[int]:
    """The places of the opening brackets that hold nothing but arithmetic."""
    sums: set[int] = set()
    opened: list[int] = []
    for index, token in enumerate(tokens):
        if token.kind == "(":
            opened.append(index)
        elif token.kind == ")" and opened:
            sums.add(opened.pop())
        elif token.kind not in _ARITHMETIC:
            opened.clear()
    return sums

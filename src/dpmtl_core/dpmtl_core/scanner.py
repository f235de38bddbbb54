"""The words of the formula language, in all of their spellings."""

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import NamedTuple, NoReturn

from dpmtl_core.dialects import FOREIGN
from dpmtl_core.errors import InputError
from dpmtl_core.limits import MAX_NESTING, MAX_REREAD_WORDS
from dpmtl_core.text import presentable

_SPELLINGS = {
    "!": ("not", "~", "¬"),
    "&": ("and", "&&", "∧"),
    "|": ("or", "||", "∨"),
    "->": ("implies", "=>", "→", "⇒"),
    "<->": ("iff", "<=>", "↔", "⇔"),
    "G": ("always", "globally", "[]", "□", "◻", "☐"),
    "F": ("eventually", "finally", "<>", "◇", "◊", "♢", "⋄", "⬦"),
    "X": ("next", "○", "◯"),
    "U": ("until", "𝒰"),
    "forall": ("∀",),
    "exists": ("∃",),
    "true": ("True", "⊤"),
    "false": ("False", "⊥"),
    "abs": (),
    "!=": ("≠",),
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
      | (?P<symbol>&&|\|\||<->|<=>|->|=>|\[t\]|\[\]|<>|<=|>=|!==|!=|==|:=
                   |[^\s\u200b\ufe0e\ufe0f])""",
    re.VERBOSE,
)
_NAME = r"""\s*+("[^"]*+"|[^(),"]++)\s*+"""
_ARGUMENTS = re.compile(rf"\s*+\({_NAME},{_NAME}\)")
_RANGE = re.compile(r"""\s*+([^\W\d]\w*+)\s*+(?:in\b|∈)\s*+("[^"]*+"|[^\s(),"]++)""")
_ARITHMETIC = ("number", "variable", "abs", "dist", "+", "-", "*", "/")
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


class Token(NamedTuple):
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
        self.place = 0
        """The index of the token ahead."""
        self._depth = 0
        self._reread = 0

    @property
    def next(self) -> Token:
        """The token ahead. The last is of kind `end`."""
        return self._tokens[self.place]

    @property
    def after_next(self) -> Token:
        """The token after that."""
        return self._tokens[min(self.place + 1, len(self._tokens) - 1)]

    @property
    def at_arithmetic(self) -> bool:
        """Whether arithmetic is ahead, as in `(r1.x - r2.x) >= 1` but not in `(r1.x >= 1)`."""
        return self._tokens[self.place].kind in _ARITHMETIC or self.place in self._sums

    def accept(self, *kinds: str) -> Token | None:
        """Take the token ahead if it is of one of these kinds."""
        token = self._tokens[self.place]
        if token.kind not in kinds:
            return None
        self.place += 1
        return token

    def expect(self, wanted: str, *kinds: str) -> Token:
        """Take a token of one of these kinds, or fail for lack of what is `wanted`."""
        if token := self.accept(*kinds):
            return token
        if self.next.kind == "#":
            self.fail("a formula cannot hold a comment; move it above the formula")
        found = f"'{self.next.text}'" if self.next.text else "the end of the formula"
        self.fail(FOREIGN.get(self.next.text, f"expected {wanted}, found {found}"))

    def rewind(self, place: int, blamed: Token) -> None:
        """Go back, to read a quantifier's formula for another member."""
        self._reread += self.place - place
        if self._reread > MAX_REREAD_WORDS:
            cause = f"written out for each member, this has more than {MAX_REREAD_WORDS:,} words"
            self.fail(cause, blamed)
        self.place = place

    def fail(self, cause: str, token: Token | None = None) -> NoReturn:
        """Raise a `FormulaError` at `token`, or at the token ahead."""
        raise FormulaError.at(self._text, (token or self.next).start, cause)

    def text_since(self, first: Token, respelled: Sequence[tuple[Token, str]]) -> str:
        """What was written from `first` up to here, on one line, with these tokens replaced."""
        position, text = first.start, ""
        for token, word in respelled:
            text += self._text[position : token.start] + word
            position = token.end
        return " ".join((text + self._text[position : self._tokens[self.place - 1].end]).split())

    @contextmanager
    def nested(self) -> Iterator[None]:
        """Go one level deeper, well short of Python's recursion limit."""
        if self._depth == MAX_NESTING:
            self.fail(TOO_DEEP)
        self._depth += 1
        yield
        self._depth -= 1


def quoted(name: str) -> str:
    """A name as it is written between a predicate's brackets."""
    return f'"{name}"' if re.search(r"[(),]|^\s|\s$", name) else name


def _scan(text: str) -> Iterator[Token]:
    """A word that takes names is one token with them, so a name there may be even a keyword."""
    position = 0
    while match := _TOKEN.search(text, position):
        word, position = match.group(), match.end()
        kind = _KINDS.get(word, word if match.lastgroup == "symbol" else str(match.lastgroup))
        if word in PREDICATES or word == "dist":
            kind, names = word if word == "dist" else "predicate", _ARGUMENTS.match(text, position)
        elif kind in ("forall", "exists"):
            names = _RANGE.match(text, position)
        else:
            yield Token(kind, word, match.start(), position)
            continue
        if not names:
            raise FormulaError.at(text, match.start(), _usage(kind, word))
        position = names.end()
        first, second = (Token("name", names[i].strip().strip('"'), *names.span(i)) for i in (1, 2))
        yield Token(kind, word, match.start(), position, (first, second))
    yield Token("end", "", position, position)


def _usage(kind: str, word: str) -> str:
    if kind in ("forall", "exists"):
        return f"'{word}' takes a variable and a group, as in {word} r in robots (r.x >= 0)"
    example = f"{word}(r1, {'r2' if word in ('collide', 'dist') else 'zone'})"
    return f"'{word}' takes two names in brackets, as in {example}"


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

"""The words of the formula language, in all of their spellings."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

from dpmtl_core.errors import InputError

_SPELLINGS = {
    "!": ("not", "~", "¬"),
    "&": ("and", "&&", "∧"),
    "|": ("or", "||", "∨"),
    "->": ("implies", "=>", "→", "⇒"),
    "G": ("always", "globally", "[]", "□", "◻", "☐"),
    "F": ("eventually", "finally", "<>", "◇", "◊", "♢", "⋄"),
    "U": ("until", "𝒰"),
    "true": ("True", "⊤"),
    "false": ("False", "⊥"),
    "<=": ("<", "≤"),
    ">=": (">", "≥"),
    "-": ("−",),
}
_KINDS = {word: kind for kind, others in _SPELLINGS.items() for word in (kind, *others)}

_TOKEN = re.compile(
    r"""(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)
      | (?P<variable>[^\W\d]\w*\.[^\W\d]\w*)
      | (?P<name>[^\W\d]\w*)
      | (?P<symbol>&&|\|\||->|=>|\[\]|<>|<=|>=|==|\S)""",
    re.VERBOSE,
)
_ARGUMENTS = re.compile(r"""\s*\(((?:"[^"]*"|[^()"])*)\)""")
_ARGUMENT = re.compile(r"""(?:"[^"]*"|[^,"])+""")
PREDICATES = ("in", "touches", "collide")


class FormulaError(InputError):
    """A mistake in a formula, shown with a caret; `offset` is its place in the formula's text."""

    offset = 0

    @classmethod
    def at(cls, text: str, offset: int, cause: str) -> "FormulaError":
        """The error `cause` at `offset` of `text`."""
        flat = re.sub(r"\s", " ", text)
        first = max(0, offset - 50)
        lead = "..." if first else ""
        shown = lead + flat[first : offset + 30].rstrip()
        error = cls(cause, excerpt=f"  {shown}\n  {' ' * (len(lead) + offset - first)}^")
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


def scan(text: str) -> Iterator[Token]:
    """The tokens of `text`, then one of kind `end`.

    A predicate with its arguments is one token, so a name there may be any text, even a keyword.
    """
    position = 0
    while match := _TOKEN.search(text, position):
        word, position = match.group(), match.end()
        if word in PREDICATES and (call := _ARGUMENTS.match(text, position)):
            position = call.end()
            arguments = tuple(map(_argument, _ARGUMENT.finditer(text, *call.span(1))))
            yield Token("predicate", word, match.start(), position, arguments)
        else:
            kind = word if match.lastgroup == "symbol" else str(match.lastgroup)
            yield Token(_KINDS.get(word, kind), word, match.start(), position)
    yield Token("end", "", position, position)


def _argument(match: re.Match[str]) -> Token:
    raw = match.group()
    return Token("name", raw.strip().strip('"'), match.end() - len(raw.lstrip()), match.end())

"""YAML as a tree of text with line numbers.

A scalar gets its type from the key that it stands under, not from YAML 1.1's guesses. So `1e-5`
is a number, and a region may be called `no`.
"""

import math
import re
from collections.abc import Collection
from contextlib import AbstractContextManager
from dataclasses import dataclass
from typing import NoReturn

import yaml

from dpmtl_core.errors import InputError, unknown
from dpmtl_core.limits import MAX_MAGNITUDE, MAX_YAML_DEPTH, MAX_YAML_NODES
from dpmtl_core.text import blamed_on, presentable, read_number

_LOADER = getattr(yaml, "CBaseLoader", yaml.BaseLoader)
_BOOLEANS = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}
_NULLS = ("", "~", "null", "Null", "NULL")
_HARMLESS_TAGS = {
    f"tag:yaml.org,2002:{name}" for name in ("str", "int", "float", "bool", "null", "seq", "map")
}
_UNQUOTED = "a value that begins with '{}' must be in quotes, or on the lines below 'spec: >'"


@dataclass(frozen=True)
class Value:
    """One node of the tree; `label` names it in messages."""

    node: yaml.Node
    label: str
    file: str
    line: int

    def fail(self, cause: str) -> NoReturn:
        """Raise an `InputError` at this node's line."""
        raise InputError(presentable(cause), self.file, self.line)

    def blamed(self) -> AbstractContextManager[None]:
        """Give this node's line to an `InputError` that has no place yet."""
        return blamed_on(self.file, self.line)

    @property
    def is_empty(self) -> bool:
        """Whether the key has nothing after it, or `null`."""
        return isinstance(self.node, yaml.ScalarNode) and self.node.value in _NULLS

    def text(self, wanted: str = "text") -> str:
        """The scalar as written."""
        if not isinstance(self.node, yaml.ScalarNode):
            self.fail(f"{self.label} must be {wanted}, not a list or a mapping")
        return str(self.node.value)

    def boolean(self) -> bool:
        """The scalar as true or false."""
        text = self.text("true or false")
        if text.lower() not in _BOOLEANS:
            self.fail(f"{self.label} must be true or false, not '{text}'")
        return _BOOLEANS[text.lower()]

    def number(
        self, above: float = -math.inf, at_least: float = -math.inf, below: float = math.inf
    ) -> float:
        """The scalar as a finite number within these bounds."""
        text = self.text("a number")
        value = read_number(text)
        if math.isnan(value):
            self.fail(f"{self.label} must be a finite number, not '{text}'")
        if abs(value) > MAX_MAGNITUDE:
            self.fail(f"{self.label} is {text}, past the limit of {MAX_MAGNITUDE:g}")
        for holds, wanted in (
            (value > above, f"above {above:g}"),
            (value >= at_least, f"at least {at_least:g}"),
            (value < below, f"below {below:g}"),
        ):
            if not holds:
                self.fail(f"{self.label} must be {wanted}, not {text}")
        return value

    def integer(self, low: int, high: int) -> int:
        """The scalar as a whole number from `low` to `high`."""
        value = self.number()
        if not (value.is_integer() and low <= value <= high):
            self.fail(f"{self.label} must be a whole number from {low} to {high}, not {value:g}")
        return int(value)

    def items(self) -> list["Value"]:
        """The entries of a list."""
        if not isinstance(self.node, yaml.SequenceNode):
            self.fail(f"{self.label} must be a list in square brackets")
        return [Value(n, self.label, self.file, n.start_mark.line + 1) for n in self.node.value]

    def pair(self) -> tuple[float, float]:
        """A list of two numbers."""
        items = self.items()
        if len(items) != 2:
            self.fail(f"{self.label} must be two numbers, not {len(items)}")
        return items[0].number(), items[1].number()

    def mapping(self, allowed: Collection[str] | None = None) -> dict[str, "Value"]:
        """The entries of a mapping, with `<<` merged in. An empty node is an empty mapping."""
        if self.is_empty:
            return {}
        if not isinstance(self.node, yaml.MappingNode):
            self.fail(f"{self.label} must be a mapping of keys to values")
        merged: dict[str, Value] = {}
        own: dict[str, Value] = {}
        for key_node, node in self.node.value:
            line = key_node.start_mark.line + 1
            key = Value(key_node, "a key", self.file, line).text()
            entry = Value(node, key, self.file, line)
            if key == "<<":
                for source in entry.items() if isinstance(node, yaml.SequenceNode) else [entry]:
                    inherited = source.mapping(allowed)
                    merged |= {name: one for name, one in inherited.items() if name not in merged}
            elif key in own:
                entry.fail(f"the key '{key}' is repeated; it is first on line {own[key].line}")
            elif allowed is not None and key not in allowed:
                entry.fail(f"in {self.label}: {unknown('key', key, allowed)}")
            else:
                own[key] = entry
        return merged | own

    def at_most(self, limit: int) -> dict[str, "Value"]:
        """The entries of a mapping, if there are no more than this."""
        entries = self.mapping()
        if len(entries) > limit:
            self.fail(f"there are {len(entries)} {self.label}; the limit is {limit}")
        return entries

    def require(self, keys: dict[str, "Value"], *names: str) -> dict[str, "Value"]:
        """`keys`, which are this node's, if all of `names` are among them."""
        for name in names:
            if name not in keys:
                self.fail(f"{self.label} lacks the key '{name}'")
        return keys


def read_tree(text: str, file: str) -> Value:
    """The document's root. Size and depth, with aliases expanded, are checked first."""
    try:
        _check_events(text, file)
        root = yaml.compose(text, _LOADER)
    except yaml.MarkedYAMLError as error:
        raise _syntax_error(error, text, file) from None
    except yaml.YAMLError:
        control = re.search(r"[\x00-\x08\x0b-\x1f\x7f-\x9f\ufffe\uffff]", text)
        line = text.count("\n", 0, control.start() if control else 0) + 1
        raise InputError("the file holds a control character", file, line) from None
    if root is None:
        raise InputError("the file is empty", file, 1)
    return Value(root, "the file", file, 1)


def _syntax_error(error: yaml.MarkedYAMLError, text: str, file: str) -> InputError:
    """The parser's complaint, or the usual mistake behind it."""
    index = error.problem_mark.line if error.problem_mark else 0
    lines = text.split("\n")
    written = "".join(lines[index : index + 1]).partition(" #")[0]
    if opening := re.search(r"(?:^|:\s)\s*+(!|\[\](?=\s*+[^\s,\]}]))", written):
        return InputError(_UNQUOTED.format(opening[1]), file, index + 1)
    if re.match(" *\t", written):
        return InputError("this line is indented with a tab; YAML needs spaces", file, index + 1)
    if "\xa0" in "".join(lines[max(0, index - 1) : index + 1]):
        cause = "there is a no-break space on this line or the last; YAML needs plain spaces"
        return InputError(cause, file, index + 1)
    cause = f"this is not valid YAML: {error.problem}"
    if error.context and error.context_mark:
        cause += f" ({error.context} from line {error.context_mark.line + 1})"
    if re.search(r"\[\s*+\d++\s*+:\s", written):
        cause += "; a formula with ': ' in it must be in quotes"
    return InputError(presentable(cause), file, min(index + 1, len(lines)))


def _check_events(text: str, file: str) -> None:
    anchors: dict[str, tuple[int, int]] = {}  # nodes in all, and depth
    opened: list[tuple[str | None, int]] = []  # anchor, and the count of nodes before it
    deepest = [0]  # the depth of what each open collection holds so far
    count = 0
    for event in yaml.parse(text, _LOADER):
        line = event.start_mark.line + 1 if event.start_mark else None
        tag = getattr(event, "tag", None)
        if tag and tag not in _HARMLESS_TAGS:  # YAML would drop `!in(r1,` without a word
            raise InputError(_UNQUOTED.format("!"), file, line)
        if isinstance(event, yaml.CollectionStartEvent):
            anchors.pop(event.anchor or "", None)
            opened.append((event.anchor, count))
            deepest.append(0)
            count += 1
        elif isinstance(event, yaml.CollectionEndEvent):
            (anchor, before), depth = opened.pop(), deepest.pop() + 1
            deepest[-1] = max(deepest[-1], depth)
            if anchor:
                anchors[anchor] = (count - before, depth)
        elif isinstance(event, yaml.AliasEvent):
            if event.anchor not in anchors:
                cause = f"the alias *{event.anchor} has no finished anchor"
                raise InputError(presentable(cause), file, line)
            count += anchors[event.anchor][0]
            deepest[-1] = max(deepest[-1], anchors[event.anchor][1])
        elif isinstance(event, yaml.ScalarEvent):
            size = 1 + len(event.value) // 64
            count += size
            if event.anchor:
                anchors[event.anchor] = (size, 0)
        if len(opened) + deepest[-1] > MAX_YAML_DEPTH:
            raise InputError(f"the file is nested more than {MAX_YAML_DEPTH} deep", file, line)
        if count > MAX_YAML_NODES:
            cause = f"the file has more than {MAX_YAML_NODES:,} values, counting its aliases"
            raise InputError(cause, file, line)

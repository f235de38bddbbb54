"""Reading a formula from a scenario file, with the line of any mistake in it."""

from dpmtl_core import formula as f
from dpmtl_core.errors import InputError
from dpmtl_core.parser import Vocabulary, parse_formula
from dpmtl_core.scanner import FormulaError
from dpmtl_core.yaml_tree import Value


def read_spec(value: Value, vocabulary: Vocabulary, text: str, *, alone: bool) -> f.Formula:
    """The formula under a key. `text` is the whole file; for `alone`, see `parse_formula`."""
    spec = value.text("a formula")
    try:
        return parse_formula(spec, vocabulary, alone=alone)
    except FormulaError as error:
        line = _line_of(value, len("".join(spec[: error.offset].split())), text)
        raise InputError(f"in spec: {error.cause}", value.file, line, error.excerpt) from None


def _line_of(value: Value, visible: int, text: str) -> int:
    """The line of a scalar's character, found by counting those that are not white space."""
    start, end = value.node.start_mark, value.node.end_mark
    lines = text.split("\n")[start.line : end.line + 1]
    lines[0] = "" if getattr(value.node, "style", "") in (">", "|") else lines[0][start.column :]
    found = start.line
    for number, line in enumerate(lines, start.line):
        if visible >= 0 and line.strip() and (number < end.line or end.column):
            found = number
        visible -= len("".join(line.split()))
    return int(found) + 1

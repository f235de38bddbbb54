"""Text from users: reading files as people save them, and quoting names in messages."""

import codecs
import math
import re
import unicodedata
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from dpmtl_core.errors import InputError

# UTF-32 first: its little-endian mark begins with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_MOST_NAMES = 4
_LINE_END = re.compile("\r\n|[\r\x85\u2028\u2029]")
_ACCENTED = re.compile(r".?[^\x00-\x7f]{1,256}")  # bounded, since normalising a run is quadratic


def read_bytes(path: Path, limit: int) -> bytes:
    """The file's content, refused if it is longer than `limit` bytes."""
    try:
        with path.open("rb") as stream:
            data = stream.read(limit + 1)
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", error)
        raise InputError(f"cannot read the file: {reason}", str(path)) from None
    if len(data) > limit:
        raise InputError(f"the file is larger than the limit of {limit:,} bytes", str(path))
    return data


def decode(data: bytes, file: str, errors: str = "strict") -> str:
    """UTF-8, -16 or -32 as text with Unix line ends and composed accents."""
    encoding = _encoding(data)
    try:
        text = data.decode(encoding, errors)
    except UnicodeDecodeError as error:
        line = error.object[: error.start].decode(encoding, "replace").count("\n") + 1
        byte = error.object[error.start]
        cause = f"byte 0x{byte:02x} is not valid Unicode text; save the file as UTF-8"
        raise InputError(cause, file, line) from None
    text = _LINE_END.sub("\n", text).lstrip("\ufeff")
    if text.isascii():
        return text
    return _ACCENTED.sub(lambda run: unicodedata.normalize("NFC", run.group()), text)


def presentable(message: str) -> str:
    """A message that quotes the user's text, kept short and with unseen characters spelt out."""
    if len(message) > 400:
        message = f"{message[:200]} ... {message[-150:]}"
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in message)


def listed(items: Iterable[str], more: str = "more") -> str:
    """As "a, b and c", without repeats, and cut if there are many."""
    every = list(dict.fromkeys(items))
    if len(every) > _MOST_NAMES + 1:
        every[_MOST_NAMES:] = [f"{len(every) - _MOST_NAMES} {more}"]
    return " and ".join(filter(None, [", ".join(every[:-1]), *every[-1:]]))


def read_number(text: str) -> float:
    """The finite number that `text` spells, with either minus sign; NaN if it spells none."""
    try:
        value = float(text.replace("−", "-")) + 0.0
    except ValueError:
        return math.nan
    return value if math.isfinite(value) else math.nan


@contextmanager
def blamed_on(file: str, line: int | None = None) -> Iterator[None]:
    """Give this place to an `InputError` that names no file yet."""
    try:
        yield
    except InputError as error:
        if error.file is not None:
            raise
        cause = presentable(error.cause)
        raise InputError(cause, file, error.line or line, error.excerpt) from None


def _encoding(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    if data[1:2] == b"\0":
        return "utf-16-le"
    return "utf-16-be" if data[:1] == b"\0" else "utf-8-sig"

"""Writing a command's result to a file: tried before the work, and then written whole."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from dpmtl_core.errors import InputError


@contextmanager
def writing(file: Path) -> Iterator[None]:
    """Turns a failure to write into an `InputError` that names the file."""
    try:
        yield
    except OSError as error:
        raise InputError(f"cannot write the file: {error.strerror}", str(file)) from None


def try_writing(file: Path) -> None:
    """Raise `InputError` if the file cannot be written. It is left as it was."""
    with writing(file):
        existed = file.exists()
        file.open("ab" if existed else "xb").close()
        if not existed:
            file.unlink()


def replace_file(file: Path, content: bytes) -> None:
    """All of `content`, or the file as it was."""
    partial = file.with_name(f".{file.name}.partial")
    try:
        partial.write_bytes(content)
        partial.replace(file)
    finally:
        partial.unlink(missing_ok=True)

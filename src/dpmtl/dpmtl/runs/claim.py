"""Keeping simultaneous runs out of each other's folders.

The lock is on the folder itself, so it adds no file, and it ends with the processes that hold it.
"""

import fcntl
import os
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from itertools import count
from pathlib import Path

from dpmtl_core.errors import InputError

DEFAULT_FOLDER = Path("runs/latest")

Tell = Callable[[str], object]
"""Shows the user a sentence."""


@contextmanager
def claim_folder(out: Path, tell: Tell | None = None) -> Iterator[Path]:
    """Make `out` and hold it against other runs, or raise `InputError`.

    If the user can be told, a default folder that is taken gives way to `latest-2`, and so on.
    """
    for number in count(1):
        folder = out if number == 1 else out.with_name(f"{out.name}-{number}")
        with ExitStack() as held:
            handle = _open(folder, held)
            if _lock(handle, fcntl.LOCK_EX):
                _lock(handle, fcntl.LOCK_SH)  # still keeps other claims out, but lets a run join
                if tell and folder != out:
                    tell(f"Another run is writing {out}, so this one writes {folder}.")
                yield folder
                return
        if not tell or out != DEFAULT_FOLDER:
            raise InputError("another run is writing this folder; choose another", str(out))


@contextmanager
def join_folder(out: Path) -> Iterator[Path]:
    """Hold a folder together with the process that has claimed it, and after that one's death."""
    with ExitStack() as held:
        _lock(_open(out, held), fcntl.LOCK_SH)
        yield out


def unwritable(folder: Path, error: OSError) -> InputError:
    """The error for a folder that cannot be made or written."""
    return InputError(f"cannot write the run folder: {error.strerror}", str(folder))


def _open(folder: Path, held: ExitStack) -> int:
    try:
        if folder.exists() and not folder.is_dir():
            raise InputError("this is a file, and a run needs a folder", str(folder))
        folder.mkdir(parents=True, exist_ok=True)
        handle = os.open(folder, os.O_RDONLY)
    except OSError as error:
        raise unwritable(folder, error) from None
    held.callback(os.close, handle)
    return handle


def _lock(handle: int, kind: int) -> bool:
    """False if another run's lock is in the way."""
    try:
        fcntl.flock(handle, kind | fcntl.LOCK_NB)
    except OSError as error:  # a network file system may be unable to lock a folder at all
        return not isinstance(error, BlockingIOError)
    return True

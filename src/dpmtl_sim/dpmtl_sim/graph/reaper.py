"""Ends a supervisor's processes when the supervisor cannot, because it was killed.

Run as a script with a scratch folder as its argument. It reads `+GROUP` and `-GROUP` lines, which
add and drop process groups. When its input closes, it ends those that are left and removes the
folder. It imports nothing of dpmtl's, so it is ready at once.
"""

import os
import shutil
import signal
import subprocess
import sys
import time
from contextlib import suppress

GRACE = 30.0
"""Seconds from SIGTERM to SIGKILL: time for the recorder to write the run folder."""


def signal_group(group: int, number: int) -> bool:
    """Signal a process and all that it started; say whether any was there."""
    try:
        os.killpg(group, number)
    except (ProcessLookupError, PermissionError):
        return False
    return True


class Reaper:
    """The supervisor's end of this script."""

    def __init__(self, scratch: os.PathLike[str]) -> None:
        self._script = subprocess.Popen(
            [sys.executable, "-I", "-S", __file__, scratch],
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            bufsize=0,
            start_new_session=True,
        )

    def tell(self, line: str) -> None:
        """Send `+GROUP` or `-GROUP`."""
        assert self._script.stdin
        with suppress(BrokenPipeError):
            self._script.stdin.write(f"{line}\n".encode())

    def close(self) -> None:
        """Have it clean up, and wait for that."""
        self._script.communicate()


def main(scratch: str) -> None:
    """Wait for the supervisor's end, and clean up."""
    groups: set[int] = set()
    for line in sys.stdin:
        (groups.add if line.startswith("+") else groups.discard)(int(line[1:]))
    groups = {group for group in groups if signal_group(group, signal.SIGTERM)}
    deadline = time.monotonic() + GRACE
    while groups and time.monotonic() < deadline:
        time.sleep(0.05)
        groups = {group for group in groups if signal_group(group, 0)}
    for group in groups:
        signal_group(group, signal.SIGKILL)
    shutil.rmtree(scratch, ignore_errors=True)


if __name__ == "__main__":
    main(sys.argv[1])

"""Taking Ctrl-C as a request, which cannot cut a clean-up short."""

import signal
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def caught_signals() -> Iterator[list[str]]:
    """A list that collects the names of the signals that ask this process to end."""
    names: dict[int, str] = {n: n.name for n in (signal.SIGTERM, signal.SIGHUP)}
    names[signal.SIGINT] = "Ctrl-C"
    if signal.getsignal(signal.SIGHUP) == signal.SIG_IGN:  # under nohup
        del names[signal.SIGHUP]
    caught: list[str] = []
    before = {n: signal.signal(n, lambda number, _: caught.append(names[number])) for n in names}
    try:
        yield caught
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)

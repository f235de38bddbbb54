"""Taking Ctrl-C as a request, which cannot cut a clean-up short."""

import signal
import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager

_NAMES = {signal.SIGINT: "Ctrl-C", signal.SIGTERM: "SIGTERM", signal.SIGHUP: "SIGHUP"}


@contextmanager
def caught_signals(numbers: Iterable[signal.Signals] = _NAMES) -> Iterator[list[str]]:
    """A list that collects the names of the signals that ask this process to end."""
    caught: list[str] = []
    with _handled_by(caught.append, numbers):
        yield caught


@contextmanager
def interrupting(caught: list[str]) -> Iterator[None]:
    """Within `caught_signals`, for work that cannot look at the list: signals interrupt it too."""

    def interrupt(name: str) -> None:
        caught.append(name)
        raise KeyboardInterrupt

    with _handled_by(interrupt, _NAMES):
        try:
            if caught:
                raise KeyboardInterrupt
            yield
        except KeyboardInterrupt:
            if not caught:  # raised by a library's own handler
                caught.append(_NAMES[signal.SIGINT])
            raise


@contextmanager
def _handled_by(handle: Callable[[str], None], wanted: Iterable[signal.Signals]) -> Iterator[None]:
    numbers = set(wanted) if threading.current_thread() is threading.main_thread() else set()
    if signal.getsignal(signal.SIGHUP) == signal.SIG_IGN:  # under nohup
        numbers.discard(signal.SIGHUP)
    before = {
        one: signal.signal(one, lambda number, _: handle(_NAMES[signal.Signals(number)]))
        for one in numbers
    }
    try:
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)

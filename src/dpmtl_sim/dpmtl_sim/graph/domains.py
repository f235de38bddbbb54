"""Keeping simultaneous runs on one machine out of each other's ROS domains."""

import errno
import socket
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass

from dpmtl_core.errors import InputError
from dpmtl_core.topics import DEFAULT_PRIVATE_DOMAIN, DEFAULT_PUBLIC_DOMAIN, check_domain

_SPARE = range(DEFAULT_PRIVATE_DOMAIN + 1, 102)  # above 101, DDS's ports are Linux's ephemeral ones


@dataclass(frozen=True)
class Domains:
    """A run's two ROS domains."""

    public: int
    private: int


@contextmanager
def claim_domains(
    public: int | None = None, private: int | None = None, *, allow_same: bool = False
) -> Iterator[Domains]:
    """Hold two domains against other runs. `None` takes the default, or else a free one."""
    for domain in (public, private):
        check_domain(domain)
    if public is not None and public == private and not allow_same:
        raise InputError(
            f"the public and the private domain are both {public}, so the cloud could read true "
            "poses; choose two, or allow it by name (--allow-same-domain)"
        )
    with ExitStack() as held:
        for domain in {public, private}:
            if domain is not None and not _claim(domain, held):
                raise InputError(
                    f"another run on this machine uses ROS domain {domain}; choose another, or "
                    "name none to get a free one"
                )
        yield Domains(
            _first_free((DEFAULT_PUBLIC_DOMAIN, *_SPARE), held) if public is None else public,
            _first_free((DEFAULT_PRIVATE_DOMAIN, *_SPARE), held) if private is None else private,
        )


def _first_free(candidates: Iterable[int], held: ExitStack) -> int:
    for domain in candidates:
        if _claim(domain, held):
            return domain
    raise InputError("other runs on this machine use every spare ROS domain")


def _claim(domain: int, held: ExitStack) -> bool:
    """An abstract socket's name is seen as far as localhost is, and ends with its process."""
    lock = held.enter_context(socket.socket(socket.AF_UNIX))
    try:
        lock.bind(f"\0dpmtl/domain/{domain}")
    except OSError as error:
        if error.errno != errno.EADDRINUSE:
            raise
        return False
    return True

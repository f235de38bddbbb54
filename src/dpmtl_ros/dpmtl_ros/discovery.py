"""How each side finds its other nodes, and the check that the two sides stay apart.

Fast DDS 2.14 never compares domain numbers. A domain only chooses the ports on which a node
announces itself, so two nodes that meet in any other way, as at a discovery server, exchange data.
"""

import os
import re
import socket
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from ipaddress import ip_address

from dpmtl_core.errors import InputError
from dpmtl_ros.discovery_profiles import check_profiles

SERVER = "ROS_DISCOVERY_SERVER"
_PEERS = "ROS_STATIC_PEERS"
_RANGE = "ROS_AUTOMATIC_DISCOVERY_RANGE"
_LOCALHOST_ONLY = "ROS_LOCALHOST_ONLY"

NO_DISCOVERY = {SERVER: "", _PEERS: "", _RANGE: "OFF", _LOCALHOST_ONLY: ""}
"""The variables of a node that is to meet no other."""

_FAST_DDS = ("rmw_fastrtps_cpp", "rmw_fastrtps_dynamic_cpp")
_THIS_HOST = "this computer"
_UDP_PORT, _TCP_PORT = 11811, 42100  # a server's, if its address gives none
_FIRST_PORT, _PORTS_PER_DOMAIN = 7400, 250
_ADDRESS = re.compile(
    r"(?:(?:(?P<kind>UDP|TCP)v[46]:)?\[(?P<bracketed>[\w.:-]+)\]|(?P<plain>[\w.-]+))"
    r"(?::(?P<port>\d+))?"
)


@dataclass(frozen=True)
class PublicDiscovery:
    """The public side's own settings. Each is the parameter `public_` and the field's name."""

    discovery_server: str = ""
    static_peers: str = ""
    discovery_range: str = ""

    def __post_init__(self) -> None:
        if self.discovery_range not in ("", "LOCALHOST", "SUBNET"):
            raise InputError(
                f"public_discovery_range must be LOCALHOST or SUBNET, not '{self.discovery_range}'"
            )
        if self.discovery_server and self.static_peers:
            raise InputError(
                "give public_discovery_server or public_static_peers, not both: "
                "a server's clients look for no peers"
            )
        self.servers()
        self.peers()

    def servers(self) -> set[tuple[str, int]]:
        """The host and port of each discovery server."""
        return _servers(self.discovery_server, "public_discovery_server")

    def peers(self) -> set[str]:
        """The host of each static peer."""
        return _peers(self.static_peers, "public_static_peers")

    def variables(self) -> dict[str, str]:
        """What a public node changes in its environment. It never inherits a discovery server."""
        changes = {SERVER: self.discovery_server, "ROS_SUPER_CLIENT": ""}
        if self == PublicDiscovery():
            return changes
        changes |= {_PEERS: self.static_peers, _LOCALHOST_ONLY: ""}
        if self.discovery_range:
            changes[_RANGE] = self.discovery_range
        elif os.environ.get(_LOCALHOST_ONLY) == "1":
            changes[_RANGE] = "LOCALHOST"
        return changes


@contextmanager
def applied(variables: Mapping[str, str]) -> Iterator[None]:
    """Set environment variables for the nodes that are opened meanwhile.

    rcl reads its own when a context starts, and Fast DDS when the context's first node does.
    """
    # Fast DDS goes on with the last server that it read if the variable is absent, not if empty.
    os.environ.setdefault(SERVER, "")
    before = {name: os.environ.get(name) for name in variables}
    os.environ.update(variables)
    try:
        yield
    finally:
        for name, value in before.items():
            if value is None:
                del os.environ[name]
            else:
                os.environ[name] = value


def check_apart(
    middleware: str, private_domain: int, public_domain: int, public: PublicDiscovery
) -> None:
    """Raise `InputError` unless a node with this environment cannot meet one with `public`.

    Whoever makes the two domains one has given up keeping them apart, so that passes.
    """
    if private_domain == public_domain:
        return
    if middleware not in _FAST_DDS:
        raise InputError(
            f"dpmtl cannot tell that {middleware} keeps the private domain off the public one; "
            f"set RMW_IMPLEMENTATION={_FAST_DDS[0]} for the base and for dpmtl"
        )
    if os.environ.get("FASTDDS_ENVIRONMENT_FILE"):
        raise InputError(
            "the file in FASTDDS_ENVIRONMENT_FILE can give the private and the public side one "
            f"discovery server at any time; unset it, and put the robot's own server in {SERVER}"
        )
    check_profiles()
    servers = _servers(os.environ.get(SERVER, ""), SERVER)
    peers = _peers(os.environ.get(_PEERS, ""), _PEERS)
    _check_hosts(servers, peers, public)
    _check_ports(servers, public.servers(), public_domain)
    _check_ports(public.servers(), servers, private_domain)


def _check_hosts(servers: set[tuple[str, int]], peers: set[str], public: PublicDiscovery) -> None:
    """No host that learns of the private side may belong to the public one."""
    if shared := servers & public.servers():
        host, port = min(shared)
        raise InputError(
            f"{SERVER} and public_discovery_server both name port {port} of {host}, and a server's "
            "clients hear each other on every domain; start a second server for the public side"
        )
    elsewhere = ({host for host, _ in servers} | peers) - {_THIS_HOST}
    if both := elsewhere & ({host for host, _ in public.servers()} | public.peers()):
        raise InputError(
            f"{min(both)} is a host of the public side, and would learn of the private one too; "
            f"take it out of {SERVER} and {_PEERS}, which are for the robot's own computers"
        )
    if (peers or elsewhere) and public == PublicDiscovery():
        variable, own = (_PEERS, "static_peers") if peers else (SERVER, "discovery_server")
        raise InputError(
            f"{variable}={os.environ[variable]} would announce the private side there. If that is "
            f"how to reach the hubs and the cloud, unset it and give it as public_{own}. If it "
            "names only the robot's own computers, say how the public side finds its hosts, such "
            "as with public_discovery_range:=SUBNET"
        )


def _check_ports(servers: set[tuple[str, int]], others: set[tuple[str, int]], domain: int) -> None:
    """One side's servers must not listen where the other, if it has none, announces itself."""
    for _, port in servers:
        if not others and (port - _FIRST_PORT) // _PORTS_PER_DOMAIN == domain:
            raise InputError(
                f"a discovery server's port, {port}, belongs to domain {domain}, which the other "
                "side uses; choose another port or another domain"
            )


def _servers(text: str, setting: str) -> set[tuple[str, int]]:
    """Reads a list in the form of ROS_DISCOVERY_SERVER, where an empty place skips a server id."""
    found = set()
    for entry in filter(None, text.split(";")):
        match = _ADDRESS.fullmatch(entry)
        if not match or not 0 < int(match["port"] or 1) < 2**16:
            raise InputError(f"{setting} needs addresses such as 10.0.0.5:11811, not '{entry}'")
        port = int(match["port"] or (_TCP_PORT if match["kind"] == "TCP" else _UDP_PORT))
        found |= {(host, port) for host in _hosts(match["bracketed"] or match["plain"], setting)}
    if text and not found:
        raise InputError(f"{setting} names no server: '{text}'")
    return found


def _peers(text: str, setting: str) -> set[str]:
    return {host for entry in filter(None, text.split(";")) for host in _hosts(entry, setting)}


def _hosts(name: str, setting: str) -> set[str]:
    """A host's addresses, so that two names for it compare equal."""
    try:
        if re.fullmatch(r"[\d.]+|.*[:\s,].*", name):  # no host name, so not for the resolver
            addresses = {ip_address(name)}
        else:
            addresses = {ip_address(found[4][0]) for found in socket.getaddrinfo(name, None)}
    except (OSError, ValueError):
        raise InputError(
            f"{setting} names '{name}', which is no address or known host; "
            "put semicolons between hosts"
        ) from None
    if any(address.is_multicast for address in addresses):
        raise InputError(f"{setting} names the multicast group {name}; name each host instead")
    return {
        _THIS_HOST if address.is_loopback or _is_own(str(address)) else str(address)
        for address in addresses
    }


def _is_own(address: str) -> bool:
    try:
        family = socket.AF_INET6 if ":" in address else socket.AF_INET
        with socket.socket(family, socket.SOCK_DGRAM) as trial:
            trial.bind((address, 0))
    except OSError:
        return False
    return True

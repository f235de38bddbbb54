"""Checking Fast DDS's XML profiles, which it reads once and applies to both sides of a process."""

import os
from collections.abc import Iterator
from pathlib import Path
from xml.etree import ElementTree

from dpmtl_core.errors import InputError

_VARIABLES = ("FASTRTPS_DEFAULT_PROFILES_FILE", "FASTDDS_DEFAULT_PROFILES_FILE")
_IN_WORKING_FOLDER = "DEFAULT_FASTRTPS_PROFILES.xml"

# What a participant's profile may hold under these elements: nothing that picks a port or a peer.
_HARMLESS = {
    "participant": {"domainId", "rtps"},  # ROS gives the domain itself
    "rtps": {
        "allocation",
        "builtin",
        "builtinTransports",
        "listenSocketBufferSize",
        "name",
        "sendSocketBufferSize",
        "useBuiltinTransports",
        "userTransports",
    },
    "builtin": {
        "avoid_builtin_multicast",
        "discovery_config",
        "mutation_tries",
        "readerHistoryMemoryPolicy",
        "readerPayloadSize",
        "typelookup_config",
        "use_WriterLivelinessProtocol",
        "writerHistoryMemoryPolicy",
        "writerPayloadSize",
    },
    "discovery_config": {
        "discoveryProtocol",
        "ignoreParticipantFlags",
        "initialAnnouncements",
        "leaseAnnouncement",
        "leaseDuration",
    },
}
_HARMLESS_VALUES = {
    ("discovery_config", "discoveryProtocol"): {"SIMPLE"},
    ("transport_descriptor", "type"): {"SHM", "UDPv4", "UDPv6"},
}
# Beyond these, a search for peers runs on into the next domain's ports.
_LIMITS = {"maxInitialPeersRange": 120, "mutation_tries": 100}


def check_profiles() -> None:
    """Raise `InputError` if a profile that Fast DDS loads could let two domains meet."""
    paths = [Path(os.environ[name]) for name in _VARIABLES if os.environ.get(name)]
    if not os.environ.get("SKIP_DEFAULT_XML_FILE", "").startswith("1"):
        paths.append(Path(_IN_WORKING_FOLDER).absolute())
    for path in filter(Path.exists, paths):
        try:
            root = ElementTree.parse(path).getroot()
        except (OSError, ElementTree.ParseError) as error:
            raise InputError(
                f"cannot check the Fast DDS profile {path}: {error}; mend it, or go without it"
            ) from None
        if doubt := next(_doubts(root), None):
            raise InputError(
                f"the Fast DDS profile {path} sets {doubt} for the private and the public side "
                "alike, which could join them. Start this node with a copy that lacks it; the "
                "robot's own server goes in ROS_DISCOVERY_SERVER, and its peers in ROS_STATIC_PEERS"
            )


def _doubts(element: ElementTree.Element) -> Iterator[str]:
    """The settings under an element that are not known to be harmless."""
    parent = _name(element)
    for child in element:
        name, text = _name(child), (child.text or "").strip()
        if name == "participant" and child.get("is_default_profile", "false") == "false":
            continue  # ROS uses only the default one
        if name == "locator" or "external" in name or name not in _HARMLESS.get(parent, {name}):
            yield f"<{name}>"
        elif text not in _HARMLESS_VALUES.get((parent, name), {text}) or (
            name in _LIMITS and not (text.isdecimal() and int(text) <= _LIMITS[name])
        ):
            yield f"<{name}> to {text}"
        else:
            yield from _doubts(child)


def _name(element: ElementTree.Element) -> str:
    return element.tag.rpartition("}")[2]

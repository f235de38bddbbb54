"""Which robot a stream of poses belongs to."""

import pathlib
import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass

from dpmtl.traces.recording import Channel, Stream
from dpmtl_core.errors import InputError, unknown

TRUTH_WORDS = frozenset(
    ("truth", "groundtruth", "gt", "mocap", "vicon", "optitrack", "qualisys", "vrpn")
)
# Topics with these words have the type of a pose, but not the pose of a robot.
_OTHER_POSES = re.compile(
    r"(?<![a-z])(goal|initial(pose)?|target|setpoint|cmd|command|desired|reference|nominal|plan"
    r"|planned|waypoint|lookahead|dock|staging|detected)(?![a-z])"
)
# Namespaces with these words are those of a driver or a localiser, and not of a robot.
_PLAIN_WORDS = TRUTH_WORDS.union(
    ("odom", "odometry", "pose", "controller", "platform", "wheel", "amcl", "slam", "localization")
)
_BASE_FRAME = re.compile(r"(.*[/_])?base_(link|footprint)|(.*/)?(base|chassis)")


@dataclass(frozen=True)
class Holdings:
    """What was recorded of one robot."""

    poses: Sequence[Stream]
    """What may be its pose: topics, files, and the transforms of a base's frame."""
    links: Sequence[Stream]
    """All the transforms that may place it."""
    guessed: Collection[Stream]
    """The poses that may as well be of a robot that the scenario does not have."""


def agent_called(name: str, agents: Collection[str]) -> str:
    """The scenario's spelling of a name such as `/R1`; unchanged if it has no such robot."""
    bare = name.strip("/")
    if bare in agents:
        return bare
    return next((one for one in agents if one.casefold() == bare.casefold()), name)


def known_agent(name: str, agents: Collection[str]) -> str:
    """The scenario's spelling of a name that the user gave."""
    if (found := agent_called(str(name), agents)) not in agents:
        raise InputError(unknown("agent", found, agents))
    return found


def words(text: str) -> set[str]:
    """The words of a topic's or a file's name."""
    return set(re.findall("[a-z0-9]+", text.casefold()))


def is_under(channel: Channel, topic: str) -> bool:
    """Whether `topic` is the channel's topic, or the namespace of that or of its frame."""
    prefix = f"{topic.strip('/')}/"
    return any(f"{one.strip('/')}/".startswith(prefix) for one in (channel.topic, channel.child))


def namespace(channel: Channel) -> str:
    """The part of its topic that may name a robot."""
    parts = channel.topic.split("/")[:-1]
    return "/".join(part for part in parts if part and not words(part) & _PLAIN_WORDS)


def is_base(frame: str, agents: Collection[str]) -> bool:
    """Whether a TF frame is a robot's body. Motion capture names that after the robot."""
    last = frame.rpartition("/")[2]
    return bool(_BASE_FRAME.fullmatch(frame)) or agent_called(last, agents) in agents


def share_out(
    streams: Sequence[Stream],
    agents: Collection[str],
    given: Sequence[str],
    topics: Mapping[str, str],
) -> tuple[dict[str, Holdings], list[Stream]]:
    """Each robot's streams, and the poses that are nobody's.

    `given` names the robots of the files that name none; `topics` says where a robot's pose is.
    """
    names = {one: _named(one.channel, agents, topics) for one in streams}
    poses = [one for one in streams if _is_pose(one.channel, names[one], agents, topics)]
    owners = _owners(streams, poses, names, agents, given)
    holdings = {}
    for agent in agents:
        own = [one for one in poses if names[one] == agent]
        unnamed = [one for one in poses if not names[one] and owners[one.file] == agent]
        foreign = [one for one in unnamed if namespace(one.channel) or "/" in one.channel.child]
        links = [
            one
            for one in streams
            if one.channel.is_transform and (names[one] or owners[one.file]) in (agent, "")
        ]
        own += [one for one in unnamed if not own or one not in foreign]
        holdings[agent] = Holdings(own, links, () if agent in given else foreign)
    return holdings, [one for one in poses if (names[one] or owners[one.file]) not in agents]


def _named(channel: Channel, agents: Collection[str], topics: Mapping[str, str]) -> str:
    """The robot that a channel itself names, if any."""
    if channel.agent:
        return agent_called(channel.agent, agents)
    parts = [*channel.topic.split("/"), *channel.child.split("/"), *channel.frame.split("/")[:-1]]
    # r1_odom is r1's, but r1_2 is another robot.
    parts += [part[: cut.start()] for part in parts for cut in re.finditer("_(?=[a-z])", part)][
        ::-1
    ]
    name = next((one for part in parts if (one := agent_called(part, agents)) in agents), "")
    if name and channel.is_transform:  # one topic has the frames of all robots
        return name
    chosen = [agent for agent, topic in topics.items() if is_under(channel, topic)]
    return chosen[0] if len(chosen) == 1 else name


def _is_pose(
    channel: Channel, name: str, agents: Collection[str], topics: Mapping[str, str]
) -> bool:
    chosen = topics.get(name, "").strip("/")
    if channel.is_transform:
        return is_base(channel.child, agents) or channel.child == chosen != ""
    if channel.topic.strip("/") == chosen:
        return True
    return not _OTHER_POSES.search(channel.topic.casefold().replace(name.casefold(), ""))


def _owners(
    streams: Sequence[Stream],
    poses: Sequence[Stream],
    names: Mapping[Stream, str],
    agents: Collection[str],
    given: Sequence[str],
) -> dict[str, str]:
    """For each file, the robot of its streams that name none; empty if that is not known."""
    inside: dict[str, set[str]] = {one.file: set() for one in streams}
    for one in poses:
        inside[one.file].add(names[one])
    owners = {}
    for file, found in inside.items():
        named = found - {""} or _in_file_name(file, agents) or {*agents}
        owners[file] = named.pop() if len(named) == 1 else ""
    nameless = [file for file, found in inside.items() if found == {""}]
    if len(given) != len(nameless):
        nameless = [file for file in nameless if not _in_file_name(file, agents)] or nameless
    if not nameless and not {*given} <= {*names.values()}:
        nameless = [file for file, found in inside.items() if "" in found]
    if len(given) > 1 and len(given) != len(nameless):
        raise InputError(
            f"--agent is given {len(given)} times, for {len(nameless)} traces that name no robot"
        )
    in_turn = [*given] * len(nameless) if len(given) == 1 else given
    return owners | dict(zip(nameless, in_turn, strict=False))


def _in_file_name(file: str, agents: Collection[str]) -> set[str]:
    """The robots in a name such as r1_odom.csv, or else the one that the folder is named after."""
    path = pathlib.Path(file)
    name = path.name.casefold()
    found = {
        agent
        for agent in agents
        if re.search(f"(?<![a-z0-9]){re.escape(agent.casefold())}(?![a-z0-9])", name)
    }
    found = {one for one in found if not any(one in other for other in found - {one})}
    return found or {agent_called(path.parent.name, agents)} & {*agents}

"""The names of topics, services, frames and domains, for nodes, launch files and policies."""

from dpmtl_core import messages
from dpmtl_core.errors import InputError

MISSION_STATUS = "/dpmtl/mission_status"
DIAGNOSTICS = "/diagnostics"
START_SERVICE = "/dpmtl/start"
STOP_SERVICE = "/dpmtl/stop"
PAUSE_SERVICE = "/dpmtl/pause"
RESUME_SERVICE = "/dpmtl/resume"

DEFAULT_PUBLIC_DOMAIN = 41
DEFAULT_PRIVATE_DOMAIN = 42
_HIGHEST_DOMAIN = 232

_LEAVES: dict[type, str] = {
    messages.NoisyOutput: "noisy_output",
    messages.StateEstimate: "state_estimate",
    messages.InputPlan: "input_plan",
    messages.ActivePlan: "active_plan",
    messages.AgentStatus: "agent_status",
}


def public_topic(kind: type, agent: str = "") -> str:
    """The topic on the public domain that carries `agent`'s messages of this class."""
    return MISSION_STATUS if kind is messages.MissionStatus else f"/dpmtl/{agent}/{_LEAVES[kind]}"


def base_topic(agent: str, leaf: str) -> str:
    """The default name on the private domain of a robot's topic or service, such as odom."""
    return f"/{agent}/{leaf}"


def frame_name(frame: str) -> str:
    """A frame's name as tf2 takes it, without a leading slash."""
    return frame.lstrip("/")


def check_domain(domain: int | None) -> None:
    """Raise `InputError` for a number that is no ROS domain."""
    if domain is not None and not 0 <= domain <= _HIGHEST_DOMAIN:
        raise InputError(f"a ROS domain is a number from 0 to {_HIGHEST_DOMAIN}, not {domain}")

"""The names of topics, services and nodes. Nodes, launch files and security policies share them."""

from dpmtl_core import messages

MISSION_STATUS = "/dpmtl/mission_status"
DIAGNOSTICS = "/diagnostics"
START_SERVICE = "/dpmtl/start"
STOP_SERVICE = "/dpmtl/stop"
PAUSE_SERVICE = "/dpmtl/pause"
RESUME_SERVICE = "/dpmtl/resume"

DEFAULT_PUBLIC_DOMAIN = 41
DEFAULT_PRIVATE_DOMAIN = 42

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

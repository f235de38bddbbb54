"""A least-privilege SROS 2 policy for a scenario's agents, hubs and cloud."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from xml.etree import ElementTree

from dpmtl_core import topics
from dpmtl_core.messages import (
    ActivePlan,
    AgentStatus,
    InputPlan,
    NoisyOutput,
    StateEstimate,
)
from dpmtl_core.scenario import Scenario
from dpmtl_core.topics import base_topic, public_topic
from dpmtl_ros.processes import Role

_SENSES = ("odom", "pose", "scan", "hold")
_ORDERS = (topics.START_SERVICE, topics.STOP_SERVICE, topics.PAUSE_SERVICE, topics.RESUME_SERVICE)

# rclpy opens these for every node, and fails to start if it may not.
_EVENTS = "/parameter_events"
_TYPES = "~/get_type_description"
_PARAMETERS = tuple(
    f"~/{service}"
    for service in (
        "describe_parameters",
        "get_parameter_types",
        "get_parameters",
        "list_parameters",
        "set_parameters",
        "set_parameters_atomically",
    )
)


@dataclass(frozen=True)
class Grant:
    """What one node, in an enclave of its own, may do."""

    enclave: str
    nodes: Sequence[str]
    """The names that the node may have."""
    publish: Sequence[str]
    subscribe: Sequence[str]
    reply: Sequence[str]
    namespace: str = "/"


def _grants(scenario: Scenario) -> Iterator[Grant]:
    names, logs = list(scenario.agents), [_EVENTS, "/rosout"]
    for name in names:
        said = [public_topic(kind, name) for kind in (NoisyOutput, ActivePlan, AgentStatus)]
        peers = [public_topic(AgentStatus, other) for other in names if other != name]
        yield Grant(
            f"/dpmtl/{name}/private",
            [Role.AGENT.node_name(name), Role.AGENT.node_name()],
            publish=[base_topic(name, "cmd_vel"), *logs],
            subscribe=[
                *(base_topic(name, leaf) for leaf in _SENSES),
                "/tf",
                "/tf_static",
                "/clock",
            ],
            reply=[base_topic(name, "stop"), _TYPES, *_PARAMETERS],
        )
        yield Grant(
            f"/dpmtl/{name}/public",
            [f"{name}_public"],
            publish=[*said, _EVENTS],
            subscribe=[public_topic(InputPlan, name), topics.MISSION_STATUS, *peers],
            reply=[_TYPES],
            namespace="/dpmtl",
        )
        estimates = public_topic(StateEstimate, name)
        hub = [Role.HUB.node_name(name), Role.HUB.node_name()]
        yield Grant(f"/dpmtl/{name}/hub", hub, [estimates, *logs], said, [_TYPES, *_PARAMETERS])
    plans = [public_topic(InputPlan, name) for name in names]
    heard = (StateEstimate, ActivePlan, AgentStatus)
    yield Grant(
        "/dpmtl/cloud",
        [Role.CLOUD.node_name()],
        publish=[*plans, topics.MISSION_STATUS, topics.DIAGNOSTICS, *logs],
        subscribe=[public_topic(kind, name) for name in names for kind in heard],
        reply=[*_ORDERS, _TYPES, *_PARAMETERS],
    )


def policy_xml(scenario: Scenario) -> str:
    """The policy in SROS 2's format 0.2.0."""
    add = ElementTree.SubElement
    policy = ElementTree.Element("policy", version="0.2.0")
    enclaves = add(policy, "enclaves")
    for grant in _grants(scenario):
        profiles = add(add(enclaves, "enclave", path=grant.enclave), "profiles")
        for node in grant.nodes:
            profile = add(profiles, "profile", ns=grant.namespace, node=node)
            for kind, right in (("topic", "publish"), ("topic", "subscribe"), ("service", "reply")):
                rule = add(profile, f"{kind}s", {right: "ALLOW"})
                for name in getattr(grant, right):
                    add(rule, kind).text = name
    ElementTree.indent(policy)
    return ElementTree.tostring(policy, encoding="unicode")

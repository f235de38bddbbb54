"""The agent node's parameters. All are declared on the private domain, and are read-only."""

import math
import os
from dataclasses import replace
from pathlib import Path
from zlib import crc32

import numpy as np
from rclpy.node import Node

from dpmtl_agent.budget import Budget
from dpmtl_agent.ledger import FileLedger
from dpmtl_agent.noise import Mechanism, PrivateMechanism, SeededMechanism
from dpmtl_agent.watchdog import Tolerances
from dpmtl_core.errors import InputError
from dpmtl_core.privacy import Privacy
from dpmtl_core.scenario import Agent, Scenario
from dpmtl_core.topics import DEFAULT_PUBLIC_DOMAIN
from dpmtl_ros.nodes import parameter, second_node


def public_node(node: Node, agent: str) -> Node:
    """The robot's face on the public domain. It has no parameters, no log and no clock topic."""
    domain = parameter(node, "public_domain", DEFAULT_PUBLIC_DOMAIN, "The hubs' and cloud's domain")
    allowed = parameter(node, "allow_same_domain", False, "Let the true state be public")
    enclave = parameter(node, "public_enclave", "/", "The SROS 2 enclave on the public domain")
    if domain == node.context.get_domain_id() and not allowed:
        raise InputError(
            f"the public and private domains are both {domain}, so the hub and the cloud could "
            "read the odometry; choose two domains, or set allow_same_domain"
        )
    return second_node(node, f"{agent}_public", domain, enclave)


def secret(node: Node) -> str:
    """The name of the true alternative. It is never logged."""
    return parameter(node, "secret", "", "The true one of the robot's alternatives, if it has any")


def privacy(node: Node, agent: Agent) -> Privacy | None:
    """From this robot's own scenario file and parameters. No message can change it."""
    if agent.privacy is None:
        return None
    own = {
        name: parameter(node, name, getattr(agent.privacy, name), f"This robot's own {name}")
        for name in ("epsilon", "delta", "adjacency")
    }
    return replace(agent.privacy, **own)


def mechanism(node: Node, agent: str, terms: Privacy | None) -> Mechanism | None:
    """The noise for these terms."""
    seed = parameter(node, "seed", -1, "For simulation: repeatable noise, not private. -1: none")
    if seed >= 0 and not node.get_parameter("use_sim_time").value:
        raise InputError("a seed makes the noise predictable, so it needs use_sim_time")
    if terms is None:
        return None
    sigma = terms.sigma()
    if seed < 0:
        return PrivateMechanism(sigma)
    node.get_logger().warning("the noise comes from a seed: this run is not private")
    return SeededMechanism(sigma, np.random.default_rng([seed, crc32(agent.encode())]))


def ledger(
    node: Node, scenario: Scenario, mission: str, agent: str, terms: Privacy | None
) -> FileLedger:
    """The record of what this robot has released in this mission. Logs the total of all."""
    default = Path(os.environ.get("ROS_HOME", "~/.ros"), "dpmtl")
    folder = parameter(node, "state_dir", "", f"Where ledgers are kept; by default {default}")
    text = "The most epsilon that all missions in state_dir may add up to"
    if not (cap := parameter(node, "max_total_epsilon", math.inf, text)) >= 0:
        raise InputError(f"max_total_epsilon must be 0 or more, not {cap:g}")
    budget = Budget(terms, cap) if terms else None
    kept = FileLedger(Path(folder or default).expanduser(), mission, agent, scenario.digest, budget)
    if kept.total:
        node.get_logger().info(str(kept.total))
    return kept


def tolerances(node: Node) -> Tolerances:
    """The watchdog's limits."""
    texts = {
        "odometry_timeout": "Seconds with no odometry after which it counts as stopped",
        "clock_jump": "Seconds between two control ticks that count as a jump of the clock",
        "position_jump": "Metres between two poses that count as a jump",
    }
    values = {key: parameter(node, key, getattr(Tolerances, key), texts[key]) for key in texts}
    if not all(value > 0 for value in values.values()):
        raise InputError(f"{', '.join(texts)} must be above 0")
    return Tolerances(**values)

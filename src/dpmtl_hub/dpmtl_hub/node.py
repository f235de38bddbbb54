"""The hub node, on the public domain."""

from threading import Event

from dpmtl_core.messages import ActivePlan, AgentStatus, NoisyOutput, StateEstimate
from dpmtl_core.topics import DEFAULT_PUBLIC_DOMAIN
from dpmtl_hub.hub import Hub
from dpmtl_ros import nodes
from dpmtl_ros.port import Port


def _serve(signalled: Event) -> None:
    node = nodes.open_node("hub", "public_domain", DEFAULT_PUBLIC_DOMAIN)
    scenario, mission = nodes.mission_parameters(node)
    name = nodes.agent_parameter(node, scenario)
    hub, port = Hub(scenario, mission, name), Port(node)

    def relay(message: NoisyOutput | ActivePlan | AgentStatus) -> None:
        port.publish(hub.receive(message))

    port.offer(StateEstimate, name)
    port.listen(ActivePlan, name, relay)
    port.listen(NoisyOutput, name, relay)
    port.listen(AgentStatus, name, relay)
    nodes.spin_until(nodes.executor_for(node), signalled.is_set)
    nodes.close_node(node)


def main() -> None:
    """Run the node."""
    nodes.run_until_signalled(_serve)


if __name__ == "__main__":
    main()

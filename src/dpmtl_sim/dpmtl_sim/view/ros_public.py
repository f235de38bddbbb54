"""The public view's node. It joins the public domain and no other."""

from threading import Event

from dpmtl_core.topics import DEFAULT_PUBLIC_DOMAIN
from dpmtl_ros import nodes
from dpmtl_sim.recorder.ros_listening import listen_to_all, scenario_parameter
from dpmtl_sim.view.layers import PUBLIC_LAYERS
from dpmtl_sim.view.ros_markers import REDRAW_PERIOD, MarkerTopics
from dpmtl_sim.view.watcher import Watcher


def _serve(signalled: Event) -> None:
    node = nodes.open_node("public_view", "public_domain", DEFAULT_PUBLIC_DOMAIN)
    scenario = scenario_parameter(node)
    watcher, topics = Watcher(scenario), MarkerTopics(node, PUBLIC_LAYERS)
    listen_to_all(node, scenario, watcher.observe)
    node.create_timer(REDRAW_PERIOD, lambda: topics.update(watcher.record))
    nodes.spin_until(nodes.executor_for(node), signalled.is_set)
    nodes.close_node(node)


def main() -> None:
    """Run the node."""
    nodes.run_until_signalled(_serve)


if __name__ == "__main__":
    main()

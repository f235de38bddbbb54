"""Many robots, and a long mission, on the real graph. They take minutes: set DPMTL_LONG=1."""

import psutil
import pytest

from dpmtl_core.messages import MissionStatus
from dpmtl_core.scenario_file import load_scenario, parse_scenario
from dpmtl_ros.processes import Role
from dpmtl_sim.graph import up

pytestmark = [pytest.mark.ros, pytest.mark.timeout(1200), pytest.mark.long]


def edited(name, *replacements):
    text = load_scenario(name).source.decode()
    for old, new in replacements:
        assert old in text
        text = text.replace(old, new)
    return parse_scenario(text.encode(), name)


def test_eight_robots_with_private_reports_swap_places(new_run):
    noise = "start_sigma: 0.02, process_noise: 0.004, tracking_error: 0.15"
    privacy = "privacy: {epsilon: 1, delta: 1.0e-5, adjacency: 0.05}"
    scenario = edited(
        "swap_8",
        ("max_speed: 2.5}", f"max_speed: 2.5, {noise}, {privacy}}}"),
        ("{margin: 0.1}", "{probability: 0.999}"),
    )
    run = new_run(scenario)
    with up.supervise(run) as supervisor:
        summary = up.finish(run, supervisor)
    assert summary["satisfied"] and summary["contacts"] == [], summary


def test_memory_does_not_grow_in_a_mission_ten_times_as_long(new_run, probe):
    run = new_run(
        edited("two_baxters", ("G[0,20]", "G[0,290]")), overrides={Role.CLOUD: {"time_limit": 20.0}}
    )
    watch, sizes = probe(run.domains.public), []
    watch.port.listen(MissionStatus, "", watch.heard.append)
    with up.supervise(run) as supervisor:
        names = [name for name in supervisor.running if name not in ("recorder", "simulator")]
        nodes = {name: psutil.Process(supervisor.pid(name)) for name in names}
        for step in range(10, 300, 10):
            assert not watch.status(lambda now, step=step: now.step >= step).phase.is_over
            watch.heard.clear()
            solver = sum(child.memory_info().rss for child in nodes["cloud"].children())
            sizes.append({name: one.memory_info().rss for name, one in nodes.items()})
            sizes[-1]["solver"] = solver
        assert up.finish(run, supervisor)["satisfied"]
    growth = {name: (sizes[-1][name] - sizes[5][name]) / 2**20 for name in sizes[0]}
    print({name: f"{sizes[5][name] / 2**20:.0f} MiB, {more:+.2f}" for name, more in growth.items()})
    assert growth.pop("solver") < 30  # its search trees come and go
    assert max(growth.values()) < 2

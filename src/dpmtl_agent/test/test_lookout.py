import math
from dataclasses import replace

import numpy as np
import pytest

from dpmtl_agent.holding.lookout import Lookout, Scan
from dpmtl_core.floor_plan import OCCUPIED, FloorPlan, Grid
from dpmtl_core.messages import AgentState, AgentStatus, InputPlan
from dpmtl_core.scenario_file import parse_scenario

SCENARIO = parse_scenario(b"""
version: 1
step: 1
workspace: {x: [-1, 6.6], y: [-3, 3], walls: true}
regions:
  crate: {x: [0.8, 1.2], y: [0.45, 1]}
  gate: {x: [1.9, 2.1], y: [-1, 1]}
defaults: {max_accel: 0.5, radius: 0.3}
agents: {r1: {}, r2: {start: [3, -2]}}
spec: G[0,6] !touches(r1, crate) & G[0,1] !touches(r1, gate)
guarantee: {margin: 0.2}
""")
CELLS = np.zeros((60, 80), dtype=np.int8)
CELLS[:26, 48:52] = OCCUPIED  # x from 3.8 to 4.2, y up to -0.4
SCENARIO = replace(SCENARIO, map=FloorPlan.of(Grid(CELLS, 0.1, (-1, -3, 0))))
STATES = np.array([[step, 0, 1, 0] for step in range(7)], dtype=float)
MARGINS = [np.full(size, 0.2) for size in (7, 7, 6, 6)]
PATH = InputPlan("", "", "r1", "a", 0, (), np.zeros((6, 2)), STATES, *MARGINS)


@pytest.mark.parametrize(
    ("point", "contact"),
    [
        pytest.param((5, 0), pytest.approx(4.6, abs=0.15), id="ahead"),
        pytest.param((5, 0.45), math.inf, id="within the margin"),
        pytest.param((5, 0.55), None, id="beside"),
        pytest.param((-0.35, 0), None, id="behind"),
        pytest.param((1, 0.42), None, id="an obstacle"),
        pytest.param((2, 0), pytest.approx(1.6, abs=0.15), id="in a gate that opens"),
        pytest.param((4, -0.37), None, id="the map"),
        pytest.param((4, -0.2), pytest.approx(3.7, abs=0.15), id="next to the map"),
        pytest.param((3, 0.3), None, id="a robot that has driven on since its heartbeat"),
        pytest.param((math.nan, 0), None, id="no number"),
    ],
)
def test_only_what_is_unknown_and_ahead_is_in_the_way(point, contact):
    lookout = Lookout(SCENARIO, "r1")
    status = AgentStatus("", "", "r2", 9.5, AgentState.RUNNING, 0, 0, "", 0, 0, False, "")
    lookout.hear(replace(status, places=np.array([[3, -0.5, 0, 1, 0.2]])))
    assert lookout.contact(Scan(10.0, np.array([point], dtype=float)), PATH, 0, 6) == contact


def test_a_wall_is_not_in_the_way():
    scan, near = (
        Scan(0.0, np.array([[6.55, 0.0]])),
        replace(PATH, states=STATES + np.eye(4)[0] / 10),
    )
    assert Lookout(SCENARIO, "r1").contact(scan, near, 0, 6) is None
    assert Lookout(replace(SCENARIO, walls=False), "r1").contact(scan, near, 0, 6) == math.inf

"""The monitor's verdict on maps and walls, against each cell as a polygon of its own."""

import math
from dataclasses import replace

import numpy as np
import pytest
import shapely
from shapely import affinity

from dpmtl_core import formula as f
from dpmtl_core.errors import InputError
from dpmtl_core.floor_plan import FloorPlan, Grid
from dpmtl_core.geometry import Region
from dpmtl_core.monitor import Path, judge
from dpmtl_core.scenario import Agent, FixedMargin, Scenario

ROOM = Region.box("workspace", (0, 6), (0, 4))


def mission(steps, radius, grid=None, walls=False):
    """The formula reads no robot, and is read at the steps only."""
    spec, agents = f.Always(f.Constant(True), 0, steps), {"r": Agent("r", 1.0, radius=radius)}
    scenario = Scenario(1.0, ROOM, {}, agents, spec, FixedMargin(0.0, between_steps=False))
    return replace(scenario, map=grid and FloorPlan.of(grid), walls=walls)


def verdict(places, radius=0.0, grid=None, walls=False):
    path = Path(np.arange(len(places), dtype=float), np.pad(places, ((0, 0), (0, 2))))
    return judge(mission(len(places) - 1, radius, grid, walls), {"r": path}).conjuncts[-1]


def drawn(*rows, resolution=1.0, origin=(0, 0, 0)):
    cells = [[{".": 0, "#": 100, "?": -1}[cell] for cell in row] for row in reversed(rows)]
    return Grid(np.array(cells, np.int8), resolution, origin)


def placed(shape, grid):
    scaled = affinity.scale(shape, grid.resolution, grid.resolution, origin=(0, 0))
    turned = affinity.rotate(scaled, grid.origin[2], origin=(0, 0), use_radians=True)
    return affinity.translate(turned, *grid.origin[:2])


@pytest.mark.slow
def test_the_verdict_agrees_with_the_cells_on_random_maps():
    outcomes = []
    for seed in range(120):
        random = np.random.default_rng(seed)
        blocked = np.kron(random.random((8, 10)) < 0.04, np.ones((3, 3), bool))
        blocked |= random.random(blocked.shape) < 0.01
        grid = Grid(100 * blocked.astype(np.int8), 0.3, tuple(random.uniform(-3, 3, 3).tolist()))
        row, column = np.nonzero(~blocked)
        floor = placed(shapely.union_all(shapely.box(column, row, column + 1, row + 1)), grid)
        walk = np.cumsum([(15, 12), *random.normal(0, 2, (seed % 12 + 1, 2))], axis=0)
        line, radius = placed(shapely.LineString(walk), grid), random.choice([0, 0.05, 0.2])
        path = Path(np.arange(len(walk)), shapely.get_coordinates(line))
        found = verdict(path.states, radius, grid)
        outcomes.append(found.robustness >= 0)
        if floor.contains(line):
            assert found.robustness == pytest.approx(floor.boundary.distance(line) - radius), seed
        else:
            assert found.robustness < -radius, seed
        times = np.linspace(0, len(walk) - 1, 100 * len(walk))
        points = shapely.points(path.at(times))
        signs = np.where(shapely.contains(floor, points), 1, -1)
        sampled = signs * shapely.distance(floor.boundary, points) - radius
        assert found.robustness == pytest.approx(sampled.min(), abs=0.02), seed
        if sampled.min() < 0:
            assert found.time <= times[np.argmax(sampled < 0)] + 0.1, seed
        then = shapely.points(path.at(np.array([found.time])))[0]
        clearance = (1 if floor.contains(then) else -1) * floor.boundary.distance(then) - radius
        assert clearance == pytest.approx(found.robustness) if outcomes[-1] else clearance < 0
    assert 25 < sum(outcomes) < 95


@pytest.mark.parametrize("yaw", [0, 0.7, math.pi / 2])
@pytest.mark.parametrize(
    ("cells", "robustness"),
    [
        ([(0.5, 2), (5.5, 2)], -0.5),  # along the seam between two blocks
        ([(0.5, 0), (5.5, 0)], -0.5),  # between a block and the outside
        ([(1, 3), (1.5, 3), (3, 3)], 0),  # along a wall's face
        ([(1.5, 2.5), (1.5, 2.5)], -0.5),  # standing in a wall
        ([(0.5, 3.5), (0.5, 7)], -3),  # out of the map
        ([(4.5, 3.5)], 0.5),  # a mission of no length
    ],
)
def test_a_point_robot_finds_no_way_between_cells(cells, robustness, yaw):
    grid = drawn("......", ".##...", "..??..", "..#...", origin=(3, -2, yaw))
    places = shapely.get_coordinates(placed(shapely.MultiPoint(cells), grid))
    found = verdict(places, 0.0, grid).robustness
    assert found == pytest.approx(robustness, abs=1e-3)
    assert (found >= 0) == (robustness >= 0)


@pytest.mark.parametrize("start", [(0.0013, 0.0013), (0.0013, 0.5)])
def test_one_cell_is_not_missed_between_two_rows_of_a_trace(start):
    occupancy = np.zeros((400, 400), np.int8)
    occupancy[173, 173] = 100
    middle = np.full(2, 1.735)
    found = verdict([start, 1.9 * middle - 0.9 * np.array(start)], 0.0, Grid(occupancy, 0.01))
    assert found.text == "r keeps to the map's free space"
    assert (found.robustness, found.time) == pytest.approx((-0.005, 1 / 1.9), abs=2e-3)


def test_a_long_run_fails_when_it_first_grazes_and_by_as_much_as_it_later_sinks_in():
    occupancy = np.zeros((21, 100), np.int8)
    occupancy[11, 10], occupancy[1:20, 50:95] = 100, 100
    places = [(5, 10.8), (15, 10.8), *[(20, 10.5)] * 8, *[(60, 8)] * 9, (70, 10.5)]
    found = verdict(places, 0.25, Grid(occupancy, 1.0))
    assert (found.robustness, found.time) == pytest.approx((-9.75, 0.5))


def test_the_whole_disc_must_stay_within_the_walls():
    inside = verdict([(1, 1), (3, 3.5), (5, 1)], 0.3, walls=True)
    assert (inside.text, inside.time) == ("r keeps within the walls", 1)
    assert inside.robustness == pytest.approx(0.2)
    outside = verdict([(1, 1), (5, 1), (6, 1)], 0.35, walls=True)
    assert (outside.robustness, outside.time) == pytest.approx((-0.35, 1.7))


@pytest.mark.parametrize("structure", [{"walls": True}, {"grid": drawn("..")}])
def test_a_robot_that_the_formula_does_not_mention_must_be_in_the_trace(structure):
    with pytest.raises(InputError, match="no rows for agent 'r'"):
        judge(mission(1, 0.1, **structure), {})
    with pytest.raises(InputError, match="not a finite number"):
        verdict([(0.5, 0.5), (math.nan, 0.5)], **structure)

"""Random floor plans, against a plain search on a grid and the finely sampled monitor."""

import numpy as np
import pytest
import shapely
from scipy.sparse.csgraph import shortest_path

import dpmtl
from dpmtl_cloud.missions import first_problem
from dpmtl_cloud.planner import plan
from dpmtl_cloud.planner.geometry.shapes import separation
from dpmtl_cloud.problem import Settings

pytestmark = pytest.mark.slow
CELL, SIZE, ROOM = 0.1, 12.0, 0.15


def polygons(draw):
    """Walls at any angle, and blocks with any corners."""
    shapes = []
    for _ in range(draw.integers(6, 22)):
        if draw.random() < 0.6:
            box = shapely.box(0, 0, draw.uniform(2, 8), draw.uniform(0.02, 0.5))
            shape = shapely.affinity.rotate(box, draw.choice([0, 90, draw.uniform(0, 180)]))
        else:
            shape = shapely.MultiPoint(draw.uniform(-1, 1, (6, 2))).convex_hull
        shapes.append(shapely.affinity.translate(shape, *draw.uniform(-1, SIZE - 1, 2)))
    return shapes


def roomy_mission(seed, buildings):
    """One robot goes as far as a search on the grid finds a roomy way, in twice the time."""
    draw = np.random.default_rng(seed)
    shapes, radius, margin = polygons(draw), draw.uniform(0, 0.35), draw.uniform(0, 0.1)
    cells = np.stack(np.mgrid[0:SIZE:CELL, 0:SIZE:CELL], axis=-1) + CELL / 2
    grown = shapely.union_all(shapes).buffer(radius + margin + ROOM)
    free = ~shapely.contains_xy(grown, cells[..., 0], cells[..., 1])
    start = draw.choice(np.flatnonzero(free))
    lengths = CELL * shortest_path(
        buildings.grid_graph(free).tocsr(), directed=False, indices=start
    )
    goal = np.where(np.isfinite(lengths), lengths, 0).argmax()
    speed, step = draw.uniform(0.3, 1.5), draw.choice([0.5, 1.0])
    steps = int(2 * lengths[goal] / speed / step) + 10
    regions = {f"w{i}": {"polygon": one.exterior.coords[:]} for i, one in enumerate(shapes)}
    return dpmtl.build_scenario(
        step=step,
        end_at_rest=bool(seed % 2),
        workspace={"x": [0, SIZE], "y": [0, SIZE]},
        regions=regions | {"goal": {"center": cells.reshape(-1, 2)[goal], "radius": margin + 0.1}},
        groups={"walls": list(regions)},
        defaults={"radius": radius, "max_speed": speed, "max_accel": draw.uniform(0.5, 2) * speed},
        agents={"r1": {"start": cells.reshape(-1, 2)[start]}},
        spec=f"F[0,{steps}] in(r1, goal) & G !touches(r1, walls)",
        guarantee={"margin": margin},
    )


def assert_planned(scenario, fine_robustness):
    result = plan(first_problem(scenario), Settings(100, quick=True))
    assert result.motions, scenario.source.decode()
    inputs = {name: motion.inputs for name, motion in result.motions.items()}
    assert fine_robustness(scenario, inputs) >= scenario.guarantee.margin - 1e-8
    return result


def test_wherever_a_grid_has_a_roomy_way_there_is_a_plan(buildings, fine_robustness):
    for seed in range(40):
        assert_planned(roomy_mission(seed, buildings), fine_robustness)


@pytest.mark.parametrize(("floor", "pace"), [("rooms", 2.2), ("maze", 0.8), ("scattered", 1.2)])
def test_a_fleet_crosses_a_building(buildings, fine_robustness, floor, pace):
    """At a pace under 2 steps a metre there is no time to stop at each corner."""
    assert_planned(buildings.crossing(getattr(buildings, floor), 20, 12, pace), fine_robustness)


def test_the_separation_of_a_triangle_from_a_polygon_is_shapelys_distance():
    draw = np.random.default_rng(0)
    triangles = draw.uniform(-3, 3, (600, 1, 2)) + draw.normal(0, 0.7, (600, 3, 2))
    triangles[:100, 1], triangles[100:200] = triangles[:100, 0], triangles[100:200, :1]
    hulls = shapely.convex_hull(shapely.multipoints(triangles))
    for count in (1, 3, 8):
        shape = shapely.MultiPoint(draw.uniform(-1, 1, (count, 2))).convex_hull
        corners = shapely.get_coordinates(shape)[:0:-1] if count > 1 else np.array(shape.coords)
        gap, direction, offset = separation(triangles, corners)
        assert gap.clip(0) == pytest.approx(shapely.distance(hulls, shape), abs=1e-12)
        assert (direction @ corners.T).max(axis=1) == pytest.approx(offset)
        assert np.einsum("ijk,ik->ij", triangles, direction).min(axis=1) == pytest.approx(
            offset + gap
        )

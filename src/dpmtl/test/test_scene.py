"""The one description of a scenario's look, and the renderers that share it."""

import io
import math
from pathlib import Path

import numpy as np
import pytest
import shapely
import yaml
from PIL import Image

import dpmtl
from dpmtl.drawing import scene
from dpmtl.drawing.picture import paths_png
from dpmtl.drawing.report.drawing import drawing_data
from dpmtl.loop import simulate
from dpmtl.runs.record import RunRecord


def mission(rule):
    return dpmtl.build_scenario(
        step=1,
        workspace={"x": [0, 9], "y": [0, 9]},
        regions={"box": {"x": [4, 5], "y": [4, 5]}},
        defaults={"radius": 0.3, "max_accel": 1},
        agents={"a": {"start": [1, 1]}, "b": {"start": [8, 8]}},
        spec=f"F[0,9] a.x >= 2 & {rule}",
        guarantee={"margin": 0.1},
    )


@pytest.mark.parametrize(
    ("rule", "role"),
    [
        ("G !touches(a, box) & G !touches(b, box)", "obstacle"),
        ("!F (touches(a, box) | touches(b, box))", "obstacle"),
        ("G !touches(robots, box)", "obstacle"),
        ("exists r in robots (F[0,9] in(r, box))", "goal"),
        ("G !touches(a, box)", "forbidden"),
        ("G !in(a, box) & G !in(b, box)", "forbidden"),
        ("G[0,3] !(touches(a, box) | touches(b, box))", "forbidden"),
        ("(!in(a, box) U[0,9] a.x >= 2)", "forbidden"),
        ("F[0,9] in(a, box)", "goal"),
        ("G[8,9] in(a, box)", "goal"),
        ("G (a.x >= 3 -> F[0,3] in(b, box))", "goal"),
        ("G (in(a, box) -> a.vx <= 0.3)", "other"),
        ("G (in(a, box) -> F[0,3] b.x <= 7)", "other"),
        ("true", "other"),
    ],
)
def test_a_regions_role_follows_from_the_formula(rule, role):
    assert [feature.role for feature in scene.features(mission(rule))] == [role]


def test_the_tube_is_the_plan_in_its_margin_and_the_page_draws_it():
    record = simulate(mission("G (in(a, box) -> a.vx <= 0.3)"), seed=1)
    rows = scene.tube(record.driven["a"], 1.0, 4).reshape(-1, 4)
    assert rows[:, 1:3] == pytest.approx(record.nominal("a", rows[:, 0])[:, :2], abs=1e-6)
    assert rows[:, 3] == pytest.approx(0.1)
    page = drawing_data(record)
    assert [region["role"] for region in page["regions"]] == ["other"]
    assert page["agents"][0]["plan"][[0, -1]] == pytest.approx(rows[[0, -1]], abs=1e-4)
    assert np.all(np.diff(page["agents"][0]["plan"][:, 0]) > 0)


@pytest.fixture
def flat(tmp_path, monkeypatch):
    """A turned map, open to the outside on three sides, and walls. Its cells are 1 m wide."""
    monkeypatch.chdir(tmp_path)
    cells = [[0, 0, 0, 205, 205, 205], [254, 254, 0, 254, 254, 254], *[[254] * 6] * 2]
    Image.fromarray(np.array(cells, np.uint8)).save("flat.png")
    Path("flat.yaml").write_text(
        "{image: flat.png, resolution: 1, origin: [0, 0, 0.5], negate: 0,"
        " occupied_thresh: 0.65, free_thresh: 0.196}"
    )
    return dpmtl.build_scenario(
        step=1,
        map=Path("flat.yaml"),
        workspace={"x": [-3, 7], "y": [-1, 8], "walls": True},
        agents={"a": {"start": turned(1, 1), "max_accel": 1}},
        spec="G[0,1] true",
        guarantee={"margin": 0},
    )


def turned(x, y):
    return [x * math.cos(0.5) - y * math.sin(0.5), x * math.sin(0.5) + y * math.cos(0.5)]


def test_structures_are_the_cells_and_a_fence_wherever_a_robot_could_leave(flat):
    building, walls = scene.structures(flat)
    solid, seen, fence = (
        shapely.union_all(shapely.polygons(boxes))
        for boxes in (building.blocks, building.walls, walls.blocks)
    )
    places = [(2.5, 2.5), (4.5, 3.5), (4.5, 2.5), (3, -0.01), (6.01, 1), (-0.01, 1), (3, 4.01)]
    points = shapely.points([turned(*place) for place in places])
    assert solid.contains(points).tolist() == [True, True, False, True, True, True, False]
    assert seen.contains(points).tolist() == [True, False, False, True, True, True, False]
    assert shapely.Polygon(fence.interiors[0]).equals(shapely.box(-3, -1, 7, 8))
    assert shapely.is_ccw(shapely.linearrings(np.vstack([building.blocks, walls.blocks]))).all()
    assert scene.structures(mission("true")) == []


def test_the_picture_and_the_page_show_the_structures(flat):
    record = RunRecord(flat, "linear")
    pixels = np.asarray(Image.open(io.BytesIO(paths_png(record, ""))).convert("RGB")) / 255
    walls, unknown = (
        np.all(np.abs(pixels - colour) < 0.005, axis=2).sum()
        for colour in (scene.WALL_COLOUR, scene.UNKNOWN_COLOUR)
    )
    assert walls / unknown == pytest.approx((4 + (14 + 38) / 15) / 3, rel=0.15)  # their areas
    layers = drawing_data(record)["structures"]
    assert [one["name"] for one in layers] == ["map", "map", "walls", "walls"]
    assert layers[0]["boxes"] == pytest.approx(scene.structures(flat)[0].blocks, abs=1e-4)


def test_a_built_scenario_names_the_map_file_that_is_at_fault(flat):
    Path("flat.png").write_text("not an image")
    with pytest.raises(dpmtl.InputError, match=r"^flat\.png: this is not a PGM"):
        dpmtl.build_scenario(**yaml.safe_load(flat.source))

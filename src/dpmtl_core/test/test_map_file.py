"""Nav2 maps: their cells, their blocks, their mistakes, and copies of scenarios that have one."""

import io
import json
import math
import pickle
import subprocess
import sys

import numpy as np
import pytest
import shapely
import yaml
from PIL import Image

from dpmtl_core import limits, rectangles
from dpmtl_core.errors import InputError
from dpmtl_core.scenario_copy import scenario_files
from dpmtl_core.scenario_file import load_scenario, scenario_path

SETTINGS = {"image": "floor.pgm", "resolution": 0.5, "origin": [1, 2, 0], "negate": 0}
SETTINGS |= {"occupied_thresh": 0.65, "free_thresh": 0.196}
MISSION = """\
version: 1
step: 1
map: maps/floor.yaml  # café
agents: {r1: {start: [2.25, 3.25], max_accel: 1, radius: 0.2}}
spec: G[0,1] true
guarantee: {margin: 0}
"""
ROOM = np.full((6, 8), 254, np.uint8)
ROOM[0], ROOM[:, -1], ROOM[4, 4] = 205, 0, 0  # the last is the cell from (3, 2.5) to (3.5, 3)


def encoded(pixels, kind="PPM", dtype=np.uint8, **options):
    stream = io.BytesIO()
    Image.fromarray(np.array(pixels, dtype)).save(stream, kind, **options)
    return stream.getvalue()


@pytest.fixture
def load(tmp_path):
    def loaded(content=None, mission=MISSION, check_starts=False, **changes):
        (tmp_path / "maps").mkdir(exist_ok=True)
        settings = {key: one for key, one in (SETTINGS | changes).items() if one is not None}
        (tmp_path / "maps/floor.yaml").write_text(yaml.safe_dump(settings))
        (tmp_path / "maps/floor.pgm").write_bytes(encoded(ROOM) if content is None else content)
        (tmp_path / "m.yaml").write_bytes(mission.encode() if type(mission) is str else mission)
        return load_scenario(tmp_path / "m.yaml", check_starts=check_starts)

    return loaded


SHADES = [[0, 89, 90, 100, 101, 204, 205, 206, 255]]
TRINARY = [100, 100, -1, -1, -1, -1, -1, 0, 0]
DEEP = 257 * np.array(SHADES) + [[256] * 8 + [0]]
SEE_THROUGH = encoded([[[0, 255], [0, 254], [255, 255], [255, 254], [0, 0]]], "PNG")
# The cells that loadMapFromFile of Nav2's Jazzy branch gives, with GraphicsMagick 1.3.40.
READINGS = {
    **{kind: (encoded(SHADES, kind), {}, TRINARY) for kind in ("PPM", "PNG", "BMP", "TIFF")},
    "ASCII": (b"P2\n# saved\n9 1\n255\n0 89 90 100 101\n204 205 206 255\n", {}, TRINARY),
    "16-bit PGM": (b"P5 9 1 65535\n" + DEEP.astype(">u2").tobytes(), {}, TRINARY),
    "16-bit PNG": (encoded(DEEP, "PNG", np.uint16), {}, TRINARY),
    "one bit": (encoded([[0, 1]], "PNG", bool), {}, [100, 0]),
    "negate": (encoded(255 - np.array(SHADES)), {"negate": 1}, TRINARY),
    "negate as a word": (encoded(255 - np.array(SHADES)), {"negate": True}, TRINARY),
    "on a threshold": (encoded([[204, 203]]), {"free_thresh": 0.2}, [0, -1]),
    "scale": (encoded(SHADES), {"mode": "Scale"}, [100, 100, 99, 91, 90, 1, 0, 0, 0]),
    "raw": (encoded(SHADES), {"mode": "raw", "negate": 1}, [0, 89, 90, 100, -1, -1, -1, -1, -1]),
    "alpha": (SEE_THROUGH, {}, [100, -1, 0, -1, -1]),
    "alpha in raw mode": (SEE_THROUGH, {"mode": "raw"}, [0, 0, -1, -1, 0]),
    "a clear shade": (encoded([[254, 255]], "PNG", transparency=255), {}, [0, -1]),
    "colour": (
        encoded([[[255, 0, 0], [0, 100, 0], [0, 0, 255], [1, 0, 3]]], "PNG"),
        {"mode": "raw"},
        [76, 58, 29, 0],
    ),
}


@pytest.mark.parametrize(("image", "changes", "cells"), READINGS.values(), ids=READINGS)
def test_cells_are_read_as_nav2_reads_them(load, image, changes, cells):
    assert load(image, **changes).map.grid.occupancy.tolist() == [cells]


def test_the_origin_is_the_lower_left_corner_and_the_yaw_turns_about_it(load):
    upright, turned = load(), load(origin=[1, 2, math.pi / 2])
    assert upright.map.outline.vertices == ((1, 2), (5, 2), (5, 5), (1, 5))
    assert upright.workspace.vertices == ((1, 2), (4.5, 2), (4.5, 4.5), (1, 4.5))
    assert [[3, 2.5], [3.5, 2.5], [3.5, 3], [3, 3]] in upright.map.blocks.tolist()
    assert turned.workspace.vertices == ((-1.5, 2), (1, 2), (1, 5.5), (-1.5, 5.5))
    assert [[0.5, 4], [0.5, 4.5], [0, 4.5], [0, 4]] in turned.map.blocks.tolist()
    assert len(upright.map.blocks) == 3


@pytest.mark.parametrize("seed", range(20))
def test_blocks_cover_exactly_the_marked_cells_and_none_can_be_spared(seed):
    random = np.random.default_rng(seed)
    marked = random.random(random.integers(1, 20, 2)) < seed / 19
    layers, boxes = np.zeros(marked.shape), rectangles.cover(marked)
    for left, bottom, right, top in boxes:
        layers[bottom:top, left:right] += 1
    assert np.array_equal(layers > 0, marked)
    assert all(layers[bottom:top, left:right].min() == 1 for left, bottom, right, top in boxes)
    outline = shapely.union_all(shapely.box(*boxes.T))
    rings = shapely.get_rings(shapely.get_parts(outline))
    upright = [np.diff(ring.xy[0]) == 0 for ring in rings]
    assert rectangles.corner_count(marked) == sum(np.sum(one != np.roll(one, 1)) for one in upright)


def test_crossing_walls_are_one_block_each():
    marked = np.zeros((40, 40), bool)
    marked[::10], marked[:, ::10] = True, True
    assert len(rectangles.cover(marked)) == 8


def test_the_digest_covers_the_cells_and_their_places_and_not_the_files(load, tmp_path):
    other = ROOM.copy()
    other[3, 3] = 0
    changed = [load(encoded(other)), load(resolution=0.6), load(origin=[1, 2, 0.1]), load()]
    assert len({one.digest for one in changed}) == 4
    same = [load(encoded(ROOM, "PNG")), load(image=str(tmp_path / "maps/floor.pgm"), note="new")]
    same.append(pickle.loads(pickle.dumps(load())))
    assert {one.digest for one in same} == {load().digest}


def test_walls_and_the_objective_count_in_the_digest(load):
    room = "workspace: {x: [1, 4], y: [2, 4]"
    endings = ("", "objective: time", room + "}", room + ", walls: true}", "workspace: {walls: on}")
    scenarios = [load(mission=MISSION + ending) for ending in endings]
    assert [one.walls for one in scenarios] == [False, False, False, True, True]
    assert [one.objective for one in scenarios[:2]] == ["effort", "time"]
    assert len({one.digest for one in scenarios}) == len(endings)


def test_a_map_may_be_in_the_home_folder(load, tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path / "maps"))
    assert load(mission=MISSION.replace("maps/", "~/")) == load()


@pytest.mark.parametrize("mode", ["trinary", "scale"])
def test_unknown_grey_that_is_read_as_free_gets_a_warning_with_a_cure(load, mode):
    (warning,) = load(free_thresh=0.25, mode=mode).map.warnings
    assert "floor.yaml reads 7 grey cells" in warning
    cured = load(free_thresh=float(warning.split()[-1][:-1]), mode=mode).map
    assert not cured.warnings and not cured.grid.free[-1].any()
    assert "not below occupied_thresh" in load(free_thresh=25, mode=mode).map.warnings[0]


MISTAKES = [
    ({"mission": MISSION.replace("floor.yaml", "no.yaml")}, r"m\.yaml:3: map '.*no\.yaml': cannot"),
    ({"mission": MISSION.replace("floor.yaml", "floor.pgm")}, "YAML file, not its image"),
    ({"mission": MISSION.replace("maps/floor.yaml", "")}, "map must name a file"),
    ({"mission": MISSION.replace("maps/floor.yaml", "m.yaml")}, "lacks the key 'image'"),
    ({"mission": MISSION.replace("map:", "#")}, "lacks the key 'workspace'"),
    ({"mission": MISSION + "workspace: {x: [0, 1]}"}, "lacks the key 'y'"),
    ({"mission": MISSION + "objective: tme"}, "did you mean 'time'"),
    ({"image": "gone.pgm"}, r"floor\.yaml:2: image '.*gone\.pgm': cannot read the file: No such"),
    ({"image": "."}, "Is a directory"),
    ({"resolution": None}, r"floor\.yaml:1: the file lacks the key 'resolution'"),
    ({"resolution": 0}, "resolution must be above 0"),
    ({"origin": [0, 0]}, "three numbers"),
    ({"origin": [0, 0, math.nan]}, "finite number"),
    ({"negate": "maybe"}, "true or false"),
    ({"mode": "trinery"}, "did you mean 'trinary'"),
    ({"free_thresh": -1}, r"floor\.yaml: the map has no free cell"),
    ({"content": b""}, r"floor\.pgm: this is not a PGM"),
    ({"content": encoded(ROOM)[:-5]}, r"floor\.pgm: the image is damaged or cut short"),
    ({"content": encoded(ROOM, "PNG")[:50]}, "damaged or cut short"),
    ({"content": b"P2 2 1 255 0 white"}, "damaged or cut short"),
    ({"content": b"P5 10000 10000 255 "}, "10,000 by 10,000 pixels, and the limit is 50,000,000"),
    ({"content": b"P5 99999 99999 255 "}, "too large: the limit is"),
    ({"content": encoded(np.indices((500, 500)).sum(axis=0) % 2 * 255)}, "500,000 corners"),
]


@pytest.mark.parametrize(("changes", "cause"), MISTAKES, ids=range(len(MISTAKES)))
def test_a_mistake_names_its_file_and_cause(load, changes, cause):
    with pytest.raises(InputError, match=cause):
        load(**changes)


def test_an_image_file_past_the_limit_is_not_read(load, monkeypatch):
    monkeypatch.setattr(limits, "MAX_MAP_BYTES", 20)
    with pytest.raises(InputError, match="larger than the limit of 20 bytes"):
        load()


@pytest.mark.parametrize("kind", ["PPM", "PNG", "BMP", "JPEG", "TIFF"])
@pytest.mark.filterwarnings("ignore::UserWarning")
def test_a_damaged_image_is_a_map_or_an_input_error(load, kind):
    random, refused = np.random.default_rng(0), 0
    for _ in range(25):
        content = np.frombuffer(encoded(ROOM, kind), np.uint8).copy()
        content[random.integers(0, len(content), 3)] = random.integers(0, 256, 3)
        try:
            assert load(content.tobytes()).map.grid.free.any()
        except InputError:
            refused += 1
    assert refused


@pytest.mark.parametrize(
    ("start", "cause"),
    [
        ("[0.5, 3]", "outside the map"),
        ("[3.25, 2.75]", "occupied or unknown"),
        ("[2, 4.75]", "occupied or unknown"),
        ("[2.87, 3.13]", "less than its radius of 0.2 m"),
        ("[1.1, 3]", "less than its radius"),
        ("[2.85, 3.15]", None),
        ("[2.8, 2.75]", None),
        ("[2, 3.9]", "0.1 m from the workspace's wall"),
        ("[2, 3.8]", None),
    ],
)
def test_a_start_must_be_clear_of_the_map_and_the_walls(load, start, cause):
    mission = MISSION.replace("[2.25, 3.25]", start)
    mission += "workspace: {x: [1, 5], y: [2, 4], walls: true}"
    if cause:
        with pytest.raises(InputError, match=f"m.yaml:4: 'r1' starts .*{cause}"):
            load(mission=mission, check_starts=True)
    assert load(mission=mission, check_starts=not cause).map


@pytest.mark.parametrize("name", ["scenario.yaml", "$<b> 'é': #.yaml", "x.map.yaml", "a"])
@pytest.mark.parametrize(
    "mission",
    [
        MISSION,
        MISSION.replace("\n", "\r\n").encode("utf-16"),
        MISSION.replace("maps/floor.yaml  # café", ">-\n  maps/floor.yaml"),
        "{regions: {é𝒰: {x: [0, 1], y: [0, 1]}}, " + json.dumps(yaml.safe_load(MISSION))[1:],
    ],
    ids=["plain", "UTF-16", "block", "one line"],
)
def test_a_copy_opens_by_itself_and_copies_to_the_same(load, tmp_path, mission, name):
    scenario, folder = load(mission=mission, free_thresh=0.25), tmp_path / "elsewhere"
    files = scenario_files(scenario, name)
    folder.mkdir()
    for file, content in files.items():
        (folder / file).write_bytes(content)
    (tmp_path / "maps").rename(tmp_path / "gone")
    copy = load_scenario(folder / name)
    assert (copy, copy.digest, len(copy.map.warnings)) == (scenario, scenario.digest, 1)
    assert scenario_files(copy, name) == files


def test_a_copy_differs_from_its_original_in_the_map_alone(load):
    copied = scenario_files(load(), "a.yaml")
    assert copied["a.yaml"].decode() == MISSION.replace("maps/floor.yaml", "a.map.yaml")
    assert copied["a.map.pgm"] == encoded(ROOM)
    source = scenario_path("starter").read_bytes()
    assert scenario_files(load_scenario("starter"), "a.yaml") == {"a.yaml": source}


@pytest.mark.slow
def test_a_robot_needs_no_shapely_and_pillow_only_for_a_map(load, tmp_path):
    load()
    script = f"""
import sys, dpmtl_agent.robot, dpmtl_agent.calibration.drive, dpmtl_hub.hub
from dpmtl_core.scenario_file import load_scenario
for name in ("starter", {str(tmp_path / "m.yaml")!r}):
    load_scenario(name)
    print("PIL" in sys.modules, "shapely" in sys.modules)
"""
    printed = subprocess.check_output([sys.executable, "-c", script], text=True)
    assert printed.split() == ["False", "False", "True", "False"]

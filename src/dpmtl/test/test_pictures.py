"""`--picture` and `--video`: their files, and that what they show lies where it should."""

import json
from itertools import islice
from pathlib import Path

import numpy as np
import pytest
import shapely
from fontTools.fontBuilder import FontBuilder
from fontTools.pens.ttGlyphPen import TTGlyphPen
from matplotlib import font_manager
from PIL import Image, ImageSequence

from dpmtl.cli import main
from dpmtl.drawing import fonts, scene
from dpmtl.drawing.culprits import first_failure
from dpmtl.drawing.sheet import Sheet
from dpmtl.drawing.video import run_gif
from dpmtl.drawing.zones import zones
from dpmtl.loop import simulate
from dpmtl.runs.folder import write_run_folder
from dpmtl.runs.record import RunRecord
from dpmtl.runs.stored import read_run
from dpmtl_core import monitor
from dpmtl_core.scenario_file import load_scenario

YARD = """\
version: 1
step: 1
workspace: {x: [0, 10], y: [0, 6], walls: true}
regions:
  rock: {center: [5, 1.5], radius: 0.5}
  dock: {x: [8, 9], y: [3, 5]}
defaults: {max_accel: 2, radius: 0.3}
agents: {a: {start: [1, 4]}, b: {start: [1, 1.5]}, c: {start: [3, 1.5], radius: 0.4}}
spec: G[7,8] in(a, dock) & G !touches(robots, rock) & G !collision
guarantee: {margin: 0.1}
"""


@pytest.fixture(autouse=True)
def yard(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("yard.yaml").write_text(YARD)
    return load_scenario("yard.yaml")


@pytest.fixture
def picture(monkeypatch):
    """Runs a command. Gives its status, its picture's words, and the places that have a colour."""
    sheets, saved = [], Sheet.saved
    monkeypatch.setattr(Sheet, "saved", lambda one, kind: sheets.append(one) or saved(one, kind))

    def run(*words):
        status = main([*words, "--picture", "out.png"])
        sheet = sheets[-1]
        figure, (axes,) = sheet.figure, sheet.views
        with sheet.lettered():
            figure.savefig("whole.png", dpi=figure.dpi)
        pixels = np.asarray(Image.open("whole.png").convert("RGB"))[::-1] / 255

        def places(colour):
            found = np.argwhere(np.abs(pixels - colour).max(axis=2) < 0.05)[:, ::-1] + 0.5
            inside = (found > axes.bbox.min).all(axis=1) & (found < axes.bbox.max).all(axis=1)
            return shapely.multipoints(axes.transData.inverted().transform(found[inside]))

        return status, " ".join(sheet.caption.get_text().split()), places

    return run


def near(places, x, y):
    return places.distance(shapely.Point(x, y)) < 0.05


def write_trace(**ends):
    starts = {"a": (1, 4), "b": (1, 1.5), "c": (3, 1.5)}
    moved = starts | {"a": (8.5, 4)} | ends
    moments = ((0, starts), (5, moved), (8, moved))
    rows = [f"{t},{name},{x},{y}\n" for t, places in moments for name, (x, y) in places.items()]
    Path("run.csv").write_text("t,agent,x,y\n" + "".join(rows))


@pytest.mark.parametrize(
    ("file", "opening"), [("a.PNG", b"\x89PNG"), ("a.svg", b"<?xml"), ("a.pdf", b"%PDF")]
)
def test_the_suffix_chooses_the_format(file, opening, capsys):
    assert main(["check", "yard.yaml", "--picture", file, "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["causes"] == []
    content = Path(file).read_bytes()
    assert content.startswith(opening) and b"/Type3" not in content


@pytest.mark.parametrize(
    "command",
    ["check --picture", "plan --picture", "monitor run.csv --picture", "simulate --video"],
)
def test_a_file_that_cannot_be_written_is_refused_before_the_work(command, capsys):
    name, *options = command.split()
    suffix = ".gif" if name == "simulate" else ".png"
    Path(f"folder{suffix}").mkdir()
    Path(f"old{suffix}").write_text("mine")
    before = set(Path().iterdir())
    for file, cause in (
        ("a.jpg", "must end in"),
        (f"nowhere/a{suffix}", "cannot write"),
        (f"folder{suffix}", "cannot write"),
        (f"yard.yaml/a{suffix}", "cannot write"),
        (f"new{suffix}", "absent.yaml"),
        (f"old{suffix}", "absent.yaml"),
    ):
        assert main([name, "absent.yaml", *options, file]) == 2
        assert cause in capsys.readouterr().err
    assert set(Path().iterdir()) == before and Path(f"old{suffix}").read_text() == "mine"


def test_the_zones_are_where_a_centre_is_within_its_radius_and_margin(yard):
    found = zones(yard, {"a": 0.1, "b": 0.1, "c": 0.2})
    points = np.random.default_rng(0).uniform([0, 0], [10, 6], (3000, 2))
    to_rock = np.hypot(*(points - [5, 1.5]).T) - 0.5
    room = np.minimum(to_rock, np.minimum(points, [10, 6] - points).min(axis=1)) - 0.6
    shaded = shapely.union_all(found.keep_out).contains(shapely.points(points))
    assert shaded[room < -0.02].all() and not shaded[room > 0.02].any()
    assert [one.bounds for one in found.edges] == [pytest.approx((8.1, 3.1, 8.9, 4.9))]


def test_the_picture_of_a_plan_shows_its_path_and_blames_nothing(picture, yard):
    status, _, places = picture("plan", "yard.yaml", "--time-limit", "60")
    assert status == 0 and places(scene.CULPRIT_COLOUR).is_empty
    tube = places(scene.paler(scene.agent_colours(yard)["a"], scene.TUBE_OPACITY))
    assert all(near(tube, x, 4.06) for x in (2, 4, 6))


@pytest.mark.parametrize("command", ["check", "plan"])
def test_robots_that_start_too_close_are_marked(picture, command):
    Path("yard.yaml").write_text(YARD.replace("[3, 1.5]", "[1.8, 1.5]"))
    status, words, places = picture(command, "yard.yaml")
    assert status == 1 and "b and c start 0.80 m apart" in words
    red = places(scene.CULPRIT_COLOUR)
    assert near(red, 1.4, 1.5) and red.bounds == pytest.approx((0.6, 1, 2.3, 2), abs=0.05)


@pytest.mark.slow
def test_a_conflict_that_only_the_search_finds_is_marked(picture):
    both = YARD.replace("y: [3, 5]", "y: [3, 3.3]").replace("x: [8, 9]", "x: [8, 8.3]")
    Path("yard.yaml").write_text(both.replace("spec: ", "spec: G[7,8] in(b, dock) & "))
    assert main(["check", "yard.yaml"]) == 0
    status, words, places = picture("plan", "yard.yaml", "--time-limit", "60")
    assert status == 1 and "cannot hold together" in words
    assert near(places(scene.CULPRIT_COLOUR), 8.15, 3)


@pytest.mark.parametrize(
    ("ends", "robots", "regions", "place"),
    [
        ({"c": (7, 1.5)}, ("c",), ("rock",), (4.1, 1.5)),
        ({"b": (3, 1.5)}, ("b", "c"), (), (2.3, 1.5)),
        ({"b": (1, 0)}, ("b",), (), (1, 0.3)),
        ({"a": (6, 4)}, ("a",), ("dock",), (6, 4)),
    ],
)
def test_the_first_failure_is_put_down_to_those_who_caused_it(yard, ends, robots, regions, place):
    trace = {}
    for name, agent in yard.agents.items():
        end = [*({"a": (8.5, 4)} | ends).get(name, agent.start), 0, 0]
        trace[name] = monitor.Path(np.array([0.0, 5, 8]), np.array([agent.start_state, end, end]))
    _, marks = first_failure(yard, trace, monitor.judge(yard, trace))
    assert (marks.robots, marks.regions) == (robots, regions)
    assert marks.points[0] == pytest.approx(place, abs=0.05)


def test_the_picture_of_a_trace_marks_its_first_failure_or_nothing(picture):
    write_trace(c=(7, 1.5), a=(6, 4))
    status, words, places = picture("monitor", "yard.yaml", "run.csv")
    assert status == 1 and words.endswith("t = 1.387 s: G !touches(c, rock)")
    assert places(scene.CULPRIT_COLOUR).bounds == pytest.approx((4, 1, 5.5, 2), abs=0.1)
    write_trace()
    status, words, places = picture("monitor", "yard.yaml", "run.csv")
    assert (status, words) == (0, "") and places(scene.CULPRIT_COLOUR).is_empty


@pytest.mark.slow
def test_the_video_may_go_into_the_run_folder_and_shows_the_robot_move():
    assert main(["simulate", "yard.yaml", "--out", "runs/a", "--video", "runs/a/run.gif"]) == 0
    with Image.open("runs/a/run.gif") as video:
        some = islice(ImageSequence.Iterator(video), 0, None, 20)
        frames = [np.asarray(one.convert("RGB")) for one in some]
    floor = slice(len(frames[0]) // 5, len(frames[0]) // 2)  # below the clock
    heads = [np.argwhere(frame[floor] != frames[0][floor])[:, 1].max() for frame in frames[1:]]
    assert len(heads) == 4 and min(np.diff(heads)) > 30
    assert Path("runs/a/run.gif").stat().st_size < 400_000


@pytest.mark.slow
def test_a_run_with_secrets_is_read_back_as_it_was():
    secret = "a: {alternatives: {up: {start: [1, 5]}, down: {start: [1, 3]}}}"
    noisy = "start_sigma: 0.01, privacy: {epsilon: 1, delta: 1e-5, adjacency: 0.01}, radius: 0.3"
    text = YARD.replace("a: {start: [1, 4]}", secret).replace("radius: 0.3", noisy)
    Path("yard.yaml").write_text(text.replace("margin: 0.1", "probability: 0.9"))
    record = simulate(load_scenario("yard.yaml"), seed=1, time_limit=60, secrets={"a": "down"})
    write_run_folder(record, Path("run"))
    read, trace, _ = read_run(Path("run"))
    assert np.array_equal(read.followed("a").states, record.followed("a").states)
    assert np.array_equal(trace["a"].states, record.trace()["a"].states)
    assert np.array_equal(read.reports["a", 3].output, record.reports["a", 3].output)


def test_the_video_of_a_run_that_never_started_stands_for_each_hold(yard):
    holds = [{"time": 0, "seconds": 2, "cause": r"$\bad{$"}]
    for extra, count in (({}, 1), ({"holds": holds}, 2)):
        write_run_folder(RunRecord(yard, "linear"), Path("run"), extra)
        Path("run.gif").write_bytes(run_gif(Path("run")))
        with Image.open("run.gif") as video:
            assert video.n_frames == count


def test_a_name_in_another_script_gets_a_font_or_a_warning(picture, monkeypatch, caplog):
    Path("yard.yaml").write_text(YARD.replace("dock", "倉"), encoding="utf-8")
    installed = []
    monkeypatch.setattr(font_manager, "findSystemFonts", lambda: installed)
    monkeypatch.setattr(font_manager.fontManager, "ttflist", [*font_manager.fontManager.ttflist])
    monkeypatch.setattr(fonts, "_fallbacks", fonts._fallbacks.__wrapped__)
    boxed = picture("check", "yard.yaml")[2]((0.25,) * 3)
    assert "no installed font has '倉' (U+5009)" in caplog.text

    pen, font = TTGlyphPen(None), FontBuilder(1000)
    pen.moveTo((0, 0))
    for corner in ((0, 3000), (3000, 3000), (3000, 0)):
        pen.lineTo(corner)
    pen.closePath()
    font.setupGlyphOrder([".notdef", "block"])
    font.setupCharacterMap({ord("倉"): "block"})
    font.setupGlyf({".notdef": TTGlyphPen(None).glyph(), "block": pen.glyph()})
    font.setupHorizontalMetrics({".notdef": (500, 0), "block": (3000, 0)})
    font.setupHorizontalHeader(ascent=800, descent=-200)
    font.setupNameTable({"familyName": "Block", "styleName": "Regular", "psName": "Block"})
    font.setupOS2()
    font.setupPost()
    font.save("block.ttf")
    Path("damaged.ttf").write_text("not a font")
    installed += [str(Path(name).absolute()) for name in ("block.ttf", "damaged.ttf")]
    caplog.clear()
    drawn = picture("check", "yard.yaml")[2]((0.25,) * 3)
    assert not caplog.text and len(drawn.geoms) > len(boxed.geoms) + 500

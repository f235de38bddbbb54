"""The markers of a real run, and the RViz configurations that show them."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import yaml

from dpmtl.loop import ClosedLoop, simulate
from dpmtl.runs.record import RunRecord
from dpmtl_cloud.coordinator import Options
from dpmtl_cloud.problem import Settings
from dpmtl_core.messages import AgentState, Phase
from dpmtl_core.scenario_file import load_scenario
from dpmtl_sim.view import layers, shapes
from dpmtl_sim.view.config import fitted
from dpmtl_sim.view.private_layers import PRIVATE_LAYERS
from dpmtl_sim.view.shapes import Kind
from dpmtl_sim.view.watcher import Watcher

SHIPPED = Path(__file__).parents[2] / "rviz"


@pytest.fixture(scope="module")
def record(yard):
    record = simulate(yard, seed=1, time_limit=20)
    assert record.completed
    return record


def drawn(layer, record, kind, group):
    (shape,) = [one for one in layer(record) if (one.kind, one.group) == (kind, group)]
    return shape.points[:, :2]


def covers(triangles, point):
    corners = triangles.reshape(-1, 3, 2)
    edges, to_point = np.roll(corners, -1, axis=1) - corners, point - corners
    sides = edges[..., 0] * to_point[..., 1] - edges[..., 1] * to_point[..., 0]
    return bool((sides >= 0).all(axis=1).any())  # only an anticlockwise triangle can pass


def test_an_ellipse_holds_its_share_of_a_gaussian():
    mean, covariance = np.array([1.0, -2.0]), np.array([[4.0, 1.5], [1.5, 1.0]])
    offsets = shapes.ellipse(mean, covariance, 0.99) - mean
    distances = np.sum(offsets @ np.linalg.inv(covariance) * offsets, axis=1)
    assert distances == pytest.approx(9.2103, abs=1e-4)  # χ² with two degrees of freedom
    assert np.all(shapes.ellipse(mean, -1e-18 * np.eye(2), 0.99) == mean)


@pytest.mark.parametrize(
    "line", [[[0, 0], [1, 0], [1, 1]], [[0, 0], [1, 0], [0, 0]], [[0.5, 0.5], [0.5, 0.5]]]
)
def test_a_tube_is_the_floor_within_its_margin(line):
    line = np.array(line, dtype=float)
    tube, along = shapes.swept(line, 0.3), np.vstack([*map(np.linspace, line[:-1], line[1:])])
    for point in np.random.default_rng(0).uniform(-0.5, 1.5, (300, 2)):
        distance = np.linalg.norm(along - point, axis=1).min()
        if not 0.28 < distance < 0.31:
            assert covers(tube, point) == (distance < 0.3)


def test_every_region_is_filled_and_named(yard):
    all_shapes = list(layers.regions(RunRecord(yard, "")))
    assert [one.text for one in all_shapes if one.kind is Kind.TEXT] == list(yard.regions)
    areas = [one.points[:, :2] for one in all_shapes if one.kind is Kind.TRIANGLES]
    for area, region in zip(areas, yard.regions.values(), strict=True):
        assert set(map(tuple, area)) == set(region.vertices)


def test_a_map_is_flat_where_it_is_unknown_and_raised_where_it_is_occupied():
    markers = layers.regions(RunRecord(load_scenario("office"), ""))
    flat, raised = (one.points for one in markers if one.group == "map")
    tops = raised.reshape(-1, 3, 3)[raised[:, 2].reshape(-1, 3).min(axis=1) > 0.5]
    wall, outside, corridor = (5.0, 2.0), (18.0, 9.0), (5.0, 5.5)
    assert flat[:, 2].max() < 0.01
    assert [covers(flat[:, :2], one) for one in (wall, outside, corridor)] == [True, True, False]
    assert [covers(tops[..., :2], one) for one in (wall, outside, corridor)] == [True, False, False]


@pytest.mark.slow
def test_the_markers_lie_where_the_record_says(record):
    reports = [one.output[:2] for one in record.reports.values() if one.agent == "ann"]
    assert np.array_equal(drawn(layers.reports, record, Kind.DOTS, "ann"), reports)
    path = drawn(layers.true_paths, record, Kind.LINE, "ann")
    assert np.array_equal(path[[0, -1]], np.array(record.truth["ann"])[[0, -1], 1:3])
    pin = drawn(layers.estimates, record, Kind.LINE, "ann")
    last = max(step for agent, step in record.estimates if agent == "ann")
    assert np.array_equal(pin[0], record.estimates["ann", last].state[:2])
    tube = drawn(layers.plans, record, Kind.TRIANGLES, "ann")
    assert all(covers(tube, state[:2]) for state in record.trace()["ann"].states[::5])
    assert not covers(tube, record.scenario.regions["rock"].corners.mean(axis=0))


@pytest.mark.slow
def test_the_status_claims_the_guarantee_only_while_it_holds(record):
    assert layers.status_text(RunRecord(record.scenario, "")) == "yard: waiting for the cloud"
    assert layers.status_text(record) == "yard: finished\ncertified with probability 0.99"
    stop = replace(record.status, phase=Phase.STOPPED, guarantee_holds=False, detail="a fault")
    halted = {"bob": replace(record.agents["bob"], state=AgentState.HALTED)}
    stopped = replace(record, history=[stop], agents=halted)
    assert layers.status_text(stopped) == "yard: stopped\na fault\nhalted: bob"


@pytest.mark.slow
def test_the_public_layers_do_not_depend_on_the_truth(record):
    for layer in layers.PUBLIC_LAYERS:
        blind = replace(record, truth={})
        for one, other in zip(layer.draw(record), layer.draw(blind), strict=True):
            assert np.array_equal(one.points, other.points)
            assert (one.text, one.frame) == (other.text, "world")


@pytest.mark.slow
def test_a_layer_is_sent_again_when_the_run_has_moved_on(record):
    empty = RunRecord(record.scenario, "")
    same = [one.name for one in PRIVATE_LAYERS if one.version(empty) == one.version(record)]
    assert same == ["regions"]


@pytest.mark.slow
def test_the_watcher_follows_the_newest_run_and_drops_what_it_cannot_draw(record):
    watcher, report, plan = Watcher(record.scenario), record.reports["ann", 0], record.driven["ann"]
    watcher.observe(replace(report, scenario="another"))
    watcher.observe(replace(plan, states=plan.states[:1]))
    assert not (watcher.record.reports or watcher.record.driven)
    watcher.observe(report)
    assert watcher.record.reports
    watcher.observe(replace(record.status, mission="the next"))
    for late in (report, record.status):
        watcher.observe(late)
    assert not watcher.record.reports
    assert watcher.record.status.mission == "the next"


@pytest.mark.ros
@pytest.mark.slow
def test_the_markers_are_what_rviz_accepts(record):
    from rclpy.serialization import deserialize_message, serialize_message
    from visualization_msgs.msg import Marker, MarkerArray

    from dpmtl_sim.view.ros_markers import marker_array

    multiple = {Marker.TRIANGLE_LIST: 3, Marker.LINE_LIST: 2}
    for layer in PRIVATE_LAYERS:
        sent = serialize_message(marker_array(layer.draw(record)))
        first, *markers = deserialize_message(sent, MarkerArray).markers
        assert first.action == Marker.DELETEALL
        assert len({(one.ns, one.id) for one in (first, *markers)}) == 1 + len(markers) > 1
        for marker in markers:
            assert marker.points or (marker.text and marker.text.isascii())
            assert len(marker.points) % multiple.get(marker.type, 1) == 0
            assert min(marker.scale.x, marker.color.a, marker.pose.orientation.w) > 0


@pytest.mark.slow
def test_a_pins_label_stands_clear_of_a_wide_ring(record):
    wide = replace(record.estimates["ann", 0], covariance=np.eye(4))
    shown = list(layers.estimates(replace(record, estimates={("ann", 0): wide})))
    rings, text = (next(one for one in shown if one.kind is k) for k in (Kind.SEGMENTS, Kind.TEXT))
    view = yaml.safe_load((SHIPPED / "private.rviz").read_text())["Visualization Manager"]["Views"]
    upward = [0, np.sin(view["Current"]["Pitch"]), np.cos(view["Current"]["Pitch"])]
    assert (text.points @ upward).min() - text.size / 2 > (rings.points @ upward).max()


def test_names_that_rviz_cannot_show_are_told(yard, caplog):
    text = (SHIPPED / "public.rviz").read_text()
    fitted(text, load_scenario("two_baxters"))
    assert not caplog.text
    fitted(text, replace(yard, name="склад"))
    assert "shows ? for the other characters in склад" in caplog.text


def displays(text):
    return yaml.safe_load(text)["Visualization Manager"]["Displays"]


@pytest.mark.parametrize(
    ("view", "shown"), [("private", PRIVATE_LAYERS), ("public", layers.PUBLIC_LAYERS)]
)
def test_a_shipped_view_shows_its_layers_and_fits_two_baxters(view, shown):
    text = (SHIPPED / f"{view}.rviz").read_text()
    topics = [one["Topic"]["Value"] for one in displays(text) if "Topic" in one]
    assert sorted(topics) == sorted(layer.topic for layer in shown)
    assert ("RobotModel" in text) == (view == "private")
    assert yaml.safe_load(fitted(text, load_scenario("two_baxters"))) == yaml.safe_load(text)


def test_the_private_view_is_fitted_to_any_fleet(yard):
    text = fitted((SHIPPED / "private.rviz").read_text(), yard)
    (group,) = [one for one in displays(text) if "Displays" in one]
    models = [(one["TF Prefix"], one["Description Topic"]["Value"]) for one in group["Displays"]]
    assert models == [(name, f"/{name}/robot_description") for name in yard.agents]
    focus = yaml.safe_load(text)["Visualization Manager"]["Views"]["Current"]["Focal Point"]
    assert yard.workspace.signed_distance(np.array([focus["X"], focus["Y"]])) > 3


@pytest.mark.slow
def test_with_secrets_the_private_view_has_what_the_cloud_saw_beside_what_happened():
    scenario = load_scenario("secret_docks")
    quick = Options(*[Settings(60, quick=True)] * 2)
    record = ClosedLoop(scenario, 1, quick, secrets={"courier": "clinic"}).run()
    watcher = Watcher(scenario)
    for message in record.public:
        if getattr(message, "step", 0) <= 1:
            watcher.observe(message)
    texts = [one for one in layers.estimates(watcher.record) if one.kind is Kind.TEXT]
    assert [one.text for one in texts] == ["post?", "legal?", "clinic?", "cleaner"]
    assert texts[2].points[0, :2] == pytest.approx([16.6, 2.2], abs=0.5)

    private = {layer.name: list(layer.draw(record)) for layer in PRIVATE_LAYERS}
    edge = scenario.workspace.corners[:, 0].max()
    for name in ("plans", "reports", "estimates"):
        assert min(one.points[:, 0].min() for one in private[name]) > edge
    assert max(one.points[:, 0].max() for one in private["true_paths"]) < edge
    titles = {one.text: one.points[0, 0] for one in private["regions"] if one.group == "titles"}
    assert titles["What happened"] < edge < titles["What the cloud saw"]

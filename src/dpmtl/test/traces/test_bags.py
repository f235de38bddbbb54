"""Bags, as the rosbags library writes them."""

import contextlib
import math
import sqlite3
from itertools import chain
from pathlib import Path

import numpy as np
import pytest
from rosbags.interfaces import Nodetype
from rosbags.rosbag2 import CompressionFormat, CompressionMode, StoragePlugin, Writer
from rosbags.typesys import Stores, get_types_from_msg, get_typestore
from scipy.linalg import expm

import dpmtl
from dpmtl.traces.bag import STATUS, STATUS_OPENING

DEFINITION = (Path(__file__).parents[3] / "dpmtl_msgs/msg/MissionStatus.msg").read_text()
TYPES = get_typestore(Stores.ROS2_JAZZY)
POSE, AMCL = "geometry_msgs/msg/PoseStamped", "geometry_msgs/msg/PoseWithCovarianceStamped"
ODOMETRY, TF = "nav_msgs/msg/Odometry", "tf2_msgs/msg/TFMessage"
EPOCH = 1_766_000_000
TIMES = np.arange(-8, 21) / 4


def blank(name, store=TYPES):
    def value(node, detail):
        if node == Nodetype.BASE:
            return "" if detail[0] == "string" else 0
        if node == Nodetype.NAME:
            return blank(detail, store)
        return np.zeros(detail[1]) if detail[0][0] == Nodetype.BASE else []

    return store.types[name](*(value(*field) for _, field in store.fielddefs[name][1]))


def stamped(kind, time, pose, frame="map", child="base_link", speed=0.5):
    message = blank("geometry_msgs/msg/TransformStamped" if kind == TF else kind)
    message.header.stamp.sec, message.header.stamp.nanosec = int(time), round(time % 1 * 1e9)
    message.header.frame_id = frame
    if kind in (TF, ODOMETRY):
        message.child_frame_id = child
    if kind == TF:
        place, turn = message.transform.translation, message.transform.rotation
    else:
        inner = message.pose if kind == POSE else message.pose.pose
        place, turn = inner.position, inner.orientation
    place.x, place.y, turn.z, turn.w = *pose[:2], math.sin(pose[2] / 2), math.cos(pose[2] / 2)
    if kind == ODOMETRY:
        message.twist.twist.linear.x = speed
    return TYPES.types[TF]([message]) if kind == TF else message


def poses(topic, kind, pose, times=TIMES, zero=EPOCH, received=lambda time: EPOCH + time, **more):
    """Bag entries: the topic, the time of receipt, the message and its type store."""
    return [
        (topic, received(time), stamped(kind, zero + time, pose(time), **more), TYPES)
        for time in times
    ]


def statuses(*starts, definition=DEFINITION, **fields):
    store = get_typestore(Stores.EMPTY)
    store.register(get_types_from_msg(definition, STATUS))
    entries = []
    for start in (math.nan, *starts):
        message = blank(STATUS, store)
        vars(message).update(mission="trial", start_time=start, **fields)
        entries.append(("/dpmtl/mission_status", EPOCH - 3, message, store))
    return entries


def bag(name, *groups, storage=StoragePlugin.MCAP, compression=None):
    writer, connections = Writer(name, version=9, storage_plugin=storage), {}
    if compression:
        writer.set_compression(compression, CompressionFormat.ZSTD)
    with writer:
        for topic, time, message, store in sorted(chain(*groups), key=lambda one: one[1]):
            kind = message.__msgtype__
            if topic not in connections:
                connections[topic] = writer.add_connection(topic, kind, typestore=store)
            writer.write(connections[topic], round(time * 1e9), store.serialize_cdr(message, kind))
    return name


def ahead(time):
    """The drive as odometry sees it."""
    return max(time, 0) / 2, 0, 0


def elsewhere(time):
    return 1, 2, 0


@pytest.mark.parametrize("storage", StoragePlugin)
@pytest.mark.parametrize("compression", [None, CompressionMode.FILE, CompressionMode.MESSAGE])
def test_a_folder_or_its_file_in_any_storage(monitor, drive, storage, compression):
    entries = poses("/r1/pose", POSE, drive.pose), statuses(EPOCH)
    bag("run", *entries, storage=storage, compression=compression)
    file = next(Path("run").glob("run*"))
    for place in ("run", "run/metadata.yaml", file):
        result = monitor(place)
        assert (result.values, result.warnings, result.start_time) == (drive.values, "", EPOCH)
    Path("run/metadata.yaml").unlink()
    assert monitor("run").values == monitor(file.rename("copy #2")).values == drive.values


def test_a_split_bag_and_a_bag_of_each_domain(monitor, drive):
    entries = poses("/pose", POSE, drive.pose)
    bag("first", entries[:15], storage=StoragePlugin.SQLITE3)
    bag("second", entries[15:], compression=CompressionMode.STORAGE)
    result = monitor("second", bag("public", statuses(EPOCH)), "first")
    assert (result.values, result.warnings) == (drive.values, "")


@pytest.mark.parametrize("storage", StoragePlugin)
def test_a_damaged_bag_is_bad_input(monitor, drive, storage):
    file = next(Path(bag("run", poses("/pose", POSE, drive.pose), storage=storage)).glob("run*"))
    file.write_bytes(file.read_bytes()[:3000])
    assert f"{file}: cannot read the bag" in monitor("run").error
    file.unlink()
    assert "is no bag" in monitor("run").error


def test_a_status_is_read_by_the_bags_own_definition(monitor, drive):
    newer = statuses(EPOCH, definition=f"float64[] first\n{DEFINITION}\nstring last")
    assert monitor(bag("run", poses("/pose", POSE, drive.pose), newer)).start_time == EPOCH


def test_a_bag_with_no_definitions_as_humble_writes_it(monitor, drive):
    assert (
        get_types_from_msg(STATUS_OPENING, STATUS)[STATUS][1]
        == (get_types_from_msg(DEFINITION, STATUS)[STATUS][1][:5])
    ), "add fields after start_time, or bags without definitions cannot be read"
    bag("run", poses("/pose", POSE, drive.pose), statuses(EPOCH), storage=StoragePlugin.SQLITE3)
    with contextlib.closing(sqlite3.connect("run/run.db3")) as database:
        database.executescript("DROP TABLE message_definitions; UPDATE schema SET schema_version=3")
    result = monitor("run")
    assert (result.values, result.start_time) == (drive.values, EPOCH)


def test_which_mission_is_judged(monitor, drive):
    bag("run", poses("/pose", POSE, drive.pose))
    assert "never has a start time" in monitor("run", bag("waiting", statuses())).error
    assert monitor("run", "waiting", "--start-time", EPOCH).values == drive.values
    assert monitor("run", bag("day", statuses(EPOCH - 900, EPOCH, EPOCH + 900))).start_time == EPOCH
    assert "choose one" in monitor("run", bag("two", statuses(EPOCH - 1, EPOCH))).error
    ours = statuses(EPOCH, scenario=dpmtl.load_scenario("mission.yaml").digest)
    other = statuses(EPOCH - 1, scenario="other", phase=6, detail="by the operator")
    assert monitor("run", bag("ours", ours), bag("other", other)).start_time == EPOCH
    warnings = monitor("run", "other").warnings
    assert "another scenario" in warnings and "stopped (by the operator)" in warnings


def test_simulated_time_counts_and_not_the_time_of_receipt(monitor, drive):
    def received(time):
        return EPOCH + time / 4

    bag("run", poses("/pose", POSE, drive.pose, zero=60, received=received))
    result = monitor("run", bag("public", statuses(60.0)))
    assert (result.values, result.warnings) == (drive.values, "")
    result = monitor("run", "--start-time", EPOCH)
    assert result.values == drive.values and "by the time of receipt" in result.warnings
    clock = TYPES.types["rosgraph_msgs/msg/Clock"]
    ticks = [
        ("/clock", received(time), clock(stamped(POSE, 60 + time, (0, 0, 0)).header.stamp), TYPES)
        for time in TIMES
    ]
    on_the_wall = [
        ("/pose", received(time), stamped(POSE, received(time), drive.pose(time)), TYPES)
        for time in TIMES
    ]
    assert "too short" in monitor(bag("wall", on_the_wall), "public").error
    result = monitor("wall", "public", bag("clock", ticks))
    assert result.values == drive.values and "/clock gave its times" in result.warnings


def test_stamps_that_are_unset_or_on_another_clock(monitor, drive):
    unset = [("/pose", EPOCH + time, stamped(POSE, 0, drive.pose(time)), TYPES) for time in TIMES]
    result = monitor(bag("unset", unset, statuses(EPOCH)))
    assert result.values == drive.values and "has no stamps" in result.warnings
    behind = poses("/pose", POSE, drive.pose, received=lambda time: EPOCH + time + 2)
    assert "2 s behind the recorder's" in monitor(bag("behind", behind, statuses(EPOCH))).warnings


def test_the_best_source_is_used_and_named(monitor, drive):
    def beside(metres):
        return lambda time: np.add(drive.pose(time), (0, metres, 0))

    tf = poses("/tf", TF, lambda _: beside(0.2)(0), child="odom")
    tf += poses("/tf", TF, ahead, frame="odom")
    ranked = {
        "/r1/ground_truth in": poses("/r1/ground_truth", ODOMETRY, beside(0), frame="world"),
        "/r1/pose in": poses("/r1/pose", POSE, beside(0.1)),
        "through map -> odom -> base_link": tf,
        "/amcl_pose in": poses("/amcl_pose", AMCL, beside(0.3)),
        "/r1/odom in": poses("/r1/odom", ODOMETRY, beside(0.4), frame="odom"),
    }
    decoys = statuses(EPOCH) + poses("/r9/ground_truth", POSE, elsewhere)
    decoys += poses("/r1/goal_pose", POSE, elsewhere) + poses("/initialpose", AMCL, elsewhere)
    for index, source in enumerate(ranked):
        result = monitor(bag(f"run{index}", decoys, *list(ranked.values())[index:]))
        assert (
            result.values[1] == pytest.approx(5.4 - index / 10) and source in result.sources["r1"]
        )
        assert ("odometry alone" in result.warnings) == bool(result.warnings) == (index == 4)
    assert monitor("run0", "--topic", "r1=/tf").values[1] == pytest.approx(5.2)
    assert monitor("run0", "--topic", "r1=/r9/ground_truth").values == [8, 7]
    assert "no poses of 'r1' on /scan" in monitor("run0", "--topic", "r1=/scan").error


def test_a_source_that_ends_early_gives_way_but_not_to_bare_odometry(monitor, drive):
    bag("short", poses("/ground_truth", POSE, drive.pose, TIMES[:14]), statuses(EPOCH))
    result = monitor("short", bag("mocap", poses("/pose", POSE, drive.pose)))
    assert result.values == drive.values and "does not cover the mission" in result.warnings
    bag("wheels", poses("/odom", ODOMETRY, drive.pose, frame="odom"))
    assert "too short" in (error := monitor("short", "wheels").error) and "--topic" in error


@pytest.mark.parametrize("seed", range(3))
def test_tf_composes_as_matrices_do(monitor, seed):
    rng = np.random.default_rng(seed)
    mount, origin, drift, turning = rng.uniform(-3, 3, (4, 3))

    def matrix(x, y, heading):
        turned = expm(np.array([[0, -heading, 0], [heading, 0, 0], [0, 0, 0]]))
        return turned + np.array([[0, 0, x], [0, 0, y], [0, 0, 0]])

    def odom(time):
        return origin + drift * time / 4

    bag(
        "run",
        poses("/tf_static", TF, lambda _: mount, [-900], child="floor"),
        poses("/tf_static", TF, elsewhere, [-900], frame="earth", child="map"),
        poses("/tf_static", TF, elsewhere, [-900], frame="base_footprint", child="base_link"),
        poses("/tf", TF, odom, TIMES + 0.1, frame="floor", child="odom"),
        poses("/tf", TF, lambda time: turning * time, frame="odom", child="base_footprint"),
        statuses(EPOCH),
    )
    expected = (matrix(*mount) @ matrix(*odom(3)) @ matrix(*turning * 3))[:2, 2]
    result = monitor("run", spec="F[3,3] r1.x >= 0 & F[3,3] r1.y >= 0")
    assert result.values == pytest.approx(expected, abs=1e-4)


def test_a_localisers_jump_is_no_speed(monitor, drive):
    def corrected(time):
        return 1, 2 - 0.3 * (time > 2), drive.heading

    tf = poses("/tf", TF, corrected, child="odom") + poses("/tf", TF, ahead, frame="odom")
    result = monitor(bag("run", tf, statuses(EPOCH)), spec=drive.on_velocity)
    assert result.values == pytest.approx([1, 1])


def test_odometry_joins_the_few_poses_of_amcl(monitor, drive):
    def drifting(time):
        return 7 - 0.55 * max(time, 0), 5, math.pi

    odometry = poses("/odom", ODOMETRY, drifting, frame="odom") + statuses(EPOCH)
    bag("run", odometry, poses("/amcl_pose", AMCL, drive.pose, [-60, 1.1, 2.3, 3.6]))
    result = monitor("run")
    # In the last 0.4 s the odometry counts 2 cm too many.
    assert result.values == pytest.approx([6.8 - 0.012, 5.4 - 0.016], abs=1e-5)
    assert "/odom in run between" in result.sources["r1"] and not result.warnings
    assert monitor("run", spec=drive.on_velocity).values == pytest.approx([1, 1])
    bag("lost", odometry, poses("/amcl_pose", AMCL, drive.pose, [-60, 1.1]))
    assert "not localised between 1.1 s and 4 s" in monitor("lost").warnings


def test_the_ways_to_keep_two_robots_apart(monitor):
    def robot(y, topic="/tf", prefix=""):
        odom, base = f"{prefix}odom", f"{prefix}base_link"
        placed = poses(topic, TF, lambda _: (1, y, 0), child=odom)
        return placed + poses(topic, TF, ahead, frame=odom, child=base)

    spec = {"spec": "G[0,4] r1.y >= 0 & G[0,4] r2.y <= 1", "pair": True}
    bag("public", statuses(EPOCH))
    foreign = bag("foreign", robot(2, "/tb1/tf"), robot(-2, "/tb2/tf"))
    for words in (
        [bag("topics", robot(2, "/r1/tf"), robot(-2, "/r2/tf"), robot(7, "/r10/tf"))],
        [bag("frames", robot(2, prefix="r1/"), robot(-2, prefix="r2/"), robot(7, prefix="r10/"))],
        [bag("r2_trial", robot(-2)), bag("r1_trial", robot(2))],
        [bag("a", robot(-2)), bag("b", robot(2)), "--agent=r2", "--agent=r1"],
        [foreign, "--topic=r1=/tb1", "--topic=r2=/tb2/tf"],
    ):
        result = monitor("public", *words, **spec)
        assert (result.values, result.warnings) == (pytest.approx([2, 3]), "")
    assert "--agent NAME" in monitor("a", "b", **spec).error
    assert "they disagree" in monitor(foreign).error
    assert "which it does not name" in monitor(bag("one", robot(2, "/tb1/tf"))).warnings


def held(time):
    """At 1 m/s, with a hold whose ramps of 1 s begin at 1 s and at 5 s, and a slip in it."""
    ramps = sum(
        sign * (phase / 2 - math.sin(math.pi * phase) / (2 * math.pi) + max(time - start - 1, 0))
        for sign, start in ((-1, 1), (1, 5))
        for phase in [min(max(time - start, 0), 1)]
    )
    return 1 + max(time, 0) + ramps, 2 + 0.5 * (time == 3.5), 0


@pytest.mark.parametrize("words", [(), ("--start-time", EPOCH)])
@pytest.mark.parametrize("is_defined", [True, False])
def test_a_hold_gives_time_for_deadlines_and_hides_nothing(monitor, words, is_defined):
    status = statuses(EPOCH, clock_changes=np.array([1.0, 1, 5, 1]), hold_cause="a person")
    driven = poses("/pose", POSE, held, np.arange(-4, 90) / 10)
    bag("run", driven, status, storage=StoragePlugin.SQLITE3)
    if not is_defined:
        with contextlib.closing(sqlite3.connect(next(Path("run").glob("*.db3")))) as file, file:
            file.execute("DELETE FROM message_definitions WHERE topic_type = ?", (STATUS,))
    result = monitor("run", *words, spec="F[4,4] r1.x >= 4.9 & G r1.y <= 2.2 & G r1.vx <= 1.5")
    assert result.values == pytest.approx([0.1, -0.3, 0.5], abs=1e-4)
    assert result.holds == [{"time": 1.5, "seconds": 4, "cause": "a person"}]

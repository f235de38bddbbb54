"""TUM files, PlotJuggler's export, and `ros2 topic echo --csv`."""

import contextlib
import random
import subprocess
import sys
from pathlib import Path

import pytest

import dpmtl


def write(rows, name="run.txt", delimiter=","):
    lines = (row if isinstance(row, str) else delimiter.join(map(str, row)) for row in rows)
    Path(name).write_text("\n".join(lines) + "\n")
    return name


def tum(drive, sideways=0):
    poses = ((time, *drive.pose(time)) for time in drive.times)
    return [(drive.epoch + t, x, y + sideways, 0, *drive.quaternion) for t, x, y, _ in poses]


def echo(drive, covariance=(0.0,) * 36, kind="Odometry", frame="map"):
    for time, *pose in tum(drive):
        header = int(time), round(time % 1 * 1e9), frame
        yield {
            "PoseStamped": (*header, *pose),
            "PoseWithCovarianceStamped": (*header, *pose, *covariance),
            "Odometry": (*header, "base_link", *pose, *covariance, 0.5, *[0.0] * 5, *covariance),
        }[kind]


def plotjuggler(drive, pose="pose/pose", twist="twist/twist", clock="__time"):
    """Odometry that arrives 30 ms after its stamp, between the rows of another topic."""
    fields = ["header/stamp", *(f"{pose}/position/{part}" for part in "xyz")]
    fields += [f"{pose}/orientation/{part}" for part in "xyzw"] + [f"{twist}/linear/x"]
    goal = [f"/goal_pose/pose/position/{part}" for part in "xy"]
    yield (clock, *goal, *(f"/r1/odom/{field}" for field in fields))
    for row in tum(drive):
        yield (row[0] + 0.03, "", "", *row, 0.5)
        yield (row[0] + 0.1, 8, 8, *[""] * len(fields))


@pytest.mark.parametrize("delimiter", [" ", "\t", ",", "  \t"])
def test_tum(monitor, drive, delimiter):
    write(["# timestamp tx ty tz qx qy qz qw", *tum(drive)], delimiter=delimiter)
    assert monitor("run.txt").values == drive.values
    assert monitor("run.txt", spec=drive.on_velocity).values == pytest.approx([1, 1])


def test_eight_columns_with_no_quaternion_are_not_tum(monitor):
    assert "not a bag, a TUM file" in monitor(write([range(8)] * 3, delimiter=" ")).error


def test_of_two_records_the_truth_wins_and_equals_must_agree(monitor, drive):
    write(tum(drive, sideways=0.4), "estimate.txt")
    assert monitor("estimate.txt", write(tum(drive), "groundtruth.txt")).values == drive.values
    assert "they disagree" in monitor("estimate.txt", write(tum(drive))).error


@pytest.mark.parametrize("kind", ["PoseStamped", "PoseWithCovarianceStamped", "Odometry"])
@pytest.mark.parametrize("frame", ["map", ""])
def test_echo(monitor, drive, kind, frame):
    *rows, last = echo(drive, kind=kind, frame=frame)
    opening = "WARNING: topic [/odom] does not appear to be published yet"
    write([opening, *rows[:5], "A message was lost!!!", *rows[5:], last[:8]])
    result = monitor("run.txt")
    assert result.values == drive.values and "line 7 and 1 more" in result.warnings
    result = monitor("run.txt", spec=drive.on_velocity)
    assert result.values == pytest.approx([1, 1])
    assert ("derived" in result.warnings) == (kind != "Odometry")


@pytest.mark.ros
@pytest.mark.parametrize(
    "options", [{"truncate_length": 128}, {"truncate_length": 9}, {"no_arr": True, "no_str": True}]
)
@pytest.mark.parametrize("info", ["", "1766000000000000000,1766000000000000000,7,None,"])
def test_echo_as_ros_writes_it(monitor, drive, options, info):
    to_csv = pytest.importorskip("rosidl_runtime_py").message_to_csv
    from geometry_msgs.msg import PoseStamped, PoseWithCovarianceStamped
    from nav_msgs.msg import Odometry

    lines = []
    for sec, nanosec, frame, x, y, *_ in echo(drive, kind="PoseStamped"):
        full = Odometry(child_frame_id="base_link")
        full.header.stamp.sec, full.header.stamp.nanosec, full.header.frame_id = sec, nanosec, frame
        pose, full.twist.twist.linear.x = full.pose.pose, 0.5
        pose.position.x, pose.position.y = x, y
        pose.orientation.z, pose.orientation.w = drive.quaternion[2:]
        messages = (
            PoseStamped(header=full.header, pose=pose),
            PoseWithCovarianceStamped(header=full.header, pose=full.pose),
            full,
        )
        lines.append([info + to_csv(message, **options) for message in messages])
    for of_one_type in zip(*lines, strict=True):
        assert monitor(write(of_one_type)).values == drive.values
    result = monitor("run.txt", spec=drive.on_velocity)
    assert result.values == pytest.approx([1, 1]) and "derived" not in result.warnings


def test_poses_in_a_second_frame_are_not_left_out_in_silence(monitor, drive):
    rows = list(echo(drive))
    rows[3] = list(echo(drive, frame="odom"))[3]
    assert "poses in 'map' and 'odom'" in monitor(write(rows)).warnings


def test_echo_of_another_type_is_refused(monitor):
    imu = [(time, 0, "imu_link", *[0.0] * 37) for time in range(5)]
    assert "but not of Odometry" in monitor(write(imu)).error


def test_echo_of_tf(monitor, drive):
    rows = []
    for time in range(5):
        rows.append((time, 0, "map", "odom", 1, 2, 0, *drive.quaternion))
        wheel = (time, 0, "base_link", "wheel", 0, 1, 0, 0, 0, 0, 1)
        rows.append((*wheel, time, 0, "odom", "base_link", time / 2, 0, 0, 0, 0, 0, 1))
    assert monitor(write(rows)).values == drive.values


@pytest.mark.parametrize(
    "version", [("pose/pose", "twist/twist", "__time"), ("pose", "twist", "time")]
)
def test_plotjuggler(monitor, drive, version):
    write(plotjuggler(drive, *version))
    result = monitor("run.txt", "--start-time", drive.epoch, pair=True)
    assert (result.values, result.sources) == (drive.values, {"r1": "/r1/odom in run.txt"})
    result = monitor("run.txt", spec=drive.on_velocity)
    assert result.values == pytest.approx([1, 1]) and "derived" not in result.warnings
    assert monitor(write([Path("run.txt").read_text().upper()])).values == drive.values


def test_plotjuggler_with_tf_and_the_missions_status(monitor, drive):
    parts = ["translation/x", "translation/y", "rotation/z", "rotation/w"]
    links = [
        f"/tf/{link}/{part}" for link in ("map/r1/odom", "r1/odom/r1/base_link") for part in parts
    ]
    rows = [
        (50 + time, 50, 1, 2, *drive.quaternion[2:], max(time, 0) / 2, 0, 0, 1)
        for time in range(-2, 5)
    ]
    result = monitor(write([("__time", "/dpmtl/mission_status/start_time", *links), *rows]))
    assert (result.values, result.warnings) == (drive.values, "")


def test_plotjuggler_with_no_pose_says_so(monitor):
    assert "has no columns such as" in monitor(write(["__time,/cmd_vel/linear/x", "0,1"])).error


def test_a_twist_that_belies_the_positions_is_not_believed_in_silence(monitor, drive):
    for speed, warning in ((0.1, "0.4 m/s from what its positions show"), (0.0, "derived")):
        write((*row[:47], speed, *row[48:]) for row in echo(drive))
        result = monitor("run.txt", spec="G[0,4] r1.vy <= 0.2")
        assert warning in result.warnings and result.code == (speed == 0)


@pytest.mark.filterwarnings("ignore::UserWarning", "error::RuntimeWarning")
@pytest.mark.parametrize("rows", [tum, echo, plotjuggler])
def test_a_damaged_file_is_a_verdict_or_an_input_error(monitor, drive, rows):
    assert monitor(write(rows(drive)), spec=drive.on_velocity).code == 0
    scenario, text = dpmtl.load_scenario("mission.yaml"), Path("run.txt").read_text()
    rng = random.Random(0)
    for _ in range(40):
        start, noise = rng.randrange(len(text)), rng.choices([*',;."\n #-e1', "nan"], k=2)
        Path("run.txt").write_text(
            "".join([text[:start], *noise, text[start + rng.randrange(40) :]])
        )
        with contextlib.suppress(dpmtl.InputError):
            assert abs(dpmtl.monitor(scenario, "run.txt").robustness) < float("inf")


@pytest.mark.slow
def test_only_a_bag_needs_rosbags(monitor, drive):
    monitor(write(tum(drive)))
    script = (
        "import sys; sys.modules['rosbags'] = None; from dpmtl.cli import main; "
        "print(*(main(['monitor', 'mission.yaml', one]) for one in ('run.txt', '.')))"
    )
    result = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert result.stdout.endswith("0 2\n") and "needs the rosbags library" in result.stderr

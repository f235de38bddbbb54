"""Flaws that real recordings have do no harm, hide no violation, and are owned up to."""

import logging
import warnings
from pathlib import Path

import numpy as np
import pytest

import dpmtl


def write(rows, name="run.csv", header="t,agent,x,y"):
    Path(name).write_text("\n".join([header, *(",".join(map(str, row)) for row in rows)]))
    return name


@pytest.fixture
def rows(drive):
    return [(time, "r1", *drive.pose(time)[:2]) for time in drive.times]


def shifted(rows, seconds):
    return [(time + seconds, *rest) for time, *rest in rows]


def test_a_clean_table_has_no_warnings(monitor, drive, rows):
    result = monitor(write(rows))
    assert (result.values, result.warnings, result.sources) == (drive.values, "", {"r1": "run.csv"})


@pytest.mark.parametrize("per_second", [1, 10**9])
def test_unix_times_begin_at_the_first_sample_or_at_the_start_time(
    monitor, drive, rows, per_second
):
    write((drive.epoch * per_second + time * per_second, *rest) for time, *rest in rows)
    result = monitor("run.csv")
    assert (result.values, result.start_time) == (drive.values, drive.epoch)
    assert "step 0 is taken to be the first sample, at 1766000000 s" in result.warnings
    result = monitor("run.csv", "--start-time", drive.epoch + 0.5)
    assert (result.values, result.warnings) == (pytest.approx([6.65, 5.2]), "")


@pytest.mark.parametrize(
    ("change", "warning"),
    [
        (lambda rows: [(0.02, *rows[0][1:]), *rows[1:]], "first sample 0.02 s after step 0"),
        (lambda rows: [(0, "r1", "nan", "nan"), *rows[1:]], "first sample 0.25 s after step 0"),
        (lambda rows: [["nan"] * 4, *rows[1:]], "first sample 0.25 s after step 0"),
        (lambda rows: [*rows[:16], (3.98, *rows[16][1:])], "last sample 0.02 s before"),
        (lambda rows: [*rows[:4], (1, "r1", "nan", ""), *rows[5:]], "no value in 1 of its 19"),
        (lambda rows: [*rows, (1, "r1", 1.3001, 2.4)], "two different states at t = 1 s"),
        (lambda rows: [rows[0], *rows[12:]], "no rows between 0 s and 3 s"),
        (lambda rows: [*rows, (0, "r9", 0, 0)], "no agent 'r9'"),
    ],
)
def test_a_flaw_keeps_the_verdict_and_gets_a_warning(monitor, drive, rows, change, warning):
    result = monitor(write(change(rows)))
    assert result.values == drive.values and warning in result.warnings


@pytest.mark.parametrize(
    "change",
    [
        lambda rows: shifted(rows, 0.3),
        lambda rows: shifted(rows, 100),
        lambda rows: rows[:16],
        lambda rows: [(t, name, x if t < 2.6 else "nan", y) for t, name, x, y in rows],
        lambda rows: [(t, name, x if t > 1.1 else "nan", y) for t, name, x, y in rows],
    ],
)
def test_a_trace_that_misses_more_than_a_moment_cannot_decide(monitor, rows, change):
    assert "too short to decide" in monitor(write(change(rows))).error


@pytest.mark.parametrize("place", [4, 5])
def test_neither_of_two_samples_with_one_stamp_is_dropped(monitor, rows, place):
    rows.insert(place, (1, "r1", 0.75, 2.4))
    assert monitor(write(rows), spec="G[0,4] r1.x >= 1").values == pytest.approx([-0.25])


def test_a_row_that_lacks_only_its_velocity_keeps_its_position(monitor):
    rows = [(time, "r1", 1 + (time == 2), 2, "nan" if time == 2 else 0) for time in range(5)]
    result = monitor(write(rows, header="t,agent,x,y,vx"), spec="G[0,4] (r1.x <= 1.5 & r1.vx <= 5)")
    assert result.code == 1 and "derived" in result.warnings


def test_a_derived_velocity_shows_the_fastest_interval(monitor):
    write((time, "r1", x, 2) for time, x in enumerate([1, 1, 2, 2, 2]))
    result = monitor("run.csv", spec="G[0,4] r1.vx <= 0.75")
    assert result.values == pytest.approx([-0.25]) and "derived" in result.warnings


def test_the_noise_of_fast_samples_makes_little_speed(monitor):
    times = np.arange(-100, 501) / 100
    noise = np.random.default_rng(0).uniform(-1e-3, 1e-3, len(times))
    write((time, "r1", x, 2) for time, x in zip(times, 1 + 0.3 * times + noise, strict=True))
    assert monitor("run.csv", spec="G[0,4] r1.vx <= 0.3").values == pytest.approx([0], abs=0.01)


def test_a_start_far_from_the_scenarios_gets_a_hint_about_frames(monitor, rows):
    rows = [(time, name, x - 1, y - 2) for time, name, x, y in rows]
    assert "2.24 m from its start" in (hint := monitor(write(rows)).warnings) and "frame" in hint
    assert "another frame" in monitor(write(rows[:5])).error


def test_files_that_name_no_robot(monitor, rows):
    spec = {"spec": "G[0,4] r1.y >= 0 & G[0,4] r2.y <= 1", "pair": True}
    for names, sign in ((("a.csv", "r1_pose.csv"), 1), (("b.csv", "r2.csv"), -1)):
        for name in names:
            write([(time, x, sign * y) for time, _, x, y in rows], name, "t,x,y")
    assert monitor("a.csv").code == 0
    assert "--agent NAME" in monitor("a.csv", "r2.csv", **spec).error
    for words in (
        "r2.csv r1_pose.csv",
        "r2.csv a.csv --agent /r1",
        "b.csv a.csv --agent r2 --agent r1",
    ):
        assert monitor(*words.split(), **spec).values == [2, 3]
    swapped = monitor("r1_pose.csv", "r2.csv", "--agent=r2", "--agent=r1", **spec)
    assert swapped.values == pytest.approx([-3.6, -2.6])
    assert "unknown agent 'r3'" in monitor("a.csv", "--agent=r3").error
    assert "2 times, for 1" in monitor("a.csv", "--agent=r1", "--agent=r2", **spec).error


def test_a_table_may_come_in_parts(monitor, drive, rows):
    assert monitor(write(rows[9:], "b.csv"), write(rows[:9], "a.csv")).values == drive.values


def test_walls_need_the_position_of_a_robot_that_the_formula_leaves_out(monitor, rows):
    write([*rows, *((time, "r2", 1, -2 - 2 * time) for time in range(5))])
    assert monitor("run.csv", pair=True).code == 0
    assert min(monitor("run.csv", pair=True, walls=True).values) == pytest.approx(-1)
    write([*rows, (0, "r2", 1, "lost"), (4, "r2", 1, -2)])
    assert monitor("run.csv", pair=True).code == 0
    assert "not 'lost'" in monitor("run.csv", pair=True, walls=True).error


@pytest.mark.parametrize("option", ["--start-time=nan", "--start-time=1e13", "--topic=/odom"])
def test_a_bad_option_is_bad_input(monitor, rows, option):
    assert "must be" in monitor(write(rows), option).error


@pytest.mark.slow
def test_the_python_api_takes_the_same_inputs(monitor, drive, rows, caplog):
    monitor(write(rows))
    late = [(time + drive.epoch, x, y) for time, _, x, y in rows]
    files = [write(late[:9], "a.csv", "t,x,y"), Path(write(late[9:], "b.csv", "t,x,y"))]
    with warnings.catch_warnings(action="error"), caplog.at_level(logging.INFO, "dpmtl"):
        expected = dpmtl.monitor("mission.yaml", "run.csv")
        assert dpmtl.monitor("mission.yaml", files, start_time=drive.epoch, agent="r1") == expected
    assert "Poses of r1: a.csv and b.csv." in caplog.messages
    with pytest.warns(UserWarning, match="step 0 is taken to be the first sample"):
        assert dpmtl.monitor("mission.yaml", {"/r1": [(*row, 0, 0) for row in late]}) == expected
    for bad in ([], 3, [None]):
        with pytest.raises(dpmtl.InputError, match="trace"):
            dpmtl.monitor("mission.yaml", bad)

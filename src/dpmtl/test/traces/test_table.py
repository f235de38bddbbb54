"""Tables as people and spreadsheets save them."""

import contextlib
import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from dpmtl import traces
from dpmtl.traces.writing import trace_text
from dpmtl_core.errors import InputError
from dpmtl_core.monitor import Path
from dpmtl_core.scenario_file import parse_scenario

SCENARIO = parse_scenario(b"""
version: 1
step: 1
workspace: {x: [-9, 9], y: [-9, 9]}
defaults: {max_accel: 1}
agents: {r1: , r2: }
spec: G[0,1] (r1.x + r1.y + r1.vx + r1.vy >= 0 & r2.x >= 0)
guarantee: {margin: 0}
""")
HEADER = "t,agent,x,y,vx,vy\n"
ROWS = ["0,r1,1.5,-2.25,0.5,1e-3\n", "0,r2,7,0,0,0\n", "0.3,r1,1.125,2,3,4\n", "1,r1,5,6,7,8\n"]
CLEAN = HEADER + "".join(ROWS)


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("traces") / "run.csv"

    def read(content):
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return traces.load([path], SCENARIO).trace

    return read


def each_line(change):
    return "".join(change(line.split(",")) + "\n" for line in CLEAN.splitlines())


SAVED = {
    "clean": CLEAN,
    "BOM and CRLF": CLEAN.replace("\n", "\r\n").encode("utf-8-sig"),
    "UTF-16 with tabs": CLEAN.replace(",", "\t").encode("utf-16"),
    "semicolons": CLEAN.replace(",", ";"),
    "decimal commas": "sep=;\n" + CLEAN.replace(",", ";").replace(".", ","),
    "quoted decimal commas": each_line(lambda row: '"' + '","'.join(row).replace(".", ",") + '"'),
    "padded": CLEAN.replace(",", " ,  "),
    "aligned": each_line(lambda row: "  " + "    ".join(row) + " "),
    "other order": each_line(lambda row: ",".join(row[::-1])),
    "upper case": CLEAN.upper(),
    "other columns": each_line(lambda row: ",".join(["", *row, '"a, b"', ""])),
    "units": "Time (s),Robot,x [m],y [m],vx (m/s),v_y\n" + "".join(ROWS),
    "blank rows": "\n" + CLEAN.replace("\n", "\n\n,,,,,\n"),
    "title": f'Essai "n° 2, agent t\n\n{CLEAN}'.encode("cp1252"),
    "comments": f"# {CLEAN}# the end",
    "shuffled and repeated": HEADER + "".join(ROWS[::-1]) + CLEAN,
    "leading slashes": CLEAN.replace(",r", ",/r"),
    "milliseconds": "stamp_ms" + CLEAN[1:].replace("0.3,r", "300,r").replace("1,r1", "1000,r1"),
    "another time beside t": each_line(lambda row: ",".join([*row, "stamp"])),
    "rows with no value": CLEAN + "0.5,r1,nan,NaN,,\nnan,nan,nan,nan,nan,nan\n0.7,r1,#N/A\n",
    "minus sign": CLEAN.replace("-", "−"),
    "cells that the spec does not read": CLEAN.replace("7,0,0,0", "7,n/a"),
}


@pytest.mark.parametrize("saved", SAVED.values(), ids=SAVED)
def test_files_as_people_save_them_give_the_same_trace(read, saved):
    trace = read(saved)
    assert trace["r1"].times.tolist() == [0, 0.3, 1]
    assert trace["r1"].states.tolist() == [[1.5, -2.25, 0.5, 1e-3], [1.125, 2, 3, 4], [5, 6, 7, 8]]
    assert trace["r2"].states.tolist() == [[7, 0, 0, 0]]


def test_what_is_written_comes_back_to_the_last_digit(read):
    rng = np.random.default_rng(0)
    path = Path(np.sort([0, *rng.random(48), 1]), rng.normal(size=(50, 4)) * [1, 1e-7, 1e5, 1])
    again = read(trace_text({"r1": path}))["r1"]
    assert np.array_equal(again.times, path.times) and np.array_equal(again.states, path.states)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (CLEAN, "", ":1: there is no header row"),
        (HEADER, "", ":1: there is no header row"),
        (",y,", ",z,", ":1: there is no column 'y'"),
        (",vy", ",vy,X", ":1: the column 'x' is repeated"),
        ("t,agent", "t (min),agent", ":1: 't' must be in s, ms, us or ns, not in min"),
        (",x,", ",x (cm),", ":1: 'x' must be in m, not in cm"),
        ("1.125", "inf", ":4: x must be a finite number, not 'inf'"),
        ("0.3", "#DIV/0!", ":4: t must be a finite number, not '#DIV/0!'"),
        ("1.125", "2e9", ":4: x is 2e9, past the limit of 1e+09"),
        ("1.125", "1,125", ":4: this row has 7 cells, and the header has 6"),
        ("1.125", '"1,125"', ":4: x is '1,125', which is ambiguous"),
        ("0.3,r1", "0.3,", ":4: this row names no agent"),
        ("0.3,r1", "1766000000,r1", ":4: t is a Unix time on line 4, and not on line 2"),
        ("0.3,r1", "1766000000000,r1", ":4: t is 1766000000000, which is neither seconds nor"),
        ("0.3,r1", "0,r1", ": the trace gives 'r1' two different states at t = 0 s"),
        ("1.125", '"' + "1" * 200_000, ":4: this is not CSV"),
    ],
    ids=lambda one: one[:20],
)
def test_a_mistake_names_the_line_and_the_cause(read, old, new, message):
    with pytest.raises(InputError, match=re.escape(f"run.csv{message}")):
        read(CLEAN.replace(old, new))


@settings(max_examples=200, derandomize=True, deadline=None, database=None)
@given(st.integers(0, len(CLEAN)), st.integers(0, 5), st.text(',;."\n\0 #-e1t', max_size=4))
def test_a_damaged_file_is_a_trace_or_an_input_error(read, start, length, noise):
    with contextlib.suppress(InputError):
        for path in read(CLEAN[:start] + noise + CLEAN[start + length :]).values():
            assert np.all(np.diff(path.times) > 0) and np.isfinite(path.states).all()

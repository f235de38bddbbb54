"""Each recipe of docs/missions.md, as the page spells it, on runs that do and do not obey it."""

import pathlib
import re

import numpy as np
import pytest

from dpmtl_core.monitor import Path, judge
from dpmtl_core.scenario_file import parse_scenario

PAGE = (pathlib.Path(__file__).parents[3] / "docs/missions.md").read_text(encoding="utf-8")
SECTION = PAGE.partition("## Recipes")[2].partition("\n## ")[0]
RECIPES = dict(re.findall(r"^\| (.+) \| `(.+)` \|$", SECTION, re.MULTILINE))
FLOOR = """
version: 1
step: 2
workspace: {x: [-30, 30], y: [-30, 30]}
regions:
  dock: {center: [0, 0], size: [3, 3]}
  hall: {center: [10, 0], size: [2, 2]}
  a: {center: [0, 10], radius: 1}
  b: {center: [10, 10], radius: 1}
  key: {center: [0, -10], radius: 1}
  door: {x: [-1, 1], y: [-5.01, -5]}
groups: {shelves: [a, b]}
defaults: {radius: 0.3, max_accel: 1}
agents: {r1: {start: [20, 20]}, r2: {start: [25, 25]}}
guarantee: {margin: 0}
spec: >
  G[0,60s] true &
"""
DOCK, HALL, A, B, KEY, AWAY, FAR = (0, 0), (10, 0), (0, 10), (10, 10), (0, -10), (5, 5), (25, 25)


def path(places):
    """Straight lines between the places at these times, and standing before and after."""
    times = np.linspace(0, 60, 241)
    rows = np.column_stack(
        [np.interp(times, list(places), axis) for axis in np.transpose([*places.values()])]
    )
    return Path(times, np.hstack([rows, np.gradient(rows, times, axis=0)]))


def run(first, second=None):
    return {"r1": path(first), "r2": path(second or {0: FAR})}


def visits(place, *times):
    return {time + lag: AWAY if lag else place for time in times for lag in (-1, 0, 1)}


def crossing(x, y, seconds):
    return run({1: (10 - x, -y), 1 + seconds: (10 + x, y)})


# For each recipe, the runs that obey it and those that do not.
RUNS = {
    "arrive by 40 s and stay until 50 s": (
        [run({38: AWAY, 40: DOCK, 50: DOCK, 52: AWAY})],
        [
            run({40: AWAY, 42: DOCK}),
            run({48: DOCK, 50: AWAY}),
            run({44: DOCK, 45: AWAY, 46: DOCK}),
        ],
    ),
    "wait there for 10 s, standing": (
        [run({0: AWAY, 19: DOCK, 31: DOCK, 40: AWAY})],
        [
            run({0: AWAY, 19: DOCK, 28: DOCK, 40: AWAY}),
            run({time: (time % 20 / 5 - 1, 0) for time in range(0, 61, 10)}),
            run({0: AWAY}),
        ],
    ),
    "slowly in the hall": (
        [crossing(-2, 0, 14), crossing(2, 2, 20), run({0: DOCK, 2: A})],
        [
            *(crossing(x, y, 5) for x, y in ((2, 0), (-2, 0), (0, 2), (0, -2))),
            crossing(2, 2, 16),  # under the limit on each axis
            crossing(2, 0, 0.75),  # between two steps
        ],
    ),
    "visit a, and later b": (
        [run({10: A, 20: B})],
        [run({10: B, 20: A}), run({0: A}), run({0: B})],
    ),
    "fetch the key, and keep off the door until then": (
        [run({0: DOCK, 10: (4, -5), 20: KEY, 30: DOCK})],
        [
            run({0: DOCK, 20: KEY}),
            run({0: (1.2, 0), 10: (1.2, -8), 20: KEY}),  # its centre passes, its body does not
            run({0: DOCK, 2: KEY}),
            run({0: DOCK}),
        ],
    ),
    "come back at least every 10 steps": (
        [run(visits(A, 20, 40, 60)), run(visits(A, 2, 22, 42))],
        [run(visits(A, 20, 42, 60)), run(visits(A, 22, 40, 60)), run(visits(A, 20, 40))],
    ),
    "when r1 is at a, r2 comes to b within 10 s": (
        [run(visits(A, 20), visits(B, 30)), run({0: AWAY})],
        [run(visits(A, 20), visits(B, 32)), run(visits(A, 20), visits(B, 18))],
    ),
    "any robot will do": (
        [run(visits(A, 40)), run({0: DOCK}, visits(A, 10))],
        [run(visits(A, 42), visits(B, 10))],
    ),
    "every robot docks, each in its own time": (
        [run(visits(DOCK, 10), visits(DOCK, 30))],
        [run({0: DOCK}), run({0: AWAY}, {0: DOCK})],
    ),
    "each shelf is visited by some robot": (
        [run({10: A, 20: B}), run({0: A}, {0: B})],
        [run({0: A}, {0: A}), run({0: B})],
    ),
    "nobody touches a shelf or another robot": (
        [run({0: (1.4, 10)}, {0: (2.1, 10)})],
        [run({0: (1.2, 10)}), run({0: DOCK}, {0: (8, 10), 2: (12, 10)}), run({0: (24.5, 25)})],
    ),
    "one at a time in the hall": (
        [run({10: HALL, 12: DOCK}, {12: AWAY, 14: HALL})],
        [run({0: HALL}, {2: (10, 3), 4: (10, -3)})],
    ),
    "follow within 2 m": (
        [run({0: DOCK, 60: A}, {0: (1.9, 0), 60: (0, 8.1)})],
        [run({0: DOCK}, {0: (1.5, 1.5)}), run({0: DOCK}, {2: (1, 0), 3: (3, 0), 4: (1, 0)})],
    ),
    "all keep 1 m apart": (
        [run({0: DOCK}, {0: (0.8, 0.8)})],
        [run({0: DOCK}, {2: (-3, 0.9), 4: (3, 0.9)})],
    ),
}


@pytest.mark.parametrize("words", sorted({*RECIPES, *RUNS}))
def test_a_recipe_does_what_it_says(words):
    scenario = parse_scenario(f"{FLOOR}  {RECIPES[words]}".encode())
    for expected, runs in zip((True, False), RUNS[words], strict=True):
        assert [judge(scenario, one).satisfied for one in runs] == [expected] * len(runs)


@pytest.mark.parametrize(
    ("leaves_wet", "behind", "end", "failed"),
    [
        (24, 1.3, 60, []),
        (24, 2.1, 60, ["dist(leader, follower)"]),
        (14, 1.3, 60, ["leader.speed <= 0.3", "follower.speed <= 0.3"]),
        (24, 1.3, 42, ["station"]),
    ],
)
def test_the_followers_mission_does_what_it_says(leaves_wet, behind, end, failed):
    (text,) = re.findall(r"```yaml\n(.*?)```", SECTION, re.DOTALL)
    route = {0: 2.8, 4: 4.8, leaves_wet: 9.3, 32: 9.3, 34: 10, end: 10, end + 4: 11.5}
    trace = {
        name: path({time: (x - lag, 2.5) for time, x in route.items()})
        for name, lag in (("leader", 0), ("follower", behind))
    }
    verdicts = judge(parse_scenario(text.encode()), trace).conjuncts
    texts = [one.text for one in verdicts if one.robustness < 0]
    assert len(texts) == len(failed) and all(map(str.__contains__, texts, failed))

"""The one description of a scenario's look, and the renderers that share it."""

import numpy as np
import pytest

import dpmtl
from dpmtl.drawing import scene
from dpmtl.drawing.report.drawing import drawing_data
from dpmtl.loop import simulate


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

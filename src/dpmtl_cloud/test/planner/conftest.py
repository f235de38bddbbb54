import importlib
import sys
from pathlib import Path

import numpy as np
import pytest

from dpmtl_core.monitor import Path as Samples
from dpmtl_core.monitor import judge


def _benchmark_module(name):
    sys.path.append(str(Path(__file__).parents[4]))
    try:
        return importlib.import_module(f"benchmarks.{name}")
    finally:
        sys.path.pop()


@pytest.fixture(scope="session")
def cases():
    return _benchmark_module("cases")


@pytest.fixture(scope="session")
def buildings():
    return _benchmark_module("buildings")


@pytest.fixture(scope="session")
def textbook():
    return _benchmark_module("textbook")


@pytest.fixture(scope="session")
def fine_robustness():
    """The monitor's verdict on inputs that are integrated here, 40 samples a step."""

    def robustness(scenario, inputs):
        trace, tick = {}, scenario.step / 40
        for name, agent in scenario.agents.items():
            pushes = np.repeat(inputs[name], 40, axis=0) * tick
            velocity = np.vstack([[0, 0], pushes.cumsum(axis=0)])
            moves = (velocity[:-1] + pushes / 2) * tick
            position = agent.start + np.vstack([[0, 0], moves.cumsum(axis=0)])
            trace[name] = Samples(tick * np.arange(len(position)), np.hstack([position, velocity]))
            assert np.abs(inputs[name]).max(initial=0) <= agent.max_accel
            assert np.hypot(*velocity.T).max() <= (agent.max_speed or np.inf)
            every = 1 if scenario.guarantee.between_steps else 40
            assert scenario.workspace.signed_distance(position[::every]).min() >= -1e-9
        return judge(scenario, trace).robustness

    return robustness


@pytest.fixture(scope="session")
def random_mission(cases):
    """A small mission from a seed. If `plain`, it has only what the textbook model covers."""

    def mission(seed, plain, between_steps=False):
        draw = np.random.default_rng(seed)
        robots = [f"r{i + 1}" for i in range(draw.integers(1, 3))]
        boxes = {name: (*draw.uniform(1, 5, 2), *draw.uniform(0.8, 2.5, 2)) for name in "abc"}

        def atom():
            robot, box = draw.choice(robots), draw.choice(list(boxes))
            atoms = [f"in({robot}, {box})"] * 3 + [f"{robot}.x >= {draw.uniform(1, 5):.2f}"]
            atoms += [] if plain else [f"touches({robot}, {box})"]
            if len(robots) > 1:
                atoms += [f"r1.y - r2.x <= {draw.uniform(-2, 2):.2f}"]
                atoms += [] if plain else ["collide(r1, r2)"]
            return draw.choice(atoms)

        def formula(depth, operators):
            operator = draw.choice(list(operators)) if depth else ""
            if not operator:
                return atom()
            low = draw.integers(0, 3)
            window = f"[{low},{low + draw.integers(0, 3)}]" if draw.random() < 0.85 else ""
            operator += window if operator in "FGU" else ""
            first, second = (formula(depth - 1, operators) for _ in range(2))
            return (
                f"{operator} ({first})"
                if operator[0] in "!FG"
                else f"({first} {operator} {second})"
            )

        conjuncts = [f"F[0,{draw.integers(2, 5)}] {formula(draw.integers(0, 3), '!&|FGU')}"]
        conjuncts.append(formula(draw.integers(1, 4), "!|FFGU") if draw.random() < 0.6 else "true")
        conjuncts.append(f"G !{formula(draw.integers(0, 2), '&|')}")
        conjuncts.append("G !collision")
        return cases.mission(
            " & ".join(conjuncts),
            [(0.5, 0.5), (5.5, 4)][: len(robots)],
            {name: [float(value) for value in box] for name, box in boxes.items()},
            extent=(0, 6),
            margin=0.1,
            between_steps=between_steps,
            radius=0.3,
            max_accel=1.5,
            **({"max_speed": 2.0} if draw.random() < 0.3 else {}),
        )

    return mission

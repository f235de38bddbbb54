"""Robots whose feedback takes all of their acceleration or speed."""

from collections.abc import Iterator
from functools import partial

from dpmtl_cloud.diagnosis.causes import Kind, Marks
from dpmtl_cloud.diagnosis.findings import Finding
from dpmtl_cloud.diagnosis.mission import Mission
from dpmtl_cloud.diagnosis.trials import Trial
from dpmtl_cloud.diagnosis.words import compared
from dpmtl_cloud.planner.explain import shortages
from dpmtl_core.tracking_error import velocity_allowance

UNITS = {"max_accel": "m/s²", "max_speed": "m/s"}


def exhausted(mission: Mission) -> Iterator[Finding]:
    """A finding for each such limit."""
    for robot, lacking, excess in shortages(mission.problem):
        key, measure = ("max_accel", _input) if lacking == "input" else ("max_speed", _speed)
        limit, unit = getattr(mission.scenario.agents[robot], key), UNITS[key]
        has, takes = compared(limit, limit + excess)
        text = (
            f"{robot} has no {lacking} left to plan with: its {key} is {has} {unit}, and "
            f"correcting its errors may take {takes} {unit}"
        )
        marks = Marks((robot,))
        yield Finding(
            Kind.LIMIT, text, limit, limit + excess, unit, marks, (), partial(measure, robot)
        )


def _input(robot: str, trial: Trial) -> float:
    return float(trial.allowances[robot].headroom.max())


def _speed(robot: str, trial: Trial) -> float:
    margin = float(trial.allowances[robot].tube.velocity_between.max())
    return margin - velocity_allowance(trial.scenario, robot)

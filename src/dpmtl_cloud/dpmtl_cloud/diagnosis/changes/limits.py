"""Higher limits for robots whose feedback takes all of theirs."""

from collections.abc import Iterator, Sequence

from dpmtl_cloud.diagnosis.causes import Change, Setting
from dpmtl_cloud.diagnosis.checks.limits import UNITS
from dpmtl_cloud.diagnosis.findings import Finding
from dpmtl_cloud.diagnosis.mission import Mission
from dpmtl_cloud.diagnosis.words import rounded_up
from dpmtl_core.text import listed


def raised(mission: Mission, findings: Sequence[Finding]) -> Iterator[Change]:
    """So that the plan has as much as the feedback."""
    keys = {unit: key for key, unit in UNITS.items()}
    values = {(one.marks.robots[0], keys[one.unit]): 2 * one.required for one in findings}
    yield higher(mission, values)


def higher(mission: Mission, values: dict[tuple[str, str], float]) -> Change:
    """For these values, by robot and key."""
    rounded = {names: rounded_up(value) for names, value in values.items()}
    robots: dict[str, list[str]] = {}
    for (robot, key), value in rounded.items():
        robots.setdefault(f"{key} to {value:g}", []).append(mission.scenario.agents[robot].robot)
    words = listed(f"{setting} for {listed(names)}" for setting, names in robots.items())
    settings = tuple(Setting(mission.key(*names), value) for names, value in rounded.items())
    return Change(f"raise {words}, if the base can do that", settings)

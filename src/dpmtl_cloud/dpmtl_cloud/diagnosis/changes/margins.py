"""What a margin is made of, and the keys that would narrow it enough."""

import math
from bisect import bisect_left
from collections.abc import Iterator, Sequence

from dpmtl_cloud.diagnosis.causes import Change, Key, Setting
from dpmtl_cloud.diagnosis.findings import Finding
from dpmtl_cloud.diagnosis.mission import Mission
from dpmtl_cloud.diagnosis.trials import Trial
from dpmtl_cloud.diagnosis.words import rounded_up
from dpmtl_core.limits import MAX_HORIZON
from dpmtl_core.scenario import FixedMargin, MarkovBound
from dpmtl_core.text import listed
from dpmtl_core.tracking_error import velocity_error

_SHARES = (0.9, 0.8, 0.7, 0.6, 0.5, 0.4, 0.3, 0.25, 0.2, 0.15, 0.1, 0.05, 0.02)
"""Of a key's value."""
_PROVISOS = {
    "margin": "",
    "warmup": "",
    "start_sigma": "the start is known that well",
    "velocity_error": "'dpmtl calibrate' measures no more",
    "tracking_error": "'dpmtl calibrate' measures no more",
    "process_noise": "the disturbances are that small",
    "radius": "the robot is that small",
}
"""The keys in the order in which they are offered, and what the user has to be sure of."""
_LEAST_SHARES = {"radius": 0.25, "warmup": 0.05}
_LEAST_SHARE_OF_ALL = 0.2
_MOST_OFFERED = 2
_NEGLIGIBLE = 1e-3
"""Of what is required."""


def parts(mission: Mission, finding: Finding) -> dict[str, float]:
    """By how much `required` falls as one key after another is set to zero."""
    if finding.measure is None:
        return {}
    guarantee = mission.scenario.guarantee
    trial = Trial.of(mission.scenario, mission.problem, finding.marks.robots)
    trial = trial.changed("velocity_error", _values(trial, "velocity_error", 1.0))
    keys = ["radius", "tracking_error", "velocity_error"]
    keys += [] if isinstance(guarantee, FixedMargin | MarkovBound) else ["process_noise"]
    found, left = {}, finding.measure(trial)
    own = finding.required - left
    for key in keys:
        trial = trial.changed(key, dict.fromkeys(trial.robots, 0.0))
        found[key], left = left - finding.measure(trial), finding.measure(trial)
    rest = "guarantee" if isinstance(guarantee, FixedMargin | MarkovBound) else "start_sigma"
    # The hub's covariance may differ a little from the one that the scenario predicts.
    is_asked = finding.needs and own > 0.02 * finding.required
    found |= {rest: left, "formula": own} if is_asked else {rest: left + own}
    return {key: size for key, size in found.items() if size > _NEGLIGIBLE * finding.required}


def narrowed(
    mission: Mission, findings: Sequence[Finding], spares: Sequence[float]
) -> Iterator[Change]:
    """Single keys that leave one of these shares of what is available; else all keys at once."""
    if not all(one.measure for one in findings):
        return
    robots = {robot for one in findings for robot in one.marks.robots}
    present = Trial.of(mission.scenario, mission.problem, robots)
    keys = [key for key in _PROVISOS if _helps(present, findings, key)]
    offered = 0
    for spare in spares:
        for some in [*([key] for key in keys), [key for key in keys if key not in _LEAST_SHARES]]:
            if offered < (_MOST_OFFERED if len(some) == 1 else 1) and (
                share := _share(present, findings, some, spare)
            ):
                offered += 1
                yield _change(mission, present, some, share)
        if offered:
            return


def _values(trial: Trial, key: str, share: float) -> dict[str, float]:
    """For each robot. A longer warm-up narrows the margin."""
    scenario = trial.scenario
    if key == "warmup":
        return dict.fromkeys(
            trial.robots, min(math.ceil((scenario.warmup + 1) / share), MAX_HORIZON)
        )
    values = {}
    for name in trial.robots:
        agent = scenario.agents[name]
        owner = scenario.guarantee if key == "margin" else agent
        value = velocity_error(agent) if key == "velocity_error" else getattr(owner, key, 0.0)
        values[name] = value if share == 1 else -rounded_up(-share * value) + 0.0
    return values


def _scaled(trial: Trial, keys: Sequence[str], share: float) -> Trial:
    scaled = trial
    for key in keys:
        scaled = scaled.changed(key, _values(trial, key, share))
    return scaled


def _helps(present: Trial, findings: Sequence[Finding], key: str) -> bool:
    if not any(_values(present, key, 1.0).values()):
        return False
    least = _scaled(present, [key], _LEAST_SHARES.get(key, _SHARES[-1]))
    return any(
        one.measure(least) < one.measure(present) - _NEGLIGIBLE * one.required
        for one in findings
        if one.measure
    )


def _share(
    present: Trial, findings: Sequence[Finding], keys: Sequence[str], spare: float
) -> float | None:
    def is_enough(share: float) -> bool:
        trial = _scaled(present, keys, share)
        return all(
            one.required + one.measure(trial) - one.measure(present) <= (1 - spare) * one.available
            for one in findings
            if one.measure
        )

    least = _LEAST_SHARES.get(keys[0], 0) if len(keys) == 1 else _LEAST_SHARE_OF_ALL
    shares = [one for one in _SHARES if one >= least]
    if not (keys and is_enough(shares[-1])):
        return None
    return shares[bisect_left(shares, True, hi=len(shares) - 1, key=is_enough)]


def _change(mission: Mission, present: Trial, keys: Sequence[str], share: float) -> Change:
    settings: dict[Key, float] = {}
    words = []
    for key in keys:
        values = _values(present, key, share)
        shared = {"warmup": ("warmup",), "margin": ("guarantee", "margin")}.get(key)
        settings |= {shared or mission.key(robot, key): value for robot, value in values.items()}
        sizes = set(values.values())
        size = f"{sizes.pop():g}" if len(sizes) == 1 else f"{share:.0%} of its value"
        words.append(f"the guarantee's margin to {size}" if key == "margin" else f"{key} to {size}")
    owners = (present.scenario.agents[name].robot for name in present.robots)
    robots = "" if set(keys) <= {"warmup", "margin"} else f" for {listed(owners)}"
    proviso = _PROVISOS[keys[0]] if len(keys) == 1 else "the robots are that precise"
    text = f"set {listed(words)}{robots}" + (f", if {proviso}" if proviso else "")
    return Change(text, tuple(Setting(key, value) for key, value in settings.items()))

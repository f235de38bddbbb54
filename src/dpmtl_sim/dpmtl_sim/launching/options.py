"""The arguments of two_baxters.launch.py, as checked values."""

from argparse import ArgumentTypeError
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar

from dpmtl.cli import arguments
from dpmtl.runs.claim import DEFAULT_FOLDER
from dpmtl_core.alternatives import Secrets, drawn, read_secrets
from dpmtl_core.errors import InputError, unknown
from dpmtl_core.scenario import Scenario
from dpmtl_core.scenario_file import load_scenario
from dpmtl_sim.graph import DEFAULT_SPEED

AUTO = "auto"
ARGUMENTS = {
    "scenario": ("two_baxters", "A scenario file, or the name of a shipped scenario"),
    "sim": ("gazebo", "The simulator: gazebo or mujoco"),
    "headless": ("false", "true: open no window, and end with the mission"),
    "rviz": (AUTO, "Open RViz on the private domain. auto: unless headless"),
    "speed": (AUTO, "Simulated seconds in a real one, at most. auto: 2 in Gazebo, 4 in MuJoCo"),
    "out": (str(DEFAULT_FOLDER), "The run folder to write"),
    "public_domain": (AUTO, "The ROS domain of the hubs and the cloud. auto: 41, or a free one"),
    "private_domain": (AUTO, "The ROS domain of the simulator and RViz. auto: 42, or a free one"),
    "seed": (AUTO, "A number fixes the true starts and the noise; such a run is not private"),
    "secrets": (AUTO, "True alternatives, as in r1=cold,r2=mail. Any that is left out is drawn"),
    "shutdown_launch": ("true", "false: when the run ends, a launch that includes it goes on"),
}
"""Each one's default and description."""

_Value = TypeVar("_Value")
_GAZEBO_SPEED = 2.0
_SWITCH = {"true": True, "false": False, "1": True, "0": False}


@dataclass(frozen=True)
class Options:
    """What to run, and what to show."""

    scenario: Scenario
    simulator: str
    gazebo_window: bool
    rviz: bool
    speed: float
    out: Path
    public_domain: int | None
    private_domain: int | None
    seed: int | None
    shutdown_launch: bool
    secrets: Secrets


def read_options(given: Mapping[str, str]) -> Options:
    """Raise `InputError` unless every argument is sound."""
    scenario, simulator = load_scenario(given["scenario"]), given["sim"]
    if simulator not in ("gazebo", "mujoco"):
        raise InputError(unknown("simulator", simulator, ("gazebo", "mujoco")))
    headless, rviz = bool(_read(given, "headless", _switch)), _read(given, "rviz", _switch)
    usual_speed = _GAZEBO_SPEED if simulator == "gazebo" else DEFAULT_SPEED
    public, private = read_domain(given, "public_domain"), read_domain(given, "private_domain")
    if public is not None and public == private:
        raise InputError(f"with both domains at {public} the cloud could read true poses")
    seed = _read(given, "seed", arguments.seed)
    secrets = drawn(scenario, _read(given, "secrets", lambda text: read_secrets([text])), seed)
    return Options(
        scenario,
        simulator,
        gazebo_window=simulator == "gazebo" and not headless,
        rviz=not headless if rviz is None else rviz,
        speed=_read(given, "speed", arguments.positive_number) or usual_speed,
        out=Path(given["out"]).expanduser(),
        public_domain=public,
        private_domain=private,
        seed=seed,
        shutdown_launch=read_shutdown(given),
        secrets=secrets,
    )


def read_shutdown(given: Mapping[str, str]) -> bool:
    """Whether the end of what a launch file started is the end of the whole launch."""
    return _read(given, "shutdown_launch", _switch) is not False


def read_domain(given: Mapping[str, str], name: str) -> int | None:
    """A ROS domain's number; None for `auto`."""
    return _read(given, name, arguments.seed)  # any whole number from 0; ROS's limit comes later


def _read(given: Mapping[str, str], name: str, parse: Callable[[str], _Value]) -> _Value | None:
    try:
        return None if given[name] == AUTO else parse(given[name])
    except ArgumentTypeError as error:
        raise InputError(f"the argument '{name}' {error}") from None


def has_display(environment: Mapping[str, str]) -> bool:
    """Whether a window could open."""
    return bool(environment.get("DISPLAY") or environment.get("WAYLAND_DISPLAY"))


def _switch(text: str) -> bool:
    if text.lower() not in _SWITCH:
        raise ArgumentTypeError(f"must be true or false, not '{text}'")
    return _SWITCH[text.lower()]

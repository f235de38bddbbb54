"""What a differential-drive base accepts, and what it can do."""

import math
from dataclasses import dataclass

from dpmtl_core.errors import InputError
from dpmtl_core.scenario import Agent


@dataclass(frozen=True)
class BaseProfile:
    """One kind of base. Each field is also a parameter of the agent node."""

    max_speed: float
    """m/s"""
    max_turn_rate: float
    """rad/s"""
    max_accel: float
    """m/s², along the heading"""
    stamped: bool = True
    """cmd_vel is TwistStamped rather than Twist."""
    forward_only: bool = False
    command_timeout: float = 0.5
    """Seconds after which the base stops by itself; 0 if it never does."""
    best_effort_odometry: bool = False

    def __post_init__(self) -> None:
        for name in ("max_speed", "max_turn_rate", "max_accel"):
            if not 0 < getattr(self, name) < math.inf:
                raise InputError(f"the base's {name} must be above 0, not {getattr(self, name)}")


# Speeds and turn rates are the makers' figures; accelerations are cautious figures of our own.
# A ros2_control base does what its configuration says, so override that profile's limits.
PROFILES = {
    "baxter": BaseProfile(3.0, 2.0, 1.5, stamped=False),
    "ros2_control": BaseProfile(0.5, 1.5, 1.0),
    "turtlebot3_burger": BaseProfile(0.22, 2.84, 1.0, command_timeout=0.0),
    "turtlebot3_waffle": BaseProfile(0.26, 1.82, 1.0, command_timeout=0.0),
    "turtlebot4": BaseProfile(0.306, 1.9, 0.9, forward_only=True, best_effort_odometry=True),
    "clearpath_jackal": BaseProfile(2.0, 4.0, 2.0),
    "clearpath_husky": BaseProfile(1.0, 1.0, 1.0),
}


def check_scenario(agent: Agent, base: BaseProfile) -> None:
    """Raise `InputError` if the scenario asks more of this robot than the base can do.

    Without `max_speed`, the robot checks the first plan's speed instead, before it moves.
    """
    if agent.max_speed is not None and agent.max_speed > base.max_speed:
        raise InputError(
            f"the scenario lets '{agent.name}' drive at {agent.max_speed:g} m/s, and its base "
            f"reaches {base.max_speed:g}; lower max_speed"
        )
    if math.sqrt(2) * agent.max_accel > base.max_accel:
        raise InputError(
            f"the scenario gives '{agent.name}' {agent.max_accel:g} m/s² on each axis, and its "
            f"base manages {base.max_accel:g} in all; lower max_accel to "
            f"{math.floor(1000 * base.max_accel / math.sqrt(2)) / 1000:g}, or use 'dpmtl simulate'"
        )
    if min(agent.gain.position, agent.gain.velocity) <= 0:
        raise InputError(
            f"a physical robot needs a damped gain: give '{agent.name}' a position and a velocity "
            "gain above 0"
        )

"""From a scenario to the planner's problems, and from its answers to plans for the robots.

The planner knows nothing of secrets: each alternative of a robot is a body of its own there.
"""

import hashlib
from collections.abc import Mapping
from typing import cast

import numpy as np

from dpmtl_cloud.margins import allowances, first_covariances, tracking_headroom
from dpmtl_cloud.problem import Body, Motion, Problem, Track
from dpmtl_core.alternatives import expanded
from dpmtl_core.arrays import Array
from dpmtl_core.messages import InputPlan
from dpmtl_core.scenario import FixedMargin, GaussianBound, MarkovBound, Scenario
from dpmtl_core.tracking_error import velocity_allowance
from dpmtl_core.tube import DiscTube


def first_problem(scenario: Scenario) -> Problem:
    """The first plan's problem, with the estimates at the scenario's own starts."""
    starts = {name: agent.start_state for name, agent in scenario.agents.items()}
    return mission_problem(scenario, starts, first_covariances(scenario))


def mission_problem(
    scenario: Scenario,
    states: Mapping[str, Array],
    covariances: Mapping[str, Array],
    take_over: int = 0,
    running: Mapping[str, InputPlan] | None = None,
) -> Problem:
    """The problem from estimates for step `take_over`. A re-plan gives the plans `running`."""
    bodies = {}
    trusted = _unbiased(scenario, covariances) if running else covariances
    fresh = allowances(scenario, trusted, take_over) if trusted else {}
    slack = {name: velocity_allowance(scenario, name) for name in scenario.agents}
    for name, agent in scenario.agents.items():
        new = fresh.get(name)
        held = running[name].alternatives if running else []
        nominal = np.array([one.states[take_over] for one in held]) if held else agent.start_states
        if running and (not new or _gains_nothing(scenario, new.tube, running[name], take_over)):
            starts, tube = nominal, running[name].tube
            limits = [_certified_limit(scenario, one) for one in held]
        else:
            # The estimate is of the first alternative, and each other one has the same error.
            starts, tube = states[name] + (nominal - nominal[0]), fresh[name].tube
            limits = [agent.max_accel - fresh[name].headroom] * len(starts)
        # A base's steering holds it to max_speed, so only the noise comes off that limit.
        speed_margin = tube.velocity_between - slack[name]
        for index, body in enumerate(agent.bodies):
            bodies[body] = Body(
                system=scenario.sampled[name],
                state=starts[index],
                tube=tube,
                input_low=-limits[index],
                input_high=limits[index],
                speed_limit=agent.max_speed - speed_margin if agent.max_speed else None,
                tracking_error=agent.tracking_error,
                previous=_track(held[index]) if held else None,
                radius=agent.radius,
            )
    floor = scenario.map
    return Problem(
        spec=expanded(scenario).spec,
        bodies=bodies,
        step=scenario.step,
        horizon=scenario.horizon,
        first_step=take_over,
        workspace=scenario.workspace,
        between_steps=scenario.guarantee.between_steps,
        end_at_rest=scenario.end_at_rest,
        walls=(scenario.workspace,) * scenario.walls + ((floor.outline,) if floor else ()),
        blocks=floor.blocks if floor else np.zeros((0, 4, 2)),
        least_time=scenario.objective == "time",
        # Theorem 1 bounds the noise of all robots together, but not their velocity errors.
        joint_tube=isinstance(scenario.guarantee, MarkovBound) and not any(slack.values()),
    )


def _unbiased(scenario: Scenario, covariances: Mapping[str, Array]) -> dict[str, Array]:
    """The covariances of the estimates from which a re-plan may start.

    A base's tracking error is in its reports, and so in its estimate, unknown to the covariance. A
    plan from there would need the allowance once for that and again for the error still to come.
    Such a robot continues from its nominal state, which owes nothing to its reports under way.
    """
    unbiased = {
        name: covariances[name]
        for name, agent in scenario.agents.items()
        if not (agent.tracking_error or agent.velocity_error)
    }
    all_or_none = isinstance(scenario.guarantee, MarkovBound)  # one tube holds the whole fleet
    return {} if all_or_none and len(unbiased) < len(scenario.agents) else unbiased


def _gains_nothing(scenario: Scenario, tube: DiscTube, running: InputPlan, step: int) -> bool:
    """Whether starting from the estimate would leave the tube about as wide as it is, or wider.

    That is so once a damped loop has forgotten its start. The re-plan then continues from the old
    nominal state in the old tube, so that the old plan is one of its solutions.
    """
    if not isinstance(scenario.guarantee, GaussianBound):
        return False
    new, old = (
        (one.position_between[step:] if scenario.guarantee.between_steps else 0)
        + one.position[step + 1 :]
        for one in (tube, running.tube)
    )
    return bool(new.sum() > 0.99 * old.sum())


def _certified_limit(scenario: Scenario, running: InputPlan) -> Array:
    """A bound on |u*| that leaves the feedback its headroom anywhere in the plan's tube."""
    agent = scenario.agents[running.agent]
    if isinstance(scenario.guarantee, FixedMargin):
        return np.full(running.inputs.shape, agent.max_accel)
    noise = running.tube.widened(-agent.tracking_error, -velocity_allowance(scenario, agent.name))
    feedback = agent.gain.position * noise.position_between + tracking_headroom(agent)
    feedback += agent.gain.velocity * noise.velocity_between
    driven = np.abs(running.inputs).max(axis=1)
    return np.tile(np.maximum(agent.max_accel - feedback, driven)[:, np.newaxis], (1, 2))


def input_plans(
    scenario: Scenario, mission: str, problem: Problem, motions: Mapping[str, Motion]
) -> dict[str, InputPlan]:
    """Each robot's plan for the whole mission: what it has driven, then its motion."""
    step, plans = problem.first_step, {}
    fleet = hashlib.sha256(b"".join(motion.states.tobytes() for motion in motions.values()))
    for name, agent in scenario.agents.items():
        first, *others = (_whole(problem, body, motions[body]) for body in agent.bodies)
        body = problem.bodies[agent.bodies[0]]
        previous, tube = body.previous, cast(DiscTube, body.tube)
        if previous:
            tube = tube.after(cast(DiscTube, previous.tube), step)
        plans[name] = InputPlan(
            mission=mission,
            scenario=scenario.digest,
            agent=name,
            fleet=f"{step}-{fleet.hexdigest()[:12]}",
            take_over=step,
            earlier=previous.take_overs if previous else (),
            inputs=first.inputs,
            states=first.states,
            position_margin=tube.position,
            velocity_margin=tube.velocity,
            position_margin_between=tube.position_between,
            velocity_margin_between=tube.velocity_between,
            other_inputs=np.reshape([one.inputs for one in others], (-1, 2)),
            other_states=np.reshape([one.states for one in others], (-1, 4)),
        )
    return plans


def _whole(problem: Problem, body: str, motion: Motion) -> Motion:
    step, previous = problem.first_step, problem.bodies[body].previous
    if previous is None:
        return motion
    inputs = np.vstack([previous.inputs[:step], motion.inputs])
    return Motion(inputs, np.vstack([previous.states[:step], motion.states]))


def _track(plan: InputPlan) -> Track:
    return Track((*plan.earlier, plan.take_over), plan.states, plan.inputs, plan.tube)

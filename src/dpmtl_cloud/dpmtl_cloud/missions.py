"""From a scenario to the planner's problems, and from its answers to plans for the robots."""

import hashlib
from collections.abc import Mapping
from typing import cast

import numpy as np

from dpmtl_cloud.margins import allowances, first_covariances, tracking_headroom
from dpmtl_cloud.problem import Body, Motion, Problem, Track
from dpmtl_core.arrays import Array
from dpmtl_core.messages import InputPlan
from dpmtl_core.scenario import Agent, GaussianBound, MarkovBound, Scenario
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
    for name, allowance in allowances(scenario, covariances, take_over).items():
        agent, tube = scenario.agents[name], allowance.tube
        state, limit = states[name], agent.max_accel - allowance.headroom
        if running and _gains_nothing(scenario, tube, running[name], take_over):
            state, tube = running[name].states[take_over], running[name].tube
            limit = _certified_limit(agent, running[name])
        bodies[name] = Body(
            system=scenario.sampled[name],
            state=state,
            tube=tube,
            input_low=-limit,
            input_high=limit,
            speed_limit=agent.max_speed - tube.velocity_between if agent.max_speed else None,
            tracking_error=agent.tracking_error,
            previous=_track(running[name]) if running else None,
        )
    return Problem(
        spec=scenario.spec,
        bodies=bodies,
        step=scenario.step,
        horizon=scenario.horizon,
        first_step=take_over,
        workspace=scenario.workspace,
        between_steps=scenario.guarantee.between_steps,
        end_at_rest=scenario.end_at_rest,
        joint_tube=isinstance(scenario.guarantee, MarkovBound),
    )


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


def _certified_limit(agent: Agent, running: InputPlan) -> Array:
    """A bound on |u*| that leaves the feedback its headroom anywhere in the plan's tube."""
    feedback = agent.gain.position * (running.position_margin_between - agent.tracking_error)
    feedback += agent.gain.velocity * running.velocity_margin_between + tracking_headroom(agent)
    driven = np.abs(running.inputs).max(axis=1)
    return np.tile(np.maximum(agent.max_accel - feedback, driven)[:, np.newaxis], (1, 2))


def input_plans(
    scenario: Scenario, mission: str, problem: Problem, motions: Mapping[str, Motion]
) -> dict[str, InputPlan]:
    """Each robot's plan for the whole mission: what it has driven, then its motion."""
    step, plans = problem.first_step, {}
    fleet = hashlib.sha256(b"".join(motion.states.tobytes() for motion in motions.values()))
    for agent, motion in motions.items():
        previous, tube = problem.bodies[agent].previous, cast(DiscTube, problem.bodies[agent].tube)
        inputs, states = motion.inputs, motion.states
        if previous:
            tube = tube.after(cast(DiscTube, previous.tube), step)
            inputs = np.vstack([previous.inputs[:step], inputs])
            states = np.vstack([previous.states[:step], states])
        plans[agent] = InputPlan(
            mission=mission,
            scenario=scenario.digest,
            agent=agent,
            fleet=f"{step}-{fleet.hexdigest()[:12]}",
            take_over=step,
            earlier=previous.take_overs if previous else (),
            inputs=inputs,
            states=states,
            position_margin=tube.position,
            velocity_margin=tube.velocity,
            position_margin_between=tube.position_between,
            velocity_margin_between=tube.velocity_between,
        )
    return plans


def _track(plan: InputPlan) -> Track:
    return Track((*plan.earlier, plan.take_over), plan.states, plan.inputs, plan.tube)

"""From a scenario to the planner's problems, and from its answers to plans for the robots."""

import hashlib
from collections.abc import Mapping
from typing import cast

import numpy as np

from dpmtl_cloud.margins import allowances, first_covariances
from dpmtl_cloud.problem import Body, Motion, Problem, Track
from dpmtl_core.arrays import Array
from dpmtl_core.messages import InputPlan
from dpmtl_core.scenario import MarkovBound, Scenario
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
        limit = agent.max_accel - allowance.headroom
        bodies[name] = Body(
            system=scenario.sampled[name],
            state=states[name],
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

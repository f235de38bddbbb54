"""Whether a message is well formed for a scenario. Receivers check before they use one."""

import math

import numpy as np

from dpmtl_core.limits import MAX_MAGNITUDE
from dpmtl_core.messages import HEARTBEAT, Envelope, InputPlan, NoisyOutput, StateEstimate
from dpmtl_core.scenario import Scenario


def belongs(message: Envelope, scenario: Scenario, mission: str) -> bool:
    """Whether the message is from this run of this scenario."""
    return message.mission == mission and message.scenario == scenario.digest


def longest_silence(scenario: Scenario) -> float:
    """Seconds with no message after which a node that is needed is taken to be dead."""
    return 2 * scenario.period * scenario.step + 10 * HEARTBEAT


def plan_defect(scenario: Scenario, plan: InputPlan) -> str:
    """What is wrong with the plan in itself; empty if nothing."""
    if plan.agent not in scenario.agents:
        return "it is for no robot of the scenario"
    steps, agent = scenario.horizon, scenario.agents[plan.agent]
    margins = (plan.position_margin, plan.velocity_margin)
    between = (plan.position_margin_between, plan.velocity_margin_between)
    arrays = (plan.inputs, plan.states, *margins, *between)
    shapes = [(steps, 2), (steps + 1, 4), (steps + 1,), (steps + 1,), (steps,), (steps,)]
    if [array.shape for array in arrays] != shapes:
        return f"it has the wrong size for a mission of {steps} steps"
    count, others = len(agent.bodies), (plan.other_inputs, plan.other_states)
    wanted = [((count - 1) * steps, 2), ((count - 1) * (steps + 1), 4)]
    if [array.shape for array in others] != wanted:
        return "it does not hold one path for each of the robot's alternatives"
    if not all(np.isfinite(array).all() for array in (*arrays, *others)):
        return "it holds NaN or infinity"
    if any((array < 0).any() for array in (*margins, *between)):
        return "it has a negative margin"
    start = plan.take_over
    if start not in scenario.take_overs or not plan.fleet:
        return "it does not take over at the start of a period, or names no fleet"
    system, jumps = scenario.sampled[plan.agent], []
    for one, standing in zip(plan.alternatives, agent.start_states, strict=True):
        reached = one.states[:-1] @ system.transition.T + one.inputs @ system.input_matrix.T
        if not np.allclose(reached[start:], one.states[start + 1 :], rtol=1e-9, atol=1e-6):
            return "its states do not follow from its inputs"
        jumps.append(one.states[start] - (reached[start - 1] if start else standing))
    # The jump becomes the robot's error, and its reports would show which one it had made.
    if not np.allclose(jumps, jumps[0], rtol=0, atol=1e-6):
        return "its alternatives do not all take over with the same correction"
    return ""


def report_is_sound(scenario: Scenario, report: NoisyOutput) -> bool:
    """Whether a filter can take the report."""
    return (
        -scenario.warmup <= report.step <= scenario.horizon
        and 0 < report.sigma < math.inf
        and report.output.shape == (4,)
        and bool(np.abs(report.output).max() < MAX_MAGNITUDE**2)
    )


def estimate_is_sound(scenario: Scenario, estimate: StateEstimate) -> bool:
    """Whether a plan can start from the estimate."""
    return (
        estimate.step <= scenario.horizon
        and (estimate.state.shape, estimate.covariance.shape) == ((4,), (4, 4))
        and math.isfinite(estimate.state.sum() + estimate.covariance.sum())
        and bool(estimate.covariance.diagonal().min() >= 0)
    )

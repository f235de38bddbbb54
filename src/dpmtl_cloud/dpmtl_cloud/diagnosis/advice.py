"""What to say when the planner has no plan, and no cause is certain."""

from collections.abc import Iterator, Sequence

from dpmtl_cloud.diagnosis.causes import Cause, explanation
from dpmtl_cloud.problem import PlanResult, Status
from dpmtl_core.scenario import FixedMargin, Scenario

_MANY_STEPS = 200


def advice(scenario: Scenario, result: PlanResult, likely: Sequence[Cause]) -> str:
    """The planner's own explanation, then the likely causes, then what else to try."""
    words = [f"{result.explanation.rstrip('.')}."]
    if likely:
        words.append(f"A likely cause, which is not proved: {explanation(likely)}")
    tries = "; ".join(_tries(scenario, result.status))
    return " ".join([*words, f"{'What else' if likely else 'What'} to try: {tries}."])


def _tries(scenario: Scenario, status: Status) -> Iterator[str]:
    if status == Status.TIMEOUT:
        yield "give the search more time (--time-limit)"
        yield "leave out one conjunct after another, to find the one that is hard"
    else:
        yield "leave out or loosen a conjunct that is named"
    yield "lengthen the deadlines"
    if len(scenario.agents) > 1:
        yield "give the robots room to pass each other, and goals that they need not share"
    if status == Status.TIMEOUT and scenario.horizon > _MANY_STEPS:
        yield f"choose a longer step, so that there are fewer than {scenario.horizon} of them"
    if isinstance(scenario.guarantee, FixedMargin):
        yield "or lower the guarantee's margin"
    else:
        yield "or narrow the margins that 'dpmtl check' shows, as a longer warmup does"

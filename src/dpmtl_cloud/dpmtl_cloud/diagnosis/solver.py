"""The diagnosis in front of the cloud's solver."""

from dpmtl_cloud.diagnosis import Diagnosis
from dpmtl_cloud.problem import PlanResult, Problem, Settings, Solver
from dpmtl_core.scenario import Scenario


class DiagnosingSolver:
    """A `Solver` that answers a first problem as `plan_mission` does. Re-plans pass through."""

    def __init__(self, scenario: Scenario, solver: Solver) -> None:
        self._scenario, self._solver = scenario, solver
        self._diagnosis: Diagnosis | None = None
        self._refusal: PlanResult | None = None

    def submit(self, problem: Problem, settings: Settings) -> None:
        """See `Solver`. The caller waits for the diagnosis, while the robots still stand."""
        if problem.first_step:
            self._diagnosis = self._refusal = None
        elif not (self._diagnosis and self._diagnosis.problem is problem):
            self._diagnosis = Diagnosis(self._scenario, problem)
            self._refusal = self._diagnosis.refusal()
        if self._refusal is None:
            self._solver.submit(problem, settings)

    def poll(self) -> PlanResult | None:
        """See `Solver`."""
        if refusal := self._refusal:
            self._diagnosis = self._refusal = None
            return refusal
        result = self._solver.poll()
        return self._diagnosis.advised(result) if result and self._diagnosis else result

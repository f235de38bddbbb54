"""Following whichever run of a scenario is on the public domain."""

from dpmtl.runs.record import RunRecord
from dpmtl_core import validity
from dpmtl_core.messages import InputPlan, Message, MissionStatus, NoisyOutput, StateEstimate
from dpmtl_core.scenario import Scenario


class Watcher:
    """Keeps the record of the newest mission, so that a view can stay open from run to run."""

    def __init__(self, scenario: Scenario) -> None:
        self.record = RunRecord(scenario, "")
        self._missions: list[str] = []

    def observe(self, message: Message) -> None:
        """Keep a public message, if it is of that mission and can be drawn."""
        scenario = self.record.scenario
        if message.scenario != scenario.digest or not _is_sound(scenario, message):
            return
        if message.mission not in self._missions:
            if self._missions and not isinstance(message, MissionStatus):
                return
            if self._missions:
                self.record = RunRecord(scenario, "")
            self._missions.append(message.mission)
        if message.mission == self._missions[-1]:
            self.record.observe(message)


def _is_sound(scenario: Scenario, message: Message) -> bool:
    if isinstance(message, InputPlan):
        return not validity.plan_defect(scenario, message)
    if isinstance(message, NoisyOutput):
        return validity.report_is_sound(scenario, message)
    return not isinstance(message, StateEstimate) or validity.estimate_is_sound(scenario, message)

"""What the checks hand to the modules that word a cause and suggest changes."""

from dataclasses import dataclass

from dpmtl_cloud.diagnosis.causes import Kind, Marks
from dpmtl_cloud.diagnosis.needs import Need
from dpmtl_cloud.diagnosis.trials import Measure


@dataclass(frozen=True, eq=False)
class Finding:
    """One case of a cause: something requires more than is available."""

    kind: Kind
    text: str
    """A sentence without its full stop."""
    available: float
    required: float
    unit: str
    marks: Marks
    needs: tuple[Need, ...] = ()
    """Those that cannot be met."""
    measure: Measure | None = None
    """Given if a smaller `required` would help."""
    detail: str = ""
    """A further sentence, which is told for the worst case only."""

    @property
    def shortfall(self) -> float:
        """The share of `required` that is missing."""
        return (self.required - self.available) / max(abs(self.required), 1e-9)

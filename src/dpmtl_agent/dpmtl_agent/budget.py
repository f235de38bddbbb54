"""What a robot has spent of its privacy over all of its missions, and the cap on that.

Each mission releases the same dock again. The total is worked out from the missions' ledgers, so
those of earlier releases count too, and there is no second file to disagree with them.
"""

import json
import math
from dataclasses import dataclass
from pathlib import Path

from dpmtl_core.privacy import Privacy

_ROUNDING = 1e-9  # of a cap that is just one mission's ε


@dataclass(frozen=True)
class Total:
    """A robot's missions together, the present one included."""

    privacy: Privacy
    """Its present terms. The total is for this δ and this adjacency."""
    missions: int
    epsilon: float
    unread: tuple[Path, ...]
    """Ledgers that cannot be read, and so are not counted."""

    def __str__(self) -> str:
        count = f"{self.missions} mission{'s' * (self.missions != 1)}"
        words = (
            f"privacy spent in {count}, this one included: epsilon {self.epsilon:.3g}, at delta "
            f"{self.privacy.delta:g} and adjacency {self.privacy.adjacency:g}"
        )
        return words + "".join(f"; {path} cannot be read" for path in self.unread[:3])


@dataclass(frozen=True)
class Budget:
    """A robot's present privacy, and the most ε that all of its missions may add up to."""

    privacy: Privacy
    cap: float = math.inf

    def total(self, ledger: Path, agent: str) -> Total:
        """The total once the mission with this ledger has reported, from all ledgers beside it."""
        sigmas, unread = {ledger: self.privacy.sigma()}, []
        for path in sorted(ledger.parent.glob(f"*.{agent}.jsonl")):
            try:
                sigmas[path] = min(_least_sigma(path), sigmas.get(path, math.inf))
            except (OSError, ValueError, TypeError, AttributeError):
                unread.append(path)
        spent = [sigma for sigma in sigmas.values() if sigma < math.inf]
        return Total(self.privacy, len(spent), self.privacy.total_epsilon(spent), tuple(unread))

    def allows(self, total: Total) -> bool:
        """Whether the total is known to be within the cap."""
        is_within = total.epsilon <= self.cap * (1 + _ROUNDING) and not total.unread
        return is_within or self.cap == math.inf


def _least_sigma(path: Path) -> float:
    """Of the reports in a ledger; ∞ if it has none. A last line with no end was never sent."""
    lines = path.read_bytes().rpartition(b"\n")[0].splitlines()
    sigmas = [float(json.loads(line).get("sigma", math.inf)) for line in lines]
    if not all(sigma > 0 for sigma in sigmas):
        raise ValueError("a report has no noise")
    return min(sigmas, default=math.inf)

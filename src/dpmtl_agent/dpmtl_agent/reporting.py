"""A robot's reports: one for each step, through the mechanism and into the ledger first."""

import math

import numpy as np

from dpmtl_agent.ledger import Ledger, Overspent
from dpmtl_agent.noise import Mechanism
from dpmtl_agent.secret import Secret
from dpmtl_core.arrays import Array
from dpmtl_core.messages import NoisyOutput
from dpmtl_core.scenario import Scenario

_RESENDS = 16  # standing reports repeated with one heartbeat


class Reporter:
    """With no `mechanism` it only counts the steps."""

    def __init__(
        self,
        scenario: Scenario,
        mission: str,
        secret: Secret,
        mechanism: Mechanism | None,
        ledger: Ledger,
    ) -> None:
        self._head = mission, scenario.digest, secret.agent.name
        self._secret, self._mechanism, self._ledger = secret, mechanism, ledger
        self.step = -scenario.warmup - 1 if ledger.latest is None else ledger.latest
        """The latest step that has been reported."""

    def release(self, step: int, state: Array, plan: int) -> tuple[list[NoisyOutput], str]:
        """The report to send, if there is one; and a reason to halt, if there is one."""
        self.step = step
        if self._mechanism is None:
            return [], ""
        output, sigma = self._mechanism(np.asarray(state, dtype=float)), self._mechanism.sigma
        report = NoisyOutput(*self._head, step, self._secret.published(output, sigma), sigma, plan)
        try:
            self._ledger.add(report)
        except Overspent:
            return [], "its privacy budget is spent"
        except OSError:
            self._ledger.standing.pop(step, None)
            return [], "it cannot write its ledger"
        return [report], ""

    def resends(self, turn: int) -> list[NoisyOutput]:
        """The standing reports whose turn it is to be repeated."""
        standing = list(self._ledger.standing.values())
        pages = math.ceil(len(standing) / _RESENDS)
        return standing[turn % pages :: pages] if pages else []

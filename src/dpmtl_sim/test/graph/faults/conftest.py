"""Starting a part of the graph, for a test to play the rest."""

from contextlib import contextmanager

import pytest

from dpmtl_ros.processes import Role
from dpmtl_sim.graph import processes
from dpmtl_sim.graph.supervisor import Supervisor


@pytest.fixture
def only():
    """Starts just those processes of a run that have these roles. An override of None unsets."""

    @contextmanager
    def start(run, *roles: Role):
        chosen = [process for process in processes(run) if process.role in roles]
        for process in chosen:
            for name in [name for name, value in process.parameters.items() if value is None]:
                del process.parameters[name]
        with Supervisor(chosen, run.out / "logs", run.scratch) as supervisor:
            yield supervisor

    return start

"""True motion as CSV, written exactly. `table` reads it."""

from dpmtl_core.monitor import Trace
from dpmtl_core.scenario import ROBOT_STATES

_COLUMNS = ("t", "agent", *ROBOT_STATES)


def trace_text(trace: Trace) -> str:
    """`t,agent,x,y,vx,vy` in order of time, with every digit kept."""
    rows = [
        (time + 0.0, agent, *state)
        for agent, path in trace.items()
        for time, state in zip(path.times.tolist(), path.states.tolist(), strict=True)
    ]
    rows.sort(key=lambda row: row[0])
    return "".join(f"{','.join(map(str, row))}\n" for row in (_COLUMNS, *rows))

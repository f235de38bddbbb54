"""True motion as CSV."""

from dpmtl_core.monitor import Trace


def trace_text(trace: Trace) -> str:
    """`t,agent,x,y,vx,vy` in order of time, with every digit kept."""
    rows = [
        (time, agent, state)
        for agent, path in trace.items()
        for time, state in zip(path.times.tolist(), path.states.tolist(), strict=True)
    ]
    rows.sort(key=lambda row: row[0])
    lines = (
        f"{time + 0.0!r},{agent},{','.join(map(repr, state))}\n" for time, agent, state in rows
    )
    return "t,agent,x,y,vx,vy\n" + "".join(lines)

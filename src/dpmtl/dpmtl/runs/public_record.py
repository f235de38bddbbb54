"""public.jsonl: the messages of a run's public domain, which are all that the cloud saw."""

from dataclasses import replace

from dpmtl.runs import strict_json
from dpmtl.runs.record import RunRecord
from dpmtl_core import wire
from dpmtl_core.messages import MissionStatus
from dpmtl_core.topics import public_topic


def public_text(record: RunRecord) -> str:
    """One JSON object a line: a message's `type`, its `topic` and its fields.

    In one process a solve takes no simulated time. A repeatable run says so in place of the wall
    time, which the summary has, so that its file is the same every time and can be compared.
    """
    lines = []
    for message in record.public:
        if record.is_repeatable and isinstance(message, MissionStatus):
            message = replace(message, solve_seconds=0.0, milp_seconds=0.0)
        kind, agent = type(message), getattr(message, "agent", "")
        head = {"type": wire.ros_name(kind), "topic": public_topic(kind, agent)}
        lines.append(f"{strict_json.dumps(head | wire.as_plain(message))}\n")
    return "".join(lines)

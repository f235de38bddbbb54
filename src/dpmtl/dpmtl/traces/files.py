"""Telling a file's format from its content."""

from pathlib import Path

from dpmtl.traces import plotjuggler, table, topic_echo, tum
from dpmtl.traces.recording import Recording
from dpmtl_core.errors import InputError
from dpmtl_core.limits import MAX_TRACE_BYTES
from dpmtl_core.scenario import Scenario
from dpmtl_core.text import blamed_on, decode, read_bytes

_BAG_OPENINGS = (b"\x89MCAP", b"SQLite format 3", b"\x28\xb5\x2f\xfd")  # the last is zstd's


def read(path: Path, scenario: Scenario) -> Recording:
    """What a file or a bag's folder holds, or an `InputError` with the place and the cause."""
    opening = _opening(path)
    if path.name == "metadata.yaml" and opening:
        path, opening = path.absolute().parent, None
    recording = Recording(str(path))
    with blamed_on(recording.file):
        if opening is None or opening.startswith(_BAG_OPENINGS):
            _read_bag(path, recording)
        elif opening.startswith(b"#ROSBAG"):
            raise InputError("this is a ROS 1 bag; `rosbags-convert` makes a ROS 2 bag of it")
        else:
            _read_text(path, recording, scenario)
    return recording


def _opening(path: Path) -> bytes | None:
    """A file's first bytes, or None for a folder. A pipe is left unread."""
    try:
        if not path.is_file():
            return None if path.is_dir() else b""
        with path.open("rb") as stream:
            return stream.read(16)
    except (OSError, ValueError):
        return b""  # reading it will say why


def _read_bag(path: Path, recording: Recording) -> None:
    try:
        from dpmtl.traces import bag
    except ImportError as error:
        cause = f"reading a bag needs the rosbags library (pip install -U rosbags): {error}"
        raise InputError(cause) from None
    try:
        bag.read(path, recording)
    except OSError as error:
        raise InputError(f"cannot read the folder: {error.strerror}") from None


def _read_text(path: Path, recording: Recording, scenario: Scenario) -> None:
    # Nothing that is read lies outside ASCII, so a title in a legacy code page does no harm.
    lines = decode(read_bytes(path, MAX_TRACE_BYTES), str(path), errors="replace").split("\n")
    if table.read(lines, recording, scenario):
        return
    if not any(one.read(lines, recording) for one in (plotjuggler, tum, topic_echo)):
        raise InputError(
            "there is no header row such as t,agent,x,y,vx,vy, and this is not a bag, a TUM file, "
            "PlotJuggler's export or the output of `ros2 topic echo --csv`",
            line=1,
        )

"""rosbag2 bags, read with the rosbags library and no ROS.

Each storage file describes itself, so metadata.yaml is not needed: a recorder that was killed
leaves none.
"""

import math
import re
import shutil
import struct
import sys
from collections.abc import Callable
from functools import cache, partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from rosbags.interfaces import Connection, MessageDefinitionFormat
from rosbags.rosbag2 import Reader
from rosbags.typesys import Stores, get_types_from_idl, get_types_from_msg, get_typestore
from rosbags.typesys.store import Typestore

from dpmtl.traces.recording import Channel, Kind, Recording, Status
from dpmtl_core.errors import InputError
from dpmtl_core.messages import Phase
from dpmtl_core.topics import frame_name

if sys.version_info >= (3, 14):
    from compression import zstd
else:
    from backports import zstd

STATUS = "dpmtl_msgs/msg/MissionStatus"
STATUS_OPENING = "string mission\nstring scenario\nuint8 phase\nstring fleet\nfloat64 start_time\n"
STATUS_TO_HOLDS = STATUS_OPENING + (
    "float64[] brake_times\nint32 step\nfloat64 certified\nbool guarantee_holds\nstring detail\n"
    "int32 solve_step\nstring solve_status\nfloat64 solve_seconds\nint32 milp_binaries\n"
    "string milp_status\nfloat64 milp_seconds\nbool milp_improved\nfloat64[] clock_changes\n"
    "string hold_cause\nfloat64 heard_time\nfloat64 stop_time\n"
)
"""How every version of the message begins. Humble's sqlite3 bags do not store definitions."""

_TRANSFORMS = "tf2_msgs/msg/TFMessage"
_CLOCK = "rosgraph_msgs/msg/Clock"
_POSES = {
    "geometry_msgs/msg/PoseStamped": Kind.POSE,
    "geometry_msgs/msg/PoseWithCovarianceStamped": Kind.LOCALISER,
    "nav_msgs/msg/Odometry": Kind.ODOMETRY,
}
_STORAGE = re.compile(r".*\.(mcap|db3)(\.zstd?)?")
_ZSTD = b"\x28\xb5\x2f\xfd"
_IDL_PART = re.compile(r"^={80}\nIDL: .*\n", re.MULTILINE)

Decoder = Callable[[bytes], Any]


def read(path: Path, recording: Recording) -> None:
    """Fill `recording` from a bag's folder, or from one storage file."""
    files = [path]
    if path.is_dir():
        files = [one for one in path.iterdir() if _STORAGE.fullmatch(one.name)]
        files = [one for one in files if not one.name.startswith("._")]  # left by macOS
        files.sort(key=lambda one: (len(one.name), one.name))  # bag_9 before bag_10
    if not files:
        raise InputError("this folder is no bag: it has no .mcap or .db3 file")
    for file in files:
        try:
            with TemporaryDirectory() as folder, Reader(_plain(file, Path(folder))) as reader:
                _read_messages(reader, recording)
        # A damaged file raises whatever the storage, the decompressor or the decoder runs into.
        except Exception as error:
            hint = "; if the recorder was killed, try `mcap recover`" * (".mcap" in file.suffixes)
            cause = f"cannot read the bag: {str(error).rstrip('.') or type(error).__name__}{hint}"
            raise InputError(cause, str(file)) from None


def _plain(file: Path, folder: Path) -> Path:
    """The file, or a copy in `folder` that is not compressed and has a name that rosbags takes."""
    compressed = _opening(file) == _ZSTD
    if not compressed and file.suffix == _suffix(file) and not {*str(file)} & {*"?#%"}:
        return file
    copy = folder / "bag"
    with zstd.open(file) if compressed else file.open("rb") as source, copy.open("wb") as target:
        shutil.copyfileobj(source, target)
    return copy.rename(copy.with_suffix(_suffix(copy)))


def _opening(file: Path) -> bytes:
    with file.open("rb") as stream:
        return stream.read(4)


def _suffix(file: Path) -> str:
    return ".db3" if _opening(file) == b"SQLi" else ".mcap"


def _read_messages(reader: Reader, recording: Recording) -> None:
    types = (*_POSES, _TRANSFORMS, _CLOCK, STATUS)
    wanted = [one for one in reader.connections if one.msgtype in types]
    decoders = {one.id: _decoder(one) for one in wanted}
    for connection, nanoseconds, data in reader.messages(wanted) if wanted else ():
        message = decoders[connection.id](zstd.decompress(data) if data[:4] == _ZSTD else data)
        topic, received = connection.topic, nanoseconds / 1e9
        if connection.msgtype == STATUS:
            recording.statuses.append(_status(message))
        elif connection.msgtype == _CLOCK:
            recording.ticks.append((received, _seconds(message.clock)))
        elif connection.msgtype == _TRANSFORMS:
            for link in message.transforms:
                _add(recording, Kind.of_transforms(topic), topic, link, received)
        else:
            _add(recording, _POSES[connection.msgtype], topic, message, received)


def _status(message: Any) -> Status:
    stopped = getattr(message, "phase", None) == Phase.STOPPED
    texts = ("scenario", "detail", "hold_cause")
    scenario, detail, cause = (getattr(message, name, "") for name in texts)
    changes = tuple(map(float, getattr(message, "clock_changes", ())))
    stop_time = getattr(message, "stop_time", math.nan)
    return Status(message.start_time, scenario, stopped, detail, changes, cause, stop_time)


def _add(recording: Recording, kind: Kind, topic: str, message: Any, received: float) -> None:
    frames = message.header.frame_id, getattr(message, "child_frame_id", "")
    channel = Channel(kind, topic, *map(frame_name, frames))
    if channel.is_transform:
        place, turn = message.transform.translation, message.transform.rotation
    else:
        pose = message.pose if kind is Kind.POSE else message.pose.pose
        place, turn = pose.position, pose.orientation
    pose = _seconds(message.header.stamp), (place.x, place.y), (turn.x, turn.y, turn.z, turn.w)
    if kind is Kind.ODOMETRY:
        twist = message.twist.twist.linear
        recording.add_pose(channel, *pose, (twist.x, twist.y), received)
    else:
        recording.add_pose(channel, *pose, received=received)


def _seconds(stamp: Any) -> float:
    return float(stamp.sec + stamp.nanosec / 1e9)


def _decoder(connection: Connection) -> Decoder:
    """The standard messages are the same in every ROS 2. Ours grows, so the bag's word counts."""
    if connection.msgtype != STATUS:
        return partial(_standard_types().deserialize_cdr, typename=connection.msgtype)
    store, definition = get_typestore(Stores.EMPTY), connection.msgdef
    if definition.format is MessageDefinitionFormat.NONE or not definition.data.strip():
        store.register(get_types_from_msg(STATUS_OPENING, STATUS))
        longer = get_typestore(Stores.EMPTY)
        longer.register(get_types_from_msg(STATUS_TO_HOLDS, STATUS))
        return partial(_decode_undefined, longer, store)
    if definition.format is MessageDefinitionFormat.MSG:
        store.register(get_types_from_msg(definition.data, STATUS))
    else:
        parts = (get_types_from_idl(part) for part in _IDL_PART.split(definition.data) if part)
        store.register({name: fields for part in parts for name, fields in part.items()})
    return partial(store.deserialize_cdr, typename=STATUS)


def _decode_undefined(longer: Typestore, shorter: Typestore, data: bytes) -> Any:
    """A status with no definition. One from before there were holds is too short to have them."""
    try:
        return _decode_opening(longer, data)
    except (struct.error, ValueError):
        return _decode_opening(shorter, data)


def _decode_opening(store: Typestore, data: bytes) -> Any:
    """As `deserialize_cdr`, which would refuse the fields that are left over."""
    layout = store.get_msgdef(STATUS)
    decode = layout.deserialize_cdr_le if data[1] else layout.deserialize_cdr_be
    return decode(data[4:], 0, layout.cls, store)[0]


@cache
def _standard_types() -> Typestore:
    return get_typestore(Stores.ROS2_JAZZY)

"""Reading a Nav2 map, a YAML file and the image that it names, as Jazzy's map server does."""

import io
import os
import warnings
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from dpmtl_core import limits
from dpmtl_core.arrays import Mask
from dpmtl_core.errors import InputError, unknown
from dpmtl_core.floor_plan import FREE, OCCUPIED, UNKNOWN, FloorPlan, Grid, MapSource
from dpmtl_core.text import blamed_on, decode, read_bytes, read_number
from dpmtl_core.yaml_tree import Value, read_tree

if TYPE_CHECKING:
    from PIL.Image import Image

_REQUIRED = ("image", "resolution", "origin", "negate", "occupied_thresh", "free_thresh")
_MODES = ("trinary", "scale", "raw")
_SUFFIXES = {"PPM": ".pgm", "PNG": ".png", "BMP": ".bmp", "JPEG": ".jpg", "TIFF": ".tif"}
"""By Pillow's name for each format that is read."""
_SAVED_UNKNOWN = 205
"""The grey in which map savers write a cell that was never seen."""


@dataclass(frozen=True)
class _Settings:
    mode: str
    resolution: float
    origin: tuple[float, float, float]
    negate: int
    occupied_thresh: float
    free_thresh: float


def load_map(named: Value) -> FloorPlan:
    """The map whose YAML file is `named`. An `InputError` names the file that is at fault."""
    path, data = _read(named, limits.MAX_SCENARIO_BYTES)
    if path.suffix.lower() in _SUFFIXES.values():
        named.fail("map must name the map's YAML file, not its image")
    root = read_tree(decode(data, str(path)), str(path))
    keys = root.require(root.mapping(), *_REQUIRED)
    settings = _settings(keys)
    image_path, image = _read(keys["image"], limits.MAX_MAP_BYTES)
    with blamed_on(str(image_path)):
        shades, opaque, suffix = _decode_image(image)
    occupancy = _occupancy_by_shade(settings)[shades]
    if settings.mode != "raw":
        occupancy[~opaque] = UNKNOWN
    with blamed_on(str(path)):
        plan = FloorPlan.of(Grid(occupancy[::-1], settings.resolution, settings.origin))
    doubts = _doubts(path.name, settings, shades[occupancy == FREE])
    return replace(plan, warnings=doubts, source=MapSource(asdict(settings), image, suffix))


def _read(named: Value, limit: int) -> tuple[Path, bytes]:
    """The file that a value names, relative to the file that holds the value."""
    name = named.text("a file's name")
    if named.is_empty:
        named.fail(f"{named.label} must name a file")
    home = name.startswith("~/") and "HOME" in os.environ
    path = Path(os.environ["HOME"], name[2:]) if home else Path(named.file).parent / name
    try:
        return path, read_bytes(path, limit)
    except InputError as error:
        named.fail(f"{named.label} '{path}': {error.cause}")


def _settings(keys: dict[str, Value]) -> _Settings:
    mode = keys["mode"].text().lower() if "mode" in keys else "trinary"
    if mode not in _MODES:
        keys["mode"].fail(unknown("mode", mode, _MODES))
    origin = [item.number() for item in keys["origin"].items()]
    if len(origin) != 3:
        keys["origin"].fail(f"origin must be three numbers, x, y and yaw, not {len(origin)}")
    as_number = read_number(keys["negate"].text("0 or 1"))
    return _Settings(
        mode=mode,
        resolution=keys["resolution"].number(above=0, at_least=1e-4),
        origin=(origin[0], origin[1], origin[2]),
        negate=int(as_number != 0 if as_number.is_integer() else keys["negate"].boolean()),
        occupied_thresh=keys["occupied_thresh"].number(),
        free_thresh=keys["free_thresh"].number(),
    )


def _decode_image(data: bytes) -> tuple[NDArray[np.uint8], Mask, str]:
    """Each pixel's shade and whether it is opaque, and the suffix for the image's format."""
    from PIL import Image, UnidentifiedImageError  # a robot without a map need not have it

    too_large = f"the limit is {limits.MAX_MAP_CELLS:,} pixels; crop it, or use larger cells"
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", Image.DecompressionBombWarning)
            image = Image.open(io.BytesIO(data), formats=list(_SUFFIXES))
        if image.width * image.height <= limits.MAX_MAP_CELLS:
            return *_shades(image), _SUFFIXES.get(image.format or "", ".jpg")
    except Image.DecompressionBombError:
        raise InputError(f"the image is too large: {too_large}") from None
    except UnidentifiedImageError:
        raise InputError("this is not a PGM, PNG, BMP, JPEG or TIFF image") from None
    except (OSError, ValueError, SyntaxError, EOFError) as error:
        raise InputError(f"the image is damaged or cut short ({error})") from None
    raise InputError(f"the image is {image.width:,} by {image.height:,} pixels, and {too_large}")


def _shades(image: "Image") -> tuple[NDArray[np.uint8], Mask]:
    """Nav2's image library works in 16 bits, takes Rec. 601 luma, and rounds down to 8 bits."""
    if image.mode == "F":
        raise ValueError("its pixels are not whole numbers")
    if image.mode.startswith("I"):
        deep = np.asarray(image).clip(0, 65535)
        return (deep // 257).astype(np.uint8), deep != image.info.get("transparency", -1)
    if image.mode == "L" and "transparency" not in image.info:
        return np.asarray(image), np.ones((image.height, image.width), bool)
    pixels = np.asarray(image.convert("RGBA"))
    thousandths = pixels[..., :3] @ np.array([299, 587, 114], np.int32)
    return ((257 * thousandths + 500) // 257_000).astype(np.uint8), pixels[..., 3] == 255


def _occupancy_by_shade(settings: _Settings) -> NDArray[np.int8]:
    """A table for the 256 shades. Like Nav2's, it compares in single precision."""
    shades = np.arange(256)
    if settings.mode == "raw":
        return np.where(shades <= OCCUPIED, shades, UNKNOWN).astype(np.int8)
    share = shades.astype(np.float32) / np.float32(255)
    share = share if settings.negate else np.float32(1) - share
    free, occupied = np.float32(settings.free_thresh), np.float32(settings.occupied_thresh)
    table = np.select([share <= free, share >= occupied], [FREE, OCCUPIED], UNKNOWN)
    if settings.mode == "scale":
        between = table == UNKNOWN
        span = np.float32(settings.occupied_thresh - settings.free_thresh)
        table[between] = np.floor((share[between] - free) / span * np.float32(100) + 0.5)
    return table.astype(np.int8)


def _doubts(name: str, settings: _Settings, free_shades: NDArray[np.uint8]) -> tuple[str, ...]:
    doubts = []
    if settings.mode != "raw" and settings.free_thresh >= settings.occupied_thresh:
        doubts.append(
            f"In {name}, free_thresh is not below occupied_thresh, so occupied cells may be read "
            "as free. Both are shares from 0 to 1."
        )
    if not settings.negate and (count := np.count_nonzero(free_shades == _SAVED_UNKNOWN)):
        doubts.append(
            f"{name} reads {count:,} grey cells (shade {_SAVED_UNKNOWN}) as free, so robots may be "
            "sent through them. Map savers use that grey for unknown space; to keep robots out of "
            f"it, set free_thresh to {0.196 if settings.mode == 'trinary' else 0.19}."
        )
    return tuple(doubts)

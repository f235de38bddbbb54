"""`--picture` and `--video`. Their files are tried before the work, and written after it."""

import sys
from argparse import ArgumentParser, ArgumentTypeError, Namespace
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from dpmtl.output_files import try_writing, writing

if TYPE_CHECKING:  # matplotlib is slow to import, and most calls draw nothing
    from dpmtl.drawing.sheet import Sheet


def add_picture(parser: ArgumentParser, what: str) -> None:
    """`--picture FILE`, as `arguments.picture`: a path for `write_picture`, or None."""
    parser.add_argument(
        "--picture",
        metavar="FILE",
        type=partial(_file, (".png", ".svg", ".pdf")),
        help=f"draw {what}, as .png, .svg or .pdf",
    )
    parser.set_defaults(prepare=_try_picture)


def add_video(parser: ArgumentParser) -> None:
    """`--video FILE`, as `arguments.video`, for a command with `--out`. See `write_video`."""
    parser.add_argument(
        "--video", metavar="FILE", type=partial(_file, (".gif",)), help="draw the run, as .gif"
    )
    parser.set_defaults(prepare=_try_video)


def write_picture(file: Path, sheet: "Sheet") -> None:
    """In the format that the file's suffix names."""
    _write(file, sheet.saved(file.suffix[1:].lower()), "Picture")


def write_video(file: Path | None, run_folder: Path) -> None:
    """Draw the finished run in this folder, if a video was asked for."""
    if file:
        from dpmtl.drawing.video import run_gif

        _write(file, run_gif(run_folder), "Video")


def _file(suffixes: Sequence[str], text: str) -> Path:
    if Path(text).suffix.lower() not in suffixes:
        raise ArgumentTypeError(f"must end in {' or '.join(suffixes)}, not '{text}'")
    return Path(text)


def _try_video(arguments: Namespace) -> None:
    """It may go into the run folder, or into a folder above it, which the run will make."""
    if file := arguments.video:
        with writing(file):
            folder = file.absolute().parent
            if folder.exists() or not arguments.out.absolute().is_relative_to(folder):
                try_writing(file)


def _try_picture(arguments: Namespace) -> None:
    if arguments.picture:
        try_writing(arguments.picture)


def _write(file: Path, content: bytes, kind: str) -> None:
    with writing(file):
        file.write_bytes(content)
    print(f"{kind}: {file}", file=sys.stderr)

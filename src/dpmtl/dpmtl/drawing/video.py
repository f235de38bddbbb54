"""A run as an animated GIF."""

import io
import pathlib
from collections.abc import Callable
from textwrap import shorten
from typing import Any, NamedTuple

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.text import Text
from PIL import Image

from dpmtl.drawing import scene
from dpmtl.drawing.picture import RunPicture
from dpmtl.runs import wording
from dpmtl.runs.stored import read_run

_FRAMES, _MOST_HOLDS = 80, 20
_FRAME_MS, _STILL_MS = 100, 1500
_DOTS_PER_INCH, _COLOURS = 80, 255


class _Moment(NamedTuple):
    time: float
    caption: str
    milliseconds: int


def run_gif(folder: pathlib.Path) -> bytes:
    """The run in this folder. However long it was, it plays in eight seconds and its holds."""
    record, trace, summary = read_run(folder)
    end = max((float(path.times[-1]) for path in trace.values()), default=0.0)
    moments = _moments(end, summary)
    title = f"{summary['scenario']} ({summary['simulator']})"
    picture = RunPicture(record, trace, title, moments[0].caption)
    later = "".join(moment.caption for moment in moments)
    later += "".join(body for one in record.scenario.agents.values() for body in one.bodies)
    with picture.sheet.lettered(later) as families:
        frame = _camera(picture, families)
        # With one palette, a frame stores only the pixels that have changed.
        palette = frame(moments[-1]).quantize(_COLOURS, Image.Quantize.FASTOCTREE)
        first, *rest = (
            frame(moment).quantize(palette=palette, dither=Image.Dither.NONE) for moment in moments
        )
    content, lengths = io.BytesIO(), [moment.milliseconds for moment in moments]
    first.save(
        content,
        "GIF",
        save_all=True,
        append_images=rest,
        duration=lengths if rest else lengths[0],
        loop=0,
    )
    return content.getvalue()


def _moments(end: float, summary: wording.Figures) -> list[_Moment]:
    """The mission's clock stands during a hold, so the video stands too, and says why."""
    times = np.linspace(0, end, _FRAMES, endpoint=False).tolist() if end else []
    moments = [_Moment(time, f"t = {time:.1f} s", _FRAME_MS) for time in times]
    for time, words in scene.hold_marks(summary)[:_MOST_HOLDS]:
        moments.append(_Moment(min(time, end), shorten(words, 100, placeholder=" ..."), _STILL_MS))
    last = _Moment(end, f"t = {end:.1f} s: {wording.outcome(summary)[0].lower()}", _STILL_MS)
    return [*sorted(moments, key=lambda moment: moment.time), last]


def _camera(picture: RunPicture, families: list[str]) -> Callable[[_Moment], Image.Image]:
    """The floor and the plans are rendered once. A frame adds what moves."""
    figure, caption = picture.sheet.figure, picture.sheet.caption
    figure.set_dpi(_DOTS_PER_INCH)
    caption.set_animated(True)
    canvas: Any = FigureCanvasAgg(figure)  # its methods have no types
    canvas.draw()
    still = canvas.copy_from_bbox(figure.bbox)

    def frame(moment: _Moment) -> Image.Image:
        canvas.restore_region(still)
        caption.set_text(moment.caption)
        figure.draw_artist(caption)
        for artist in picture.draw_moment(moment.time, moment.time):
            if isinstance(artist, Text):
                artist.set(fontfamily=families, parse_math=False)
            figure.draw_artist(artist)
            artist.remove()
        return Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")

    return frame

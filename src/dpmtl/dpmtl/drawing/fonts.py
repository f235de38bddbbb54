"""Fonts for names in scripts that matplotlib's own font lacks."""

import logging
from collections.abc import Iterator
from contextlib import suppress
from functools import cache

from matplotlib import font_manager
from matplotlib.ft2font import FT2Font

_MOST_TOLD = 12


def families_for(text: str) -> list[str]:
    """The usual font family, then installed ones that have the rest of the text's characters.

    If none has a character, the logger `dpmtl` is warned, which by default is standard error.
    """
    usual = font_manager.get_font(font_manager.findfont(font_manager.FontProperties()))
    lacking = frozenset(c for c in text if c != "\n" and not usual.get_char_index(ord(c)))
    return [usual.family_name, *(_fallbacks(lacking) if lacking else ())]


@cache
def _fallbacks(lacking: frozenset[str]) -> tuple[str, ...]:
    families = []
    for path, font in _installed():
        if found := {c for c in lacking if font.get_char_index(ord(c))}:
            font_manager.fontManager.addfont(path)  # its cache knows of no font that is newer
            families.append(font.family_name)
            if not (lacking := lacking - found):
                return tuple(families)
    told = ", ".join(f"{c!r} (U+{ord(c):04X})" for c in sorted(lacking)[:_MOST_TOLD])
    logging.getLogger("dpmtl").warning(
        "Warning: no installed font has %s, so the pictures show a box for each. Install a font "
        "for that script; on Ubuntu, fonts-noto-core and fonts-noto-cjk cover most.",
        told + " and others" * (len(lacking) > _MOST_TOLD),
    )
    return tuple(families)


def _installed() -> Iterator[tuple[str, FT2Font]]:
    """Upright fonts of normal weight. A last-resort font has only boxes."""
    for path in sorted(font_manager.findSystemFonts(), key=lambda one: ("Sans" not in one, one)):
        with suppress(OSError, RuntimeError):  # damaged, or of bitmaps, as colour emoji are
            font = FT2Font(path)
            face = font_manager.ttfFontProperty(font)
            is_plain = face.style == "normal" and face.weight in range(350, 550)
            if is_plain and "lastresort" not in face.name.replace(" ", "").lower():
                yield path, font

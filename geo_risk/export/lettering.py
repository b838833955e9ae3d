"""Text in figures: shown as typed, wrapped by its real width, and in a font that has its characters."""

import re
import unicodedata
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

import matplotlib
from matplotlib import font_manager

INK, FAINT_INK, RULE = "#1f2933", "#616e7c", "#d9dde2"
_FALLBACK_FONTS = (
    *("Noto Sans CJK JP", "Noto Sans JP", "Hiragino Sans", "Yu Gothic", "Meiryo", "MS Gothic", "IPAexGothic"),
    *("IPAGothic", "Microsoft YaHei", "Malgun Gothic", "Noto Sans Thai", "Arial Unicode MS"),
)
_STYLE: dict[Any, Any] = {
    "text.parse_math": False,
    "font.size": 10,
    "text.color": INK,
    "axes.labelcolor": INK,
    "axes.edgecolor": RULE,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.axisbelow": True,
    "grid.color": RULE,
    "xtick.color": FAINT_INK,
    "ytick.color": FAINT_INK,
    "ytick.labelcolor": INK,
}


@contextmanager
def house_style(warn: Callable[[str], None]) -> Iterator[None]:
    """Draw in our style, whatever the user's own matplotlib settings are."""
    style: dict[Any, Any] = {key: value for key, value in matplotlib.rcParamsDefault.items() if key != "backend"}
    style |= {**_STYLE, "font.family": _fonts()}
    with matplotlib.rc_context(style), warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        yield
    if any("missing from font" in str(each.message) for each in caught):
        warn(
            "No installed font has some of the characters in the names, so the figures show boxes for them. "
            "Install one, such as Noto Sans CJK. The page's own text and QGIS are not affected."
        )


@cache
def _fonts() -> list[str]:
    manager = font_manager.fontManager
    # matplotlib lists the fonts once and for all, and would miss one installed since.
    listed = {font.fname for font in manager.ttflist}
    for path in font_manager.findSystemFonts():
        if path not in listed and re.search(r"NotoSans(CJK|JP)-(Regular|Bold)|ipa(ex)?g", path):
            manager.addfont(path)
    installed = {font.name for font in manager.ttflist}
    return ["DejaVu Sans", *(name for name in _FALLBACK_FONTS if name in installed)]


def width(text: str) -> int:
    return sum(2 if unicodedata.east_asian_width(letter) in "WF" else 1 for letter in text)


def wrapped(text: str, columns: int, most_lines: int = 2) -> str:
    """Break text into lines, between words where it has them. What does not fit ends in an ellipsis.

    >>> wrapped("Low rain in the upper basin", 12)
    'Low rain in\\nthe upper…'
    """
    lines = [""]
    for word in text.split():
        pieces = [word] if width(word) <= columns else list(word)
        for number, piece in enumerate(pieces):
            joined = f"{lines[-1]} {piece}".lstrip() if number == 0 else lines[-1] + piece
            lines[-1:] = [joined] if width(joined) <= columns else [lines[-1], piece]
    return "\n".join(lines[:most_lines]) + ("…" if lines[most_lines:] else "")

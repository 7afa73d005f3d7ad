"""Fonts for a PDF in any script: DejaVu, then an installed font, then the reader's own CJK ones."""

from contextlib import suppress
from functools import cache
from html import escape
from itertools import groupby
from pathlib import Path

from matplotlib import font_manager, get_data_path
from matplotlib.ft2font import FT2Font
from reportlab.pdfbase import pdfmetrics
from reportlab.pdfbase.cidfonts import UnicodeCIDFont
from reportlab.pdfbase.ttfonts import TTFError, TTFont

REGULAR, BOLD = "DejaVuSans", "DejaVuSans-Bold"
_READERS_FONTS = {"cp932": "HeiseiKakuGo-W5", "gbk": "STSong-Light", "cp949": "HYGothic-Medium"}


@cache
def register_fonts() -> None:
    for name in (REGULAR, BOLD):
        pdfmetrics.registerFont(TTFont(name, Path(get_data_path(), "fonts", "ttf", f"{name}.ttf")))


def markup(text: str) -> str:
    """Plain text as a reportlab paragraph's markup."""
    runs = ((font, escape("".join(run))) for font, run in groupby(text, _font_for))
    marked = (run if font is None else f'<font name="{font}">{run}</font>' for font, run in runs)
    return "".join(marked).replace("\n", "<br/>")


@cache
def _font_for(letter: str) -> str | None:
    if letter.isascii() or ord(letter) in pdfmetrics.getFont(REGULAR).face.charToGlyph:
        return None
    for path in _installed_fonts():
        with suppress(TTFError, RuntimeError, OSError):
            if FT2Font(path).get_char_index(ord(letter)):
                return _embedded(path)
    for encoding, name in _READERS_FONTS.items():
        if letter.encode(encoding, "ignore"):
            pdfmetrics.registerFont(UnicodeCIDFont(name))
            return name
    return None


@cache
def _installed_fonts() -> list[str]:
    entries = font_manager.fontManager.ttflist
    upright = {e.fname for e in entries if e.style == "normal" and e.weight in (400, "normal")}
    # matplotlib's own are for mathematics, and one of them claims every letter.
    return sorted(path for path in upright if not path.startswith(get_data_path()))


@cache
def _embedded(path: str) -> str:
    name = f"fallback-{_installed_fonts().index(path)}"
    pdfmetrics.registerFont(TTFont(name, path))
    return name

"""Find fonts for text that Matplotlib's own font cannot show, such as Chinese."""

import warnings
from contextlib import suppress
from functools import cache

from matplotlib import font_manager
from matplotlib.figure import Figure
from matplotlib.ft2font import FT2Font
from matplotlib.text import Text

_USUAL = "DejaVu Sans"
_BOX = "\N{WHITE SQUARE}"


def fit_fonts(figure: Figure) -> None:
    """Give each text a second font if it needs one. Without such a font, warn once instead of once a character."""
    lacking = set[str]()
    for text in figure.findobj(Text):
        if text.get_text().isascii() or not (foreign := _missing(font_manager.findfont(_USUAL), text.get_text())):
            continue
        if family := _family_with(foreign):
            text.set(fontfamily=[_USUAL, family], fontweight="normal")  # Few such fonts have a bold face.
        else:
            text.set_text(text.get_text().translate(dict.fromkeys(map(ord, foreign), _BOX)))
            lacking |= foreign
    if lacking:
        warnings.warn(
            f"No installed font has the characters {''.join(sorted(lacking)[:10])}, so they are drawn as boxes. For "
            "Chinese, install a font such as Noto Sans CJK.",
            stacklevel=3,
        )


def _missing(path: str, text: str) -> frozenset[str]:
    font = FT2Font(path)
    return frozenset(each for each in text if not each.isspace() and not font.get_char_index(ord(each)))


@cache
def _family_with(characters: frozenset[str]) -> str | None:
    """Search the system itself, because Matplotlib's list lacks the fonts that were installed after it was made."""
    for path in sorted(font_manager.findSystemFonts(), key=lambda each: ("regular" not in each.lower(), each)):
        with suppress(OSError, RuntimeError):  # FreeType cannot read every font.
            if not _missing(path, "".join(characters)):
                font_manager.fontManager.addfont(path)
                return FT2Font(path).family_name
    return None

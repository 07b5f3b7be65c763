"""Fonts for users' text. Matplotlib's own has no Chinese, for one, and would draw boxes."""

from collections.abc import Iterable
from functools import cache

from matplotlib import font_manager, rcParams


@cache
def _letters(path: str) -> frozenset[int]:
    try:
        return frozenset(font_manager.get_font(path).get_charmap())
    except (OSError, RuntimeError):
        return frozenset()


def fonts_for(texts: Iterable[str]) -> tuple[list[str], set[str]]:
    """The installed families that can draw these texts, and the letters that none has."""
    families = list(rcParams["font.family"])
    missing = {ord(letter) for text in texts for letter in text if letter.isprintable()}
    missing -= _letters(font_manager.findfont(font_manager.FontProperties()))
    for font in sorted(font_manager.fontManager.ttflist, key=lambda font: font.name):
        is_plain = font.style == "normal" and not font.name.startswith(("Last Resort", "cm"))
        if missing and is_plain and (found := missing & _letters(font.fname)):
            families.append(font.name)
            missing -= found
    return families, set(map(chr, missing))

"""PNG, SVG and PDF pictures, by Matplotlib."""

import itertools
import logging
from pathlib import Path
from typing import Any

from matplotlib import rc_context
from matplotlib.figure import Figure
from matplotlib.text import Text
from matplotlib.ticker import MaxNLocator

from mccp.io.atomic import replacing
from mccp.report.drawing.fonts import fonts_for
from mccp.report.drawing.scene import PALETTE

# Journals refuse Matplotlib's default fonts of Type 3; 42 is TrueType.
JOURNAL_FONTS: Any = {"pdf.fonttype": 42}


def save(figure: Figure, path: Path) -> None:
    texts: list[Any] = figure.findobj(Text)
    families, missing = fonts_for(text.get_text() for text in texts)
    for text in (each for each in texts if not each.get_text().isascii()):
        text.set_fontfamily(families)
        if not missing.isdisjoint(text.get_text()):
            text.set_text(text.get_text().translate(dict.fromkeys(map(ord, missing), "?")))
    if missing:
        warn_of_letters(path, missing, "those are drawn as ?")
    with replacing(path) as scratch, rc_context(JOURNAL_FONTS):
        figure.savefig(scratch, format=path.suffix[1:].lower(), dpi=130)


def warn_of_letters(path: Path | str, missing: set[str], instead: str) -> None:
    logging.getLogger("mccp").warning(
        f"warning: {path}: no installed font has letters such as {min(missing)}, so {instead}. "
        "Install one, such as Noto Sans CJK, or draw an .html page."
    )


def new_axes(width: float, height: float) -> tuple[Figure, Any]:
    figure = Figure(figsize=(width, height), layout="constrained")
    axes = figure.add_subplot()
    axes.spines[["top", "right"]].set_visible(False)
    return figure, axes


def write_curve(path: Path, p: list[int], title: str, lines: dict[str, list[float]]) -> None:
    figure, axes = new_axes(7, 4.5)
    for (label, values), colour in zip(lines.items(), itertools.cycle(PALETTE)):
        axes.plot(p, values, ".--" if label.endswith(" bound") else "o-", color=colour, label=label)
    axes.set(xlabel="centres (p)", ylabel=title)
    axes.ticklabel_format(axis="y", style="plain", useOffset=False)
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.legend(frameon=False)
    save(figure, path)

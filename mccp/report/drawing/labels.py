"""Names beside their markers, where they cover no other name and no marker."""

from typing import Any

import numpy as np
from matplotlib.backends.backend_agg import RendererAgg
from matplotlib.transforms import Bbox

from mccp.problem.arrays import Floats

_CHARACTERS, _FONT_POINTS, _PADDING_PIXELS = 24, 8, 3
_DIRECTIONS = (1, 1), (1, -1), (-1, 1), (-1, -1), (1, 0), (-1, 0), (0, 1), (0, -1)
_BACKING = {"facecolor": "white", "alpha": 0.85, "linewidth": 0, "pad": 1}
_GAPS = 2, 12, 26  # in points; past the first, a stroke leads to the marker


def shortened(name: str) -> str:
    name = "".join(char if char.isprintable() else " " for char in name)
    return name if len(name) <= _CHARACTERS else name[: _CHARACTERS - 1] + "…"


def place_labels(
    axes: Any, places: Floats, names: list[str], marker_points: float, families: list[str]
) -> None:
    """Write each name beside its place, or leave it out if it would cover something."""
    renderer, pixels = RendererAgg(1, 1, axes.figure.dpi), axes.figure.dpi / 72
    radius = 0.7 * marker_points * pixels
    spots = axes.transData.transform(places)
    taken = [Bbox([spot - radius, spot + radius]) for spot in spots]
    for place, spot, name in zip(places, spots, map(shortened, names), strict=True):
        style = {"fontsize": _FONT_POINTS, "parse_math": False, "family": families}
        probe = axes.text(0, 0, name, **style)
        half = probe.get_window_extent(renderer).size / 2 + _PADDING_PIXELS
        probe.remove()
        for gap, direction in ((gap, np.array(way)) for gap in _GAPS for way in _DIRECTIONS):
            offset = direction * (half + radius + gap * pixels)
            box = Bbox([spot + offset - half, spot + offset + half])
            if not box.count_overlaps(taken) and axes.bbox.count_contains(box.corners()) == 4:
                taken.append(box)
                axes.annotate(
                    name, place, offset / pixels, textcoords="offset points", ha="center",
                    va="center", bbox=_BACKING,
                    arrowprops={"arrowstyle": "-", "linewidth": 0.5} if gap > _GAPS[0] else None,
                    zorder=5, **style,
                )  # fmt: skip
                break

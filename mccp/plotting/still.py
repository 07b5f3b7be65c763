"""PNG, SVG and PDF pictures, by Matplotlib."""

from pathlib import Path
from typing import Any

import numpy as np
from matplotlib import rc_context
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator

from mccp.io.atomic import replacing
from mccp.plotting.scene import PALETTE, Scene

_LABELLED_ZONES = 30


def save(figure: Figure, path: Path) -> None:
    # Journals refuse Matplotlib's default fonts of Type 3; 42 is TrueType.
    with replacing(path) as scratch, rc_context({"pdf.fonttype": 42}):
        figure.savefig(scratch, format=path.suffix[1:].lower(), dpi=130)


def new_axes(width: float, height: float) -> tuple[Figure, Any]:
    figure = Figure(figsize=(width, height), layout="constrained")
    axes = figure.add_subplot()
    axes.spines[["top", "right"]].set_visible(False)
    return figure, axes


def write_map(path: Path, scene: Scene) -> None:
    figure, axes = new_axes(8, 6.5)
    colours, count = np.array(PALETTE)[scene.colour], len(scene.points)
    axes.add_collection(
        PolyCollection(scene.outlines, facecolors=colours, edgecolors=colours, alpha=0.18)
    )
    size = float(np.clip(12_000 / count, 0.5, 24))
    for colour in np.unique(colours):
        points = scene.points[np.append(colours, "")[scene.zone] == colour]
        axes.scatter(*points.T, s=size, color=colour, linewidths=0, rasterized=count > 20_000)
    for reason, marker in zip(sorted(set(scene.unserved) - {None}), "^svho", strict=False):
        style = {"marker": marker, "facecolors": "none", "edgecolors": "black", "linewidths": 0.7}
        points = scene.points[scene.unserved == reason]
        axes.scatter(*points.T, s=max(size, 4), label=f"unserved: {reason}", **style)
        axes.legend(fontsize=8)
    axes.scatter(*scene.closed_sites.T, marker="x", s=18, color="#888888", linewidths=0.8)
    size = float(np.clip(4000 / max(1, len(colours)), 4, 90))
    axes.scatter(
        *scene.centres.T, marker="D", s=size, c=colours, edgecolors="black", linewidths=0.7
    )
    if len(colours) <= _LABELLED_ZONES:
        for name, place in zip(scene.centres_frame["centre"], scene.centres, strict=True):
            box = {"facecolor": "white", "alpha": 0.7, "linewidth": 0, "pad": 1}
            axes.annotate(
                name[:30],
                place,
                (8, 6),
                textcoords="offset points",
                fontsize=8,
                bbox=box,
                parse_math=False,
            )
    aspect = 1.0
    if scene.geographic:
        aspect = 1 / max(0.05, np.cos(np.radians(scene.points[:, 1].mean())))
        axes.set(xlabel="longitude", ylabel="latitude")
        axes.xaxis.set_major_formatter(FuncFormatter(lambda lon, _: f"{(lon + 180) % 360 - 180:g}"))
    axes.set_aspect(aspect, adjustable="datalim")
    axes.set_title(scene.title, fontsize=11)
    save(figure, path)


def write_curve(path: Path, p: list[int], costs: list[float], bounds: list[float]) -> None:
    figure, axes = new_axes(7, 4.5)
    axes.plot(p, costs, "o-", color=PALETTE[0], label="best found")
    axes.plot(p, bounds, ".--", color=PALETTE[1], label="lower bound")
    axes.set(xlabel="centres (p)", ylabel="total distance")
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.legend(frameon=False)
    save(figure, path)

"""A map as a picture, with its legend and scale bar."""

import textwrap
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.collections import LineCollection, PathCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.path import Path as Outline

from mccp.io.outputs.measures import rounded
from mccp.problem.distances import EARTH_RADIUS_KM
from mccp.problem.wording import number
from mccp.report.drawing.flows import NetworkScene
from mccp.report.drawing.fonts import fonts_for
from mccp.report.drawing.labels import place_labels, shortened
from mccp.report.drawing.scene import PALETTE, Scene, rings, strokes
from mccp.report.drawing.still import save, warn_of_letters

_INCHES, _MAP_BOX, _LEGEND_CORNER = (10, 7.2), (0.02, 0.08, 0.73, 0.81), (0.76, 0.89)
_USUAL_SQUARE_INCHES = 42.5  # of that box; markers shrink on a smaller map
_LABELLED_ZONES, _TITLE_CHARACTERS = 60, 130
_RASTERED_POINTS = 20_000  # more would make an SVG or a PDF slow to open
_FILL, _GREY, _INBOUND = 0.55, "#777777", "#222222"
_UNSERVED_MARKERS = "^svhop"  # one for each reason


def write_map(path: Path, scene: Scene) -> None:
    figure = Figure(figsize=_INCHES)
    names, legend = draw_map(figure.add_axes(_MAP_BOX), scene, path)
    if len(names) <= len(PALETTE):
        zones = zip(scene.colour, names, strict=True)
        legend = [
            Patch(color=PALETTE[k], label=f" {shortened(name)}") for k, name in zones
        ] + legend
    box = figure.legend(
        handles=legend, loc="upper left", bbox_to_anchor=_LEGEND_CORNER, frameon=False, fontsize=9
    )
    for text in box.get_texts():
        text.set_parse_math(False)
    figure.text(0.02, 0.975, scene.title, fontsize=14, weight="bold", va="top")
    subtitle = textwrap.fill(scene.subtitle, _TITLE_CHARACTERS, max_lines=2)
    figure.text(0.02, 0.935, subtitle, fontsize=9.5, va="top", parse_math=False)
    save(figure, path)


def draw_map(axes: Any, scene: Scene, path: Path | str) -> tuple[list[str], list[Any]]:
    """Returns the centres' names as they can be drawn, and the keys for a legend."""
    axes.set_axis_off()
    colours, (families, names) = np.array(PALETTE)[scene.colour], _drawable_labels(scene, path)
    room = axes.bbox.width * axes.bbox.height / axes.figure.dpi**2 / _USUAL_SQUARE_INCHES
    _draw_areas(axes, scene, colours)
    legend = _draw_clients(axes, scene, colours, room)
    size = float(np.clip(4000 / max(1, len(colours)), 6, 80)) * room**0.5
    legend = _draw_sites(axes, scene, colours, size) + legend
    places, labels = scene.centres, names
    if (network := scene.network) is not None:
        legend += _draw_network(axes, network, colours, size, room)
        rows = np.flatnonzero(network.is_open).tolist()
        own = _drawable(list(map(scene.plan.instance.plants.id, rows)), families)
        places, labels = np.vstack([places, network.plants[rows]]), names + own
    _fit(axes, scene.shrink)
    _draw_scale_bar(axes, scene, scene.shrink)
    if len(colours) <= _LABELLED_ZONES * room:
        place_labels(axes, places, labels, size**0.5, families)
    return names, legend


def _drawable_labels(scene: Scene, path: Path | str) -> tuple[list[str], list[str]]:
    """Fonts, and the centres' labels. One that no font can draw gives way to the id or a number."""
    labels, ids = scene.plan.centre_labels, scene.plan.centres["centre"].tolist()
    families, missing = fonts_for([*labels, *ids])
    drawn = [
        next(name for name in (*names, f"centre {k}") if missing.isdisjoint(name))
        for k, names in enumerate(zip(labels, ids, strict=True), 1)
    ]
    if drawn != labels and len(labels) <= _LABELLED_ZONES:
        warn_of_letters(path, missing, "such centres show their id, or their row among the centres")
    return families, drawn


def _draw_areas(axes: Any, scene: Scene, colours: Any) -> None:
    if not len(scene.zones):
        return
    paths = [
        Outline.make_compound_path(*(Outline(r, closed=True) for part in rings(zone) for r in part))
        for zone in scene.zones
    ]
    width = 0.9 if len(paths) <= _LABELLED_ZONES else 0.4
    axes.add_collection(PathCollection(paths, facecolors=colours, linewidths=0, alpha=_FILL))
    axes.add_collection(LineCollection(strokes(scene.outlines), colors="white", linewidths=0.3))
    axes.add_collection(
        PathCollection(paths, facecolors="none", edgecolors="#333333", linewidths=width)
    )


def _draw_clients(axes: Any, scene: Scene, colours: Any, room: float) -> list[Any]:
    zone, count, legend = scene.plan.zone, len(scene.points), []
    ends = np.stack([scene.points[scene.lines], scene.centres[zone[scene.lines]]], axis=1)
    axes.add_collection(
        LineCollection(list(ends), colors=colours[zone[scene.lines]], linewidths=0.5, alpha=0.45)
    )
    usual = float(np.clip(10_000 / count, 0.5, 22)) * room
    sizes = usual * scene.ground.marker_area(scene.demand)
    for colour in np.unique(colours):
        rows = (np.append(colours, "")[zone] == colour) & scene.is_point
        axes.scatter(
            *scene.points[rows].T, s=sizes[rows], color=colour, linewidths=0, alpha=0.85,
            rasterized=count > _RASTERED_POINTS, zorder=2,
        )  # fmt: skip
    if scene.is_point.any():
        shown = np.unique(np.quantile(scene.demand, [0.02, 0.5, 0.98], method="nearest"))
        for demand, area in zip(shown, usual * scene.ground.marker_area(shown), strict=True):
            label = (
                f"client, {shortened(scene.demand_name)} {number(demand)}"
                if len(shown) > 1
                else "client"
            )
            legend.append(_key(label, "o", area**0.5, color=_GREY, markeredgewidth=0))
    if len(scene.lines):
        legend.append(Line2D([], [], color=_GREY, linewidth=0.7, label="client to centre"))
    for (reason, rows, grey), marker in zip(scene.unserved_kinds, _UNSERVED_MARKERS, strict=False):
        style: dict[str, Any] = {
            "marker": marker,
            "facecolors": "none",
            "edgecolors": "black",
            "zorder": 3,
        }
        if grey:
            style = {"marker": "o", "facecolors": grey, "edgecolors": "none", "zorder": 1}
        axes.scatter(
            *scene.points[rows].T, s=np.maximum(sizes[rows], 0.5 if grey else 4), linewidths=0.7,
            rasterized=count > _RASTERED_POINTS, **style,
        )  # fmt: skip
        colours = {"color": grey or "black", "markerfacecolor": grey or "none"}
        legend.append(_key(f"unserved: {reason}", style["marker"], 6, **colours))
    return legend


def _draw_sites(axes: Any, scene: Scene, colours: Any, size: float) -> list[Any]:
    axes.scatter(*scene.closed_sites.T, marker="x", s=18, color=_GREY, linewidths=0.8, zorder=3)
    legend = []
    for sign, name, rows in scene.centre_kinds:
        marker, width = ("s", 2.2) if sign == "■" else ("D", 0.7)
        style = {"edgecolors": "black", "linewidths": width, "zorder": 4}
        axes.scatter(*scene.centres[rows].T, marker=marker, s=size, c=colours[rows], **style)
        edge = {"markerfacecolor": "white", "markeredgewidth": width}
        legend.append(_key(name, marker, 7, color="black", **edge))
    return legend + (
        [_key("unopened site", "x", 5, color=_GREY)] if len(scene.closed_sites) else []
    )


def _drawable(plants: list[str], families: list[str]) -> list[str]:
    """Add the fonts for these names. One that no font can draw is left blank."""
    more, missing = fonts_for(plants)
    families += [name for name in more if name not in families]
    return [name if missing.isdisjoint(name) else "" for name in plants]


def _draw_network(
    axes: Any, network: NetworkScene, colours: Any, size: float, room: float
) -> list[Any]:
    legend = []
    for is_open, label, face in (True, "plant", "black"), (False, "unopened plant", "white"):
        if len(places := network.plants[network.is_open == is_open]):
            axes.scatter(*places.T, marker="^", s=1.6 * size, c=face, edgecolors="black", zorder=4)
            legend.append(_key(label, "^", 8, color="black", markerfacecolor=face))
    kinds = (
        (network.inbound, "from a plant", _INBOUND, _INBOUND, 1.6),
        (network.outbound, "to a client", colours[network.outbound.zone], _GREY, 1.5),
    )
    for lines, label, colour, key_colour, order in kinds:
        ends, width = np.stack([lines.starts, lines.ends], axis=1), lines.width(lines.amount)
        style = {"colors": colour, "linewidths": width * room**0.5, "alpha": 0.5, "zorder": order}
        axes.add_collection(LineCollection(list(ends), capstyle="round", **style))
        for amount in lines.legend_amounts:
            key = {"color": key_colour, "linewidth": lines.width(amount) * room**0.5, "alpha": 0.5}
            legend.append(Line2D([], [], label=f"{rounded(amount)} {label}", **key))
    return legend


def _key(label: str, marker: str, size: float, **style: Any) -> Line2D:
    return Line2D([], [], linestyle="", marker=marker, markersize=size, label=label, **style)


def _fit(axes: Any, shrink: float) -> None:
    """Fill the box with one scale in both directions. A unit of x is `shrink` units of y long."""
    data, box = axes.dataLim, axes.bbox
    per_pixel = 1.1 * max(data.width * shrink / box.width, data.height / box.height) or 1e-5
    half = per_pixel * box.width / shrink / 2, per_pixel * box.height / 2
    x, y = data.get_points().mean(axis=0)
    axes.set(xlim=(x - half[0], x + half[0]), ylim=(y - half[1], y + half[1]))


def _draw_scale_bar(axes: Any, scene: Scene, shrink: float) -> None:
    """Draw a scale bar below the map. In degrees, it is true at the middle latitude."""
    width, unit = float(np.ptp(axes.get_xlim())), scene.ground.unit
    if scene.ground.geographic:
        width = np.radians(width) * shrink * EARTH_RADIUS_KM * 1000
    if unit == "m" and width >= 4000:
        width, unit = width / 1000, "km"
    power = 10 ** np.floor(np.log10(width / 4))
    length = max(step * power for step in (1, 2, 5) if step * power <= width / 4 * 1.000001)
    left, right, height = 0.01, 0.01 + length / width, -0.05
    place = {"transform": axes.transAxes, "clip_on": False}
    axes.plot([left, right], [height] * 2, "|-", color="black", linewidth=1.5, **place)
    axes.text(right + 0.015, height, f"{length:,.10g} {unit}", va="center", fontsize=9, **place)

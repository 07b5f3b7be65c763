"""A plan as one HTML file that works offline: its figures, its map, and a table of centres."""

import re
from pathlib import Path
from typing import Any

import jinja2
import numpy as np
from bokeh.embed import components
from bokeh.resources import Resources

from mccp.io.atomic import write_text
from mccp.io.outputs.frames import storable_text
from mccp.io.outputs.overview import answer, how_read, question, verdict
from mccp.io.table import as_text
from mccp.plotting.interactive import map_figure, projected
from mccp.plotting.scene import PALETTE, Scene
from mccp.plotting.tiles import BaseMap
from mccp.problem.wording import number

_OWN_COLUMNS, _MEASURES = 2, 8  # as many as fit beside the map
_MEASURE = re.compile(r"clients$|load(?!_today)|use_percent|mean_|max_")


def write_page(path: Path, scene: Scene, base: BaseMap | None) -> None:
    plan, loader = scene.plan, jinja2.PackageLoader("mccp.plotting", ".")
    script, holder = components(map_figure(scene, base))
    template = jinja2.Environment(loader=loader, autoescape=True).get_template("page.html.jinja")
    page = template.render(
        scene=scene,
        verdict=verdict(plan.result),
        parts={
            "The answer": answer(plan.instance, plan.result),
            "The question": question(plan.instance),
        },
        how_read=how_read(plan.instance),
        colours=[PALETTE[k] for k in scene.colour],
        boxes=_boxes(scene),
        bokeh=Resources("inline", components=["bokeh"]).render_js(),
        script=script,
        holder=holder,
        **_table(scene),
    )
    write_text(path, page)


def _table(scene: Scene) -> dict[str, Any]:
    frame = scene.plan.centres
    ours = len(frame.columns) - len(scene.plan.own_columns)
    names = ["centre", *frame.columns[ours:][:_OWN_COLUMNS]]
    measures = [name for name in frame.columns[:ours] if _MEASURE.match(name)]
    measures = [name for name in measures if frame[name].notna().any()][:_MEASURES]
    columns = [[storable_text(as_text(cell)[:200]) for cell in frame[name]] for name in names]
    columns += [[_rounded(cell) for cell in frame[name]] for name in measures]
    titles = [name.replace("_percent", " %").replace("_", " ") for name in measures]
    return {
        "header": [*map(storable_text, names), *titles],
        "rows": list(zip(*columns, strict=True)),
        "names": len(names),
    }


def _rounded(value: float) -> str:
    if value != value:
        return ""
    return f"{value:,.0f}" if abs(value) >= 100 else number(float(f"{value:.3g}"))


def _boxes(scene: Scene) -> list[list[float]]:
    """Per zone: the corners of a box around its centre and its clients."""
    served, zone = scene.plan.zone >= 0, scene.plan.zone
    low, points = (
        np.column_stack(list(projected(scene, each).values()))
        for each in (scene.centres, scene.points[served])
    )
    high = low.copy()
    np.minimum.at(low, zone[served], points)
    np.maximum.at(high, zone[served], points)
    return list(np.hstack([low, high]).tolist())

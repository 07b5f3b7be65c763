"""A report as one HTML file that works offline. It has a map if there are coordinates."""

from pathlib import Path
from typing import Any

import jinja2
import numpy as np

from mccp.io.atomic import write_text
from mccp.io.outputs.frames import storable_text
from mccp.io.outputs.measures import centre_labels
from mccp.report.case import Case
from mccp.report.centre_table import centre_rows, load_titles
from mccp.report.content import Report
from mccp.report.drawing.scene import PALETTE, Scene, scenes_of
from mccp.report.drawing.tiles import BaseMap
from mccp.report.figures import COST_PARTS


def write_page(path: Path, report: Report, base: BaseMap | None) -> None:
    scenes = scenes_of(report, in_degrees=True)
    views = [_view(report, case, scenes.get(case)) for case in report.plans]
    drawn: dict[str, Any] = {}
    if scenes:
        from bokeh.embed import components
        from bokeh.resources import Resources

        from mccp.report.drawing.interactive import PageMap

        page_map = PageMap(report, scenes, base)
        drawn["script"], drawn["holder"] = components(page_map.figure)
        drawn["bokeh"] = Resources("inline", components=["bokeh"]).render_js()
        drawn["settings"] = page_map.settings
        if base and not base.is_asked_for and page_map.figure.select(name="base map"):
            drawn["base_map_offer"] = base.offer
        for view, case in zip(views, report.plans, strict=True):
            view["keys"] = page_map.keys.get(case, ())
    loader = jinja2.PackageLoader("mccp.report.drawing", ".")
    template = jinja2.Environment(loader=loader, autoescape=True).get_template("page.html.jinja")
    first = report.plans.index(report.main) if report.plans else 0
    page = template.render(
        report=report, views=views, first=first, parts=COST_PARTS.values(), **drawn
    )
    write_text(path, storable_text(page))


def _view(report: Report, case: Case, scene: Scene | None) -> dict[str, Any]:
    """What the switch shows of one plan."""
    change, column = report.changes.get(case), report.cases.index(case)
    colours = np.zeros(len(case.sites), int) if scene is None else scene.colour
    bands = [(row.label, row.values[column], row.texts()[column]) for row in report.bands]
    return {
        "name": case.name,
        "centres": list(zip(centre_rows(case, change), (PALETTE[k] for k in colours), strict=True)),
        "load_titles": load_titles(case),
        "closed": [] if change is None else centre_labels(change.before.instance, change.closed),
        "bands": [band for band in bands if band[1] is not None],
        "tallest": max((value or 0 for row in report.bands for value in row.values), default=0)
        or 1,
    }

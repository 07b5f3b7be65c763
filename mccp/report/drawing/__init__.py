"""Pictures of solutions. The plotting libraries load only when one is drawn."""

from pathlib import Path

from mccp.io.outputs.frames import has_places
from mccp.problem.errors import InputError
from mccp.problem.instance import Instance
from mccp.problem.mentions import mention
from mccp.problem.result import Result
from mccp.report.content import Report
from mccp.report.drawing.tiles import base_map

PLOT_SUFFIXES = (".png", ".svg", ".pdf", ".html")


def ensure_drawable(path: Path, instance: Instance) -> None:
    if path.suffix.lower() != ".html" and not has_places(instance):
        raise InputError(
            "a map needs coordinates for the clients and the sites. A report needs none: write "
            f"one with {mention('plot', 'NAME.html')} or {mention('out', 'NAME.pdf')}."
        )


def draw_zones(path: Path, instance: Instance, result: Result, tiles: str | None = None) -> None:
    """A map as a picture, or the whole report as a page."""
    if path.suffix.lower() == ".html":
        draw_report(path, Report.of_plan(instance, result), tiles)
        return
    from mccp.io.outputs.handover import handover_of
    from mccp.report.drawing.scene import scene_of
    from mccp.report.drawing.still_map import write_map

    write_map(path, scene_of(handover_of(instance, result)))


def draw_report(path: Path, report: Report, tiles: str | None = None) -> None:
    """As a page for a browser, or as one printed page."""
    if path.suffix.lower() == ".html":
        from mccp.report.drawing.page import write_page

        write_page(path, report, base_map(tiles))
    else:
        from mccp.report.drawing.printed_page import write_printed_page

        write_printed_page(path, report)


def draw_curve(path: Path, instance: Instance, results: list[Result]) -> None:
    """The cost against p, or the demand served where that comes first."""
    from mccp.report.ranges import range_lines

    if path.suffix.lower() == ".html":
        from mccp.report.drawing.interactive_curve import write_curve
    else:
        from mccp.report.drawing.still import write_curve
    write_curve(path, [result.p or 0 for result in results], *range_lines(instance, results))

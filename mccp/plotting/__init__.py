"""Pictures of solutions. The plotting libraries load only when one is drawn."""

from pathlib import Path

from mccp.problem.errors import InputError
from mccp.problem.instance import Instance
from mccp.problem.result import Result

PLOT_SUFFIXES = (".png", ".svg", ".pdf", ".html")


def ensure_drawable(instance: Instance) -> None:
    if instance.points is None or instance.site_points is None:
        raise InputError("a map needs coordinates for the clients and the sites.")


def draw_zones(path: Path, instance: Instance, result: Result, tiles: str | None = None) -> None:
    from mccp.io.outputs.handover import handover_of
    from mccp.plotting.scene import scene_of

    plan = handover_of(instance, result)
    if path.suffix.lower() == ".html":
        from mccp.plotting.page import write_page
        from mccp.plotting.tiles import base_map

        write_page(path, scene_of(plan, in_degrees=True), base_map(tiles))
    else:
        from mccp.plotting.still_map import write_map

        write_map(path, scene_of(plan))


def draw_curve(path: Path, instance: Instance, results: list[Result]) -> None:
    """The cost against p, or the demand served where that comes first."""
    from mccp.io.outputs.ranges import range_lines

    if path.suffix.lower() == ".html":
        from mccp.plotting.interactive import write_curve
    else:
        from mccp.plotting.still import write_curve
    write_curve(path, [result.p or 0 for result in results], *range_lines(instance, results))

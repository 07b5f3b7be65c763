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
    """Cost against p."""
    from mccp.io.outputs.overview import total_name

    if path.suffix.lower() == ".html":
        from mccp.plotting.interactive import write_curve
    else:
        from mccp.plotting.still import write_curve
    nan = float("nan")
    costs = [nan if r.objective is None else r.objective for r in results]
    bounds = [nan if r.lower_bound is None else r.lower_bound for r in results]
    write_curve(path, total_name(instance), [r.p or 0 for r in results], costs, bounds)

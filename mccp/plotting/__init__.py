"""Pictures of solutions. The plotting libraries load only when one is drawn."""

from pathlib import Path

from mccp.problem.errors import InputError
from mccp.problem.instance import Instance
from mccp.problem.result import Result

PLOT_SUFFIXES = (".png", ".svg", ".pdf", ".html")


def ensure_drawable(instance: Instance) -> None:
    if instance.points is None or instance.site_points is None:
        raise InputError("a map needs coordinates for the clients and the sites.")


def draw_zones(path: Path, instance: Instance, result: Result) -> None:
    from mccp.plotting.scene import scene_of

    if path.suffix.lower() == ".html":
        from mccp.plotting.interactive import write_map
    else:
        from mccp.plotting.still import write_map
    write_map(path, scene_of(instance, result))


def draw_curve(path: Path, results: list[Result]) -> None:
    """Cost against p."""
    if path.suffix.lower() == ".html":
        from mccp.plotting.interactive import write_curve
    else:
        from mccp.plotting.still import write_curve
    nan = float("nan")
    costs = [nan if r.objective is None else r.objective for r in results]
    bounds = [nan if r.lower_bound is None else r.lower_bound for r in results]
    write_curve(path, [r.p or 0 for r in results], costs, bounds)

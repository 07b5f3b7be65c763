"""`plot`: a plan's map on Matplotlib axes."""

from __future__ import annotations

from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from mccp.io.outputs.frames import has_places
from mccp.io.outputs.handover import handover_of
from mccp.problem.errors import InputError
from mccp.problem.instance import Instance
from mccp.problem.result import Result
from mccp.problem.solution import Solution
from mccp.report.drawing.scene import scene_of
from mccp.report.drawing.still_map import draw_map
from mccp.report.saving import result_for

_INCHES = 7, 6


def plot(
    instance: Instance,
    result: Result | Solution | ArrayLike,
    ax: Axes | None = None,
    *,
    legend: bool = True,
) -> Axes:
    """Draw a plan as a map, in the instance's coordinates. One that breaks a rule is marked so.

    Parameters
    ----------
    instance
        The question. It needs coordinates.
    result
        A result, or an assignment from anywhere.
    ax
        The axes to draw on. By default those of a new figure of pyplot.
    legend
        Explain the signs, beside the map.

    Returns
    -------
    matplotlib.axes.Axes

    Raises
    ------
    InputError
        If the instance has no coordinates, or the plan does not fit it.

    Examples
    --------
    >>> instance = Instance(points=[[0, 0], [1, 0], [9, 0], [9, 2]], p=2)
    >>> plot(instance, [0, 0, 2, 2]).figure.savefig("zones.png")
    """
    if not has_places(instance):
        raise InputError("a map needs coordinates for the clients and the sites.")
    result = result_for(instance, result)
    scene = scene_of(handover_of(instance, result))
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.subplots(figsize=_INCHES, layout="constrained")[1]
    keys = draw_map(ax, scene, "the map")[1]
    ax.set_aspect(1 / scene.shrink)  # the user may resize the axes afterwards
    if result.assignment is None:
        ax.text(0, 1, "This plan breaks a rule.", color="#cc3311", transform=ax.transAxes)
    if legend:
        box = ax.legend(
            handles=keys, loc="upper left", bbox_to_anchor=(1, 1), frameon=False, fontsize=8
        )
        for text in box.get_texts():
            text.set_parse_math(False)
    return ax

"""The results for a range of p, as columns of a table and as lines of a chart."""

from typing import Any

import numpy as np

from mccp.io.outputs.frames import by_type
from mccp.io.outputs.overview import total_name
from mccp.problem.instance import Instance
from mccp.problem.result import Result


def range_columns(instance: Instance, results: list[Result]) -> dict[str, list[Any]]:
    """A cost has no bound and no gap while the most that can be served is unproven."""
    names = "p", "status", "objective", "lower_bound", "gap", "message"
    columns = {name: [getattr(result, name) for result in results] for name in names}
    for row, result in enumerate(results):
        if not result.details.get("most_served_proven", True):
            columns["lower_bound"][row] = columns["gap"][row] = None
    return columns | _served(instance, results)


def range_lines(instance: Instance, results: list[Result]) -> tuple[str, dict[str, list[float]]]:
    """What the chart shows, and its lines by name."""
    if instance.allow_unserved:
        title, lines = "demand served", _served(instance, results)
    else:
        title, columns = total_name(instance), range_columns(instance, results)
        lines = {"best found": columns["objective"], "lower bound": columns["lower_bound"]}
    return title, {name: np.array(values, float).tolist() for name, values in lines.items()}


def _served(instance: Instance, results: list[Result]) -> dict[str, list[Any]]:
    if not instance.may_leave_out:
        return {}
    served = np.full((len(results), instance.n_types), np.nan)
    for row, result in enumerate(results):
        if result.assignment is not None:
            served[row] = instance.demand[result.assignment >= 0].sum(axis=0)
    columns = by_type(instance, "served", served).items()
    return {name: [None if v != v else v for v in values.tolist()] for name, values in columns}

"""The results for a range of p, as columns of a table and as lines of a chart."""

from typing import Any

import numpy as np

from mccp.io.outputs.frames import by_type
from mccp.io.outputs.measures import total_name
from mccp.io.units import unit_of
from mccp.problem.instance import Instance
from mccp.problem.parts.goals import COVERAGE, LONGEST
from mccp.problem.result import Result
from mccp.problem.wording import number
from mccp.report.aims import open_aim, shares_within
from mccp.report.case import Case


def range_columns(instance: Instance, results: list[Result]) -> dict[str, list[Any]]:
    """A cost has no bound and no gap while the first aim is unproven."""
    names = "p", "status", "objective", "lower_bound", "gap", "message"
    columns = {name: [getattr(result, name) for result in results] for name in names}
    for row, result in enumerate(results):
        if open_aim(result):
            columns["lower_bound"][row] = columns["gap"][row] = None
    return columns | _served(instance, results) | _aims(instance, results)


def range_lines(instance: Instance, results: list[Result]) -> tuple[str, dict[str, list[float]]]:
    """What the chart shows, and its lines by name."""
    if instance.allow_unserved:
        title, lines = "demand served", _served(instance, results)
        lines |= (
            {"upper bound": [result.goal_bound for result in results]}
            if instance.n_types == 1
            else {}
        )
    elif instance.goal == LONGEST:
        title, columns = (
            f"worst trip, {unit_of(instance) or ''}".strip(", "),
            _aims(instance, results),
        )
        lines = {"best found": columns["longest"], "lower bound": columns["longest_bound"]}
    else:
        title, columns = total_name(instance), range_columns(instance, results)
        lines = {"best found": columns["objective"], "lower bound": columns["lower_bound"]}
    return title, {name: np.array(values, float).tolist() for name, values in lines.items()}


def _aims(instance: Instance, results: list[Result]) -> dict[str, list[Any]]:
    columns, bounds = {}, [result.goal_bound for result in results]
    if instance.goal == LONGEST:
        columns = {"longest": [result.goal_value for result in results], "longest_bound": bounds}
    elif instance.goal == COVERAGE:
        whole = instance.demand.sum() or 1
        shares = [result.goal_value and result.goal_value / whole for result in results]
        columns = {"share_served": shares, "served_bound": bounds}
    for at, distance in enumerate(instance.within):
        columns[f"share_within_{number(distance)}"] = [
            None
            if each.assignment is None
            else shares_within(instance, each.assignment, each.quantities.flows)[at]
            for each in results
        ]
    return columns


def _served(instance: Instance, results: list[Result]) -> dict[str, list[Any]]:
    if not instance.may_leave_out:
        return {}
    served = np.full((len(results), instance.n_types), np.nan)
    for row, result in enumerate(results):
        if result.assignment is not None:
            served[row] = Case("", instance, result).served
    columns = by_type(instance, "served", served).items()
    return {name: [None if v != v else v for v in values.tolist()] for name, values in columns}

"""Write a plan or a comparison in the format of a path's ending."""

from __future__ import annotations

import os
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from mccp.io import outputs
from mccp.io.dataset import dataset_of
from mccp.io.outputs.own_files import ensure_replaceable
from mccp.models.evaluation import scored
from mccp.problem.errors import InputError, unknown_choice
from mccp.problem.instance import Instance
from mccp.problem.quantities import Quantities
from mccp.problem.result import Result
from mccp.problem.solution import Solution, misfit, quantity_fault
from mccp.report.content import Report
from mccp.report.drawing import PLOT_SUFFIXES, draw_report, draw_zones, ensure_drawable

REPORT_SUFFIXES = ".html", ".pdf"
PLAN_SUFFIXES = (*outputs.SUFFIXES, *REPORT_SUFFIXES)
COMPARISON_SUFFIXES = (".csv", ".xlsx", *REPORT_SUFFIXES)


def ensure_suffix(path: Path, suffixes: tuple[str, ...]) -> None:
    if path.suffix.lower() not in suffixes:
        raise InputError(f"{path}: {unknown_choice('ending', path.suffix, suffixes)}")


def save_plan(path: Path, instance: Instance, result: Result, tiles: str | None = None) -> None:
    """Write a plan in the format that the path's ending names."""
    if path.suffix.lower() in REPORT_SUFFIXES:
        draw_report(path, Report.of_plan(instance, result), tiles)
    elif path.suffix.lower() == ".xlsx":
        from mccp.report.workbook import write_workbook

        write_workbook(path, Report.of_plan(instance, result))
    else:
        outputs.write_result(path, instance, result)


def save_comparison(path: Path, report: Report, tiles: str | None = None) -> None:
    ensure_suffix(path, COMPARISON_SUFFIXES)
    if path.suffix.lower() in REPORT_SUFFIXES:
        draw_report(path, report, tiles)
    elif path.suffix.lower() == ".csv":
        from mccp.io.outputs.delimited import write_csv
        from mccp.report.comparison_frames import figures_frame

        write_csv(path, figures_frame(report).reset_index(allow_duplicates=True))
    else:
        from mccp.report.workbook import write_workbook

        outputs.ensure_possible(path, report.instance)
        write_workbook(path, report)


def save_report(
    path: str | os.PathLike[str],
    instance: Instance,
    plan: Result | Solution | ArrayLike,
    *,
    tiles: str | None = None,
) -> None:
    """Write a plan for people. One that breaks a rule is marked so.

    Parameters
    ----------
    path
        Its ending chooses: a report as .xlsx, .html or .pdf, a map as .png or .svg, or the tables
        as .csv, .geojson or .gpkg.
    instance
        The question.
    plan
        A result, or an assignment from anywhere.
    tiles
        The address of a page's base map, or "none".

    Raises
    ------
    InputError
        If the plan does not fit the instance, or the path is an input, or a workbook that mccp did
        not write.

    Examples
    --------
    >>> instance = Instance(points=[[0, 0], [1, 0], [9, 0]], p=2)
    >>> save_report("plan.csv", instance, [0, 0, 2])
    """
    path = Path(path)
    ensure_suffix(path, (*PLAN_SUFFIXES, *PLOT_SUFFIXES))
    files = outputs.files_for(path, instance)
    ensure_replaceable(files, dataset_of(instance).input_files)
    plan = result_for(instance, plan)
    if path.suffix.lower() in PLAN_SUFFIXES:
        outputs.ensure_possible(path, instance)
        save_plan(path, instance, plan, tiles)
        outputs.retire(path, files, dataset_of(instance).input_files)
    else:
        ensure_drawable(path, instance)
        draw_zones(path, instance, plan)


def result_for(instance: Instance, plan: Result | Solution | ArrayLike) -> Result:
    """Score a plan, unless it is a result of this very instance."""
    if isinstance(plan, Result) and plan.instance_hash == instance.fingerprint():
        return plan
    if isinstance(plan, Result | Solution):
        rows = plan._shown(nearest=True) if isinstance(plan, Result) else plan.assignment
        shares = Quantities(flows=plan.quantities.flows)
    else:
        rows, shares = np.asarray(plan), Quantities()
    if fault := misfit(instance, rows) or quantity_fault(instance, shares):
        raise InputError(f"the plan does not fit this instance: {fault}.")
    return scored(instance, rows.astype(np.int64), shares)

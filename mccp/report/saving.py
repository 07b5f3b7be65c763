"""Write a plan or a comparison in the format of a path's ending."""

import os
from pathlib import Path
from typing import Any

import numpy as np

from mccp.io import outputs
from mccp.io.dataset import dataset_of
from mccp.io.outputs.own_files import ensure_replaceable
from mccp.models.evaluation import scored
from mccp.problem.errors import InputError, unknown_choice
from mccp.problem.instance import Instance
from mccp.problem.quantities import Quantities
from mccp.problem.result import Result
from mccp.problem.solution import misfit, quantity_fault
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
    path: str | os.PathLike[str], instance: Instance, plan: Any, *, tiles: str | None = None
) -> None:
    """Write a plan for people: a `Result`, or an assignment from anywhere.

    The path's ending chooses: a report as .xlsx, .html or .pdf, a map as .png or .svg, or the
    tables as .csv, .geojson or .gpkg. A plan that breaks a rule is marked so. `tiles` is the base
    map of a page, or "none". An input, or a workbook that mccp did not write, is never replaced.
    """
    path = Path(path)
    ensure_suffix(path, (*PLAN_SUFFIXES, *PLOT_SUFFIXES))
    files = outputs.files_for(path, instance)
    ensure_replaceable(files, dataset_of(instance).input_files)
    if not isinstance(plan, Result) or plan.instance_hash != instance.fingerprint():
        rows = plan._shown(nearest=True) if isinstance(plan, Result) else np.asarray(plan)
        shares = Quantities(flows=plan.quantities.flows if isinstance(plan, Result) else None)
        if fault := misfit(instance, rows) or quantity_fault(instance, shares):
            raise InputError(f"the plan does not fit this instance: {fault}.")
        plan = scored(instance, rows.astype(np.int64), shares)
    if path.suffix.lower() in PLAN_SUFFIXES:
        outputs.ensure_possible(path, instance)
        save_plan(path, instance, plan, tiles)
        outputs.retire(path, files, dataset_of(instance).input_files)
    else:
        ensure_drawable(path, instance)
        draw_zones(path, instance, plan)

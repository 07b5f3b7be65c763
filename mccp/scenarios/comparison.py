"""`compare`, and what it returns."""

from __future__ import annotations

import contextlib
import os
import tempfile
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING

from mccp.bench.runner import ensure_workers, warm_workers
from mccp.bench.store import Store
from mccp.io.outputs.own_files import ensure_replaceable
from mccp.problem.display import PLAIN_TEXT, facts_table
from mccp.problem.instance import Instance
from mccp.problem.result import Result
from mccp.report.case import Case, NoPlan
from mccp.report.content import Report
from mccp.report.saving import save_comparison
from mccp.scenarios.definition import Study, study_of
from mccp.scenarios.failures import failures_of
from mccp.scenarios.solves import Solves
from mccp.scenarios.solving import Solving

if TYPE_CHECKING:
    import pandas as pd


class Comparison:
    """The plans of several scenarios, from `compare`. A notebook shows their figures.

    Attributes
    ----------
    results, instances : dict
        By name, for the scenarios that have a plan.
    reasons : dict
        By name, why each of the others has none.

    Examples
    --------
    >>> base = {"clients": "data/customers.csv", "capacity": 500, "p": 7}
    >>> found = compare({"max_iterations": 200, "base": base, "scenario": [{"p": 6}]})
    >>> list(found.results), list(found.reasons)
    (['Base'], ['p = 6'])
    """

    def __init__(self, report: Report, study: Study) -> None:
        self._report, self._inputs = report, study.inputs()
        solved = [case for case in report.plans if case.name != study.today]
        self.results: dict[str, Result] = {case.name: case.result for case in solved}
        self.instances: dict[str, Instance] = {case.name: case.instance for case in solved}
        self.reasons = {case.name: case.why for case in report.cases if isinstance(case, NoPlan)}

    def __repr__(self) -> str:
        return f"Comparison({len(self.results)} plans, {len(self.reasons)} scenarios without one)"

    def _repr_html_(self) -> str:
        from mccp.report.comparison_frames import figures_frame

        texts = figures_frame(self._report, as_text=True)
        figures = texts.to_html(classes=PLAIN_TEXT, border=0, index_names=False)
        return figures + (facts_table("Without a plan", self.reasons) if self.reasons else "")

    def figures_frame(self) -> pd.DataFrame:
        """Return a row per figure, and a column per scenario. Shares are fractions."""
        from mccp.report.comparison_frames import figures_frame

        return figures_frame(self._report)

    def clients_frame(self) -> pd.DataFrame:
        """Return a row per client: its columns, and its centre and distance in each scenario."""
        from mccp.report.comparison_frames import clients_frame

        return clients_frame(self._report)

    def failures_frame(self) -> pd.DataFrame:
        """Return a row per centre that fails; empty unless `failures` was asked for."""
        from mccp.report.comparison_frames import failures_frame

        return failures_frame(self._report)

    def save(self, path: str | os.PathLike[str], *, tiles: str | None = None) -> None:
        """Write the report as .xlsx, .html or .pdf, or its figures as .csv."""
        ensure_replaceable([Path(path)], self._inputs)
        save_comparison(Path(path), self._report, tiles)


def compare(
    scenarios: str | os.PathLike[str] | Mapping[str, object],
    *,
    folder: str | os.PathLike[str] | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Callable[[str], object] | None = None,
) -> Comparison:
    """Solve a base and its scenarios, so that they can be reported side by side.

    Parameters
    ----------
    scenarios
        A TOML file, a workbook with a sheet "scenarios", or a dictionary with the keys of such a
        file. In a dictionary, data frames may stand for files.
    folder
        Keeps each solve, so that the same call does only what is missing. By default none is kept.
    workers, scheduler
        The solves at once, by default the cores; or the address of a Dask scheduler.
    progress
        Called with a line of text as each solve ends.

    Returns
    -------
    Comparison

    Raises
    ------
    InputError
        If the file or the base is wrong. A scenario that fails stops no other.

    Examples
    --------
    >>> base = {"clients": "data/customers.csv", "capacity": 500, "p": 8}
    >>> growth = {"name": "Growth", "scale_demand": 1.1}
    >>> compare({"max_iterations": 200, "base": base, "scenario": [growth]}).save("growth.xlsx")
    """
    study = study_of(scenarios)
    with contextlib.ExitStack() as stack:
        place = Path(folder or stack.enter_context(tempfile.TemporaryDirectory()))
        solves = Solves(Store(place), workers, scheduler, progress or (lambda _: None))
        return Comparison(solved_report(study, Solving(study), solves), study)


def solved_report(study: Study, solving: Solving, solves: Solves) -> Report:
    ensure_workers(solves.workers, solves.scheduler)
    with solves.store.locked(), warm_workers():
        cases = solving.cases(solves)
        asking = {each.name: each.request for each in study.scenarios if each.failures}
        plans = (case for case in cases if isinstance(case, Case) and case.name in asking)
        failures = [failures_of(case, asking[case.name], solves) for case in plans]
    return Report(solving.instance, cases, study.name, failures)

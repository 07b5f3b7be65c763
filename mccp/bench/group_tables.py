"""Tables by group: groups down, methods across, and the best in bold."""

from dataclasses import replace

import numpy as np
import pandas as pd

from mccp.bench.markup import Cell, Table
from mccp.bench.standings import per_instance, standings

_FIRST_METHOD = 2  # the column after the group and its number of instances


def quality_by_group(
    runs: pd.DataFrame, methods: list[str], measure: str, name: str, own: bool = False
) -> Table:
    """With `own`, each method's mean is over the instances that it solved."""
    rows, bold, remarks = [], set[Cell](), dict[Cell, str]()
    for row, (group, part) in enumerate(runs.groupby("group", sort=False)):
        standing, count = standings(part), part["instance"].nunique()
        values = per_instance(part, part[measure])
        means = (values if own else values.loc[standing.shared, standing.averaged]).mean()
        means, solved = means.reindex(methods), solved_counts(part).reindex(methods)
        rows.append([group, count if own else len(standing.shared), *means])
        bold |= _lowest(row, means, solved)
        if len(standing.shared) < count and not own:
            remarks[row, 1] = f"of {count}"
        for column, instances in enumerate(solved, _FIRST_METHOD):
            if 0 < instances < count:
                remarks[row, column] = f"({instances:.3g}/{count})"
    solvers = "each method" if own else "the group's methods all"
    note = (
        f"Means over the instances that {solvers} solved. A dash is no solution, and "
        "(1/3) says that a method solved only one of three. Bold is the best of the methods that "
        "solved the most."
    )
    title = f"{name[0].upper()}{name[1:]} by group"
    return replace(_table("quality-by-group", title, rows, methods, note, bold), remarks=remarks)


def seconds_by_group(runs: pd.DataFrame, methods: list[str]) -> Table:
    rows, bold = [], set[Cell]()
    for row, (group, part) in enumerate(runs.groupby("group", sort=False)):
        solved = solved_counts(part).reindex(methods)
        means = per_instance(part, part["seconds"]).mean().reindex(methods).where(solved > 0)
        rows.append([group, part["instance"].nunique(), *means])
        bold |= _lowest(row, means.round(2), solved)
    note = (
        "Means over all runs. A dash is no solution. Bold is the fastest of the methods that "
        "solved the most."
    )
    return _table("seconds-by-group", "Seconds by group", rows, methods, note, bold)


def solved_by_group(runs: pd.DataFrame, methods: list[str]) -> Table:
    rows = []
    for group, part in runs.groupby("group", sort=False):
        solved = (per_instance(part, part["objective"].notna()) > 0).sum()
        rows.append([group, part["instance"].nunique(), *solved.reindex(methods, fill_value=0)])
    note = "Instances on which at least one seed found a solution."
    return _table("solved-by-group", "Solved instances by group", rows, methods, note, set())


def solved_counts(runs: pd.DataFrame) -> pd.Series:
    """By method. An instance counts by the share of its seeds with a solution."""
    return per_instance(runs, runs["objective"].notna()).sum()


def _lowest(row: int, values: pd.Series, solved: pd.Series) -> set[Cell]:
    eligible = values.where(solved == solved.max())
    best = np.isclose(eligible, eligible.min(), rtol=1e-9, atol=1e-7)
    return {(row, _FIRST_METHOD + int(column)) for column in np.flatnonzero(best)}


def _table(
    slug: str, title: str, rows: list[list[object]], methods: list[str], note: str, bold: set[Cell]
) -> Table:
    frame = pd.DataFrame(rows, columns=["group", "instances", *methods])
    return Table(slug, title, frame, 1, note, frozenset(bold), decimals=[2] * frame.shape[1])

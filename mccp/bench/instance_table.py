"""The table that papers print: instances down the side, and some figures under each method."""

from collections.abc import Sequence
from typing import NamedTuple

import pandas as pd

from mccp.bench.markup import Cell, Table
from mccp.bench.standings import AIMS, per_instance
from mccp.problem.errors import InputError, unknown_choice

_SMALL_COST, _FINE_DECIMALS = 10, 4  # costs below this get so many decimals


class Column(NamedTuple):
    header: str
    source: str  # a column of the runs
    over_seeds: str = "mean"
    decimals: int | None = None  # by default as for a cost
    has_bold: bool = False


OF_INSTANCE = {
    "clients": Column("n", "clients", "first", 0),
    "p": Column("p", "p", "first", 0),
    "best_known": Column("best known", "best_known", "first"),
    "lower_bound": Column("bound", "lower_bound", "first"),
}
OF_METHOD = {
    "goal": Column("goal", "goal_value"),
    "best": Column("best", "objective", "best", has_bold=True),
    "mean": Column("mean", "objective", has_bold=True),
    "worst": Column("worst", "objective", "max", has_bold=True),
    "spread": Column("s.d.", "objective", "std"),
    "lbd": Column("LBD %", "lbd", decimals=2, has_bold=True),
    "gap": Column("gap %", "gap_percent", decimals=2, has_bold=True),
    "above_best_known": Column("dev. %", "gap_to_best_known", decimals=2, has_bold=True),
    "seconds": Column("seconds", "seconds", decimals=2),
    "time_to_best": Column("to best", "time_to_best", decimals=2),
    "solved": Column("solved", "objective", "count", 0),
}
_USUAL = "best", "mean", "seconds"
_NOTE = (
    "Over the seeds with a solution; (2/3) says that two of three have one, and a dash none. Times "
    "and percentages are means. Bold is the best in its row, among the methods that are level in "
    "any goal and, for a mean, solved the most seeds."
)


def ensure_columns(names: Sequence[str]) -> None:
    for name in (each for each in names if each not in OF_INSTANCE | OF_METHOD):
        raise InputError(unknown_choice("column", name, [*OF_METHOD, *OF_INSTANCE]))


def instance_table(
    runs: pd.DataFrame, methods: Sequence[str], columns: Sequence[str] | None = None
) -> Table:
    if columns is None:
        columns = ["goal", *_USUAL] if runs["goal"].notna().any() else _USUAL
    ensure_columns(columns := list(dict.fromkeys(columns)))
    runs = runs[runs["method"].isin(methods)].assign(gap_percent=100 * runs["gap"])
    methods = [name for name in methods if (runs["method"] == name).any()]
    instances, digits = runs["instance"].unique(), _cost_decimals(runs["objective"])
    parts, spans, decimals = {"instance": pd.Series(instances, instances)}, [""], [0]
    leading = runs.sort_values([*AIMS, "objective"]).groupby("instance")
    for column in (OF_INSTANCE[name] for name in columns if name in OF_INSTANCE):
        parts[column.header] = leading[column.source].first().reindex(instances)
        spans.append("")
        decimals.append(digits if column.decimals is None else column.decimals)
    own = [OF_METHOD[name] for name in columns if name in OF_METHOD]
    figures = {column: _figures(runs, column, digits) for column in own}
    seeds = runs.groupby(["instance", "method"])["objective"].agg(["count", "size"])
    partly = seeds[(seeds["count"] > 0) & (seeds["count"] < seeds["size"])]
    bold, remarks, row_of = set[Cell](), dict[Cell, str](), pd.Index(instances).get_loc
    for method in methods:
        for instance, (count, size) in partly[partly.index.isin([method], level=1)].iterrows():
            remarks |= {(row_of(instance[0]), len(parts)): f"({count}/{size})"} if own else {}
        for column, (values, is_best, places) in figures.items():
            bold |= {(row_of(name), len(parts)) for name in instances[is_best[method].to_numpy()]}
            parts[f"{method} {column.header}"] = values[method]
            spans.append(method)
            decimals.append(places)
    frame = pd.DataFrame(parts).reset_index(drop=True)
    return Table(
        "instances", "Instance by instance", frame, 1, _NOTE, frozenset(bold), remarks, decimals,
        spans,
    )  # fmt: skip


def _cost_decimals(costs: pd.Series) -> int:
    return _FINE_DECIMALS if costs.abs().min() < _SMALL_COST else 2


def _figures(
    runs: pd.DataFrame, column: Column, digits: int
) -> tuple[pd.DataFrame, pd.DataFrame, int]:
    """Return the values as instances x methods, those that are the best, and their decimals."""
    keys, solved = ["instance", "method"], runs["objective"].notna()
    if column.over_seeds == "best":
        best = runs.sort_values([*AIMS, "objective"]).groupby(keys).head(1)
        runs = runs[runs.index.isin(best.index)]
        values = per_instance(runs, runs[column.source])
        is_eligible = values.notna()
    else:
        over_seeds = runs.groupby(keys)[column.source].transform(column.over_seeds)
        values, share = per_instance(runs, over_seeds), per_instance(runs, solved)
        is_eligible = share.eq(share.max(axis=1), axis=0)
    for aim in AIMS:
        level = per_instance(runs, runs[aim]).where(is_eligible).round(9)
        is_eligible &= level.eq(level.min(axis=1), axis=0)
    decimals = digits if column.decimals is None else column.decimals
    shown = values.where(is_eligible).round(decimals)
    return values, shown.eq(shown.min(axis=1), axis=0) & column.has_bold, decimals

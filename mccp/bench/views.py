"""A config's views: tables and figures of chosen methods and groups."""

import re
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.ticker import MaxNLocator

from mccp.bench import charts, group_tables
from mccp.bench.charts import Chart, Looks
from mccp.bench.figures import Picture
from mccp.bench.instance_table import instance_table
from mccp.bench.markup import Table

_SPREAD = 0.35  # of the space between two groups: methods stand side by side, so ties stay visible


class Section(NamedTuple):
    name: str
    tables: list[Table]
    pictures: list[Picture]


def section(
    number: int, view: Mapping[str, Any], runs: pd.DataFrame, measure: str, name: str, looks: Looks
) -> Section:
    runs = runs[runs["method"].isin(view["methods"]) & runs["group"].isin(view["groups"])]
    found = Section(view["name"], [], [])
    if runs.empty:
        return found
    methods = [method for method in view["methods"] if (runs["method"] == method).any()]
    runs = runs.iloc[np.argsort(runs["group"].map(view["groups"].index), kind="stable")]
    stem = "-".join(["view", str(number), *re.findall("[a-z0-9]+", view["name"].lower())])[:60]
    own = view["means"] == "own"
    for kind, label, table in (
        ("quality", name, group_tables.quality_by_group(runs, methods, measure, name, own)),
        ("seconds", "seconds", group_tables.seconds_by_group(runs, methods)),
        ("solved", "solved instances", group_tables.solved_by_group(runs, methods)),
    ):
        found.tables.append(replace(table, slug=f"{stem}-{kind}"))
        draw = partial(_by_group, looks, table, label, view["log"] and kind != "solved")
        found.pictures.append(Picture(f"{stem}-{kind}", table.title, draw, ""))
    table = instance_table(runs, methods, view.get("columns"))
    found.tables.append(replace(table, slug=f"{stem}-instances"))
    return found


def _by_group(looks: Looks, table: Table, label: str, is_log: bool) -> Chart:
    methods = table.header[2:][: charts.MOST_METHODS]
    values = table.frame.iloc[:, 2 : 2 + len(methods)]
    figure, (axes,) = looks.new_chart(methods)
    ticks = np.arange(len(values))
    for k, method in enumerate(methods):
        shift = _SPREAD * ((k + 0.5) / len(methods) - 0.5)
        axes.plot(ticks + shift, values.iloc[:, k].astype(float), **looks.style(method))
    groups = list(map(looks.label, table.frame.iloc[:, 0]))
    axes.set_xticks(ticks, groups, rotation=45, ha="right", fontsize=8)
    if is_log:
        charts.log_from_zero(axes, pd.Series(values.to_numpy(float).ravel()), "y")
    elif all(map(pd.api.types.is_integer_dtype, values.dtypes)):
        axes.yaxis.set_major_locator(MaxNLocator(integer=True))
        axes.set_ylim(bottom=-0.1)
    axes.set_ylabel(label)
    return charts.add_legend(figure)

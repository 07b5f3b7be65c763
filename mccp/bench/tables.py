"""The report's tables by method, by group and by instance. Each lists the best method first."""

import pandas as pd

from mccp.bench.markup import Table
from mccp.bench.results import own_figures
from mccp.bench.standings import Standings, per_instance, standings

_GOAL = {"goal_value": "goal value", "goal_bound": "goal bound"}
_MEANS = {
    **_GOAL,
    "lbd": "LBD %",
    "lbd_best_bound": "above best bound %",
    "gap_to_best_known": "above best known %",
    "gap_to_best_found": "above best found %",
    "seconds": "seconds",
    "time_to_best": "time to best",
    "arcs_removed": "arcs removed %",
}
_BOUNDS = {
    "instance": "instance",
    "bound_kind": "best bound from",
    "lbd_kind": "LBD against",
    "clients": "clients",
    "p": "p",
    "goal": "goal",
    "goal_bound": "goal bound",
    "equation_39": "eq. 3.9",
    "lower_bound": "best bound",
    "best_found": "best found",
    "best_known": "best known",
    "doubtful_best_known": "doubtful value",
}


def by_method(runs: pd.DataFrame, overall: Standings, measure: str) -> Table:
    note = (
        "Best first, by mean rank over all instances; no solution ranks last. A win is an instance "
        "where a method alone is best, and a tie one where it shares first place."
    )
    frame = _without_idle_columns(_summary(runs, overall, measure), runs, measure)
    return Table("by-method", "By method", frame.reset_index(), 1, note)


def by_group(runs: pd.DataFrame, overall: Standings, measure: str) -> Table:
    parts = {
        group: _summary(part, standings(part), measure).filter(overall.methods, axis=0)
        for group, part in runs.groupby("group", sort=False)
    }
    frame = _without_idle_columns(pd.concat(parts, names=["group", "method"]), runs, measure)
    note = "Each group has its own ranks, and its own shared instances for the means."
    return Table("by-group", "By group and method", frame.reset_index(), 2, note)


def _summary(runs: pd.DataFrame, standing: Standings, measure: str) -> pd.DataFrame:
    """Means over seeds first, so that each instance weighs the same."""
    by_run = standing.comparable(runs).groupby(["method", "instance"], sort=False)
    means = by_run[list(_MEANS)].mean().rename(columns=_MEANS)
    beside = list(_MEANS).index(measure) + 1
    means.insert(beside, "best seed %", by_run[measure].min())
    means.insert(beside + 1, "seed spread %", by_run[measure].std())
    table, grouped = standing.summary().rename_axis("method"), runs.groupby("method")
    table["runs"], table["solved"] = grouped.size(), grouped["objective"].count()
    table["proven"] = (runs["status"] == "optimal").groupby(runs["method"]).sum()
    table["means over"] = len(standing.shared) * table.index.isin(standing.averaged)
    table = table.join(means.groupby("method").mean())
    table["primal integral"] = per_instance(runs, runs["primal_integral"]).mean()
    table["peak MB"] = grouped["peak_memory_mb"].max()
    table["help"] = grouped["help"].agg(_distinct)
    return table


def _distinct(texts: pd.Series) -> str:
    return "; ".join(dict.fromkeys(texts.dropna()))


def _without_idle_columns(table: pd.DataFrame, runs: pd.DataFrame, measure: str) -> pd.DataFrame:
    """Drop what no run has, and what would repeat another column."""
    idle = {name for column, name in _MEANS.items() if runs[column].isna().all()}
    if not runs.dropna(subset=measure).duplicated(["instance", "method"]).any():
        idle |= {"best seed %", "seed spread %"}
    if runs["help"].isna().all():
        idle.add("help")
    if measure == "lbd":
        idle.add("above best found %")
    if runs["lbd"].equals(runs["lbd_best_bound"]):
        idle.add("above best bound %")
    return table.drop(columns=list(idle))


def by_instance(runs: pd.DataFrame) -> Table:
    grouped = runs.groupby(["instance", "method"], sort=False)
    frame = grouped["objective"].agg(solved="count", best="min", mean="mean", spread="std")
    frame["worst"] = grouped["objective"].max().where(frame["solved"] > 1)
    frame[["LBD %", "above best known %", "seconds"]] = grouped[
        ["lbd", "gap_to_best_known", "seconds"]
    ].mean()
    for place, (column, name) in enumerate(_GOAL.items(), 1):
        frame.insert(place, name, grouped[column].mean())
    if runs["help"].notna().any():
        frame["help"] = grouped["help"].agg(_distinct)
    note = "Objectives over the seeds with a solution; the spread is their standard deviation."
    frame = frame.dropna(axis=1, how="all").reset_index()
    return Table("by-instance", "By instance", frame, 2, note)


def diagnostics(runs: pd.DataFrame) -> Table:
    runs = runs[runs["recall"].notna()]
    has_optimum = ~runs["is_model_infeasible"].astype(bool)
    columns = {
        "arcs kept %": 100 - runs["arcs_removed"],
        "sites forced %": 100 * runs["sites_forced"] / runs["p"],
        "recall %": 100 * runs["recall"],
        "least loss %": 100 * runs["loss_least"].where(has_optimum),
        "most loss %": 100 * runs["loss_most"].where(has_optimum),
        **{f"{step} s": runs[f"{step}_seconds"] for step in ("reduce", "build", "solve")},
    }
    keys = [runs["group"], runs["method"]]
    frame = pd.DataFrame(columns).groupby(keys, sort=False).mean()
    frame.insert(3, "infeasible", (~has_optimum).groupby(keys).sum())
    note = (
        "Means over a group. Forced sites are a share of p. Recall is the share of the arcs of "
        "auto's plan that survive. The reduced optimum is above the true one by between the least "
        "and the most loss; where the two meet, both optima are proven."
    )
    return Table("diagnostics", "What each reduction loses", frame.reset_index(), 2, note)


def figures_of_methods(runs: pd.DataFrame) -> Table:
    numbers = own_figures(runs).select_dtypes(["number", "bool"]).dropna(how="all")
    frame = numbers.groupby([runs["group"], runs["method"]], sort=False).mean().reset_index()
    note = "Means over a group, of the numbers that a method has returned beside its plan."
    return Table("own-figures", "The methods' own figures", frame, 2, note)


def bounds(runs: pd.DataFrame) -> Table:
    frame = (
        runs[~runs["is_behind"]]
        .drop_duplicates(["instance", "p"])[list(_BOUNDS)]
        .rename(columns=_BOUNDS)
    )
    frame = frame.drop(columns=[name for name in frame.columns[3:] if frame[name].isna().all()])
    note = (
        "All methods on an instance are measured against these. LBD is against equation 3.9 "
        "(nearest_site) where that is positive, else against the best bound. Equation 3.9 ignores "
        "p, so even an optimal solution can be far above it."
    )
    return Table("bounds", "Bounds", frame, 3, note)


def unsolved(runs: pd.DataFrame) -> Table:
    ended = runs[runs["objective"].isna() & (runs["outcome"] == "ok")]
    counts = ended.groupby(["instance", "method", "reason"], sort=False).size()
    return Table("unsolved", "Runs without a solution", counts.reset_index(name="runs"), 3)


def failures(runs: pd.DataFrame) -> Table:
    shown = ["instance", "method", "outcome", "error", "key", "seed"]
    frame = runs.loc[runs["outcome"] != "ok", shown]
    return Table("failures", "Failed runs", frame, 5, "The log of each is in runs/KEY.json.")


def setup(runs: pd.DataFrame) -> Table:
    """What a reader needs to repeat the experiment. Runs that differ give several values."""

    def values(column: str, unit: str = "") -> str | None:
        found = sorted(set(runs[column].dropna()))
        words = (f"{value:g}" if isinstance(value, float) else str(value) for value in found)
        return (
            ("; " if column in ("machine", "versions") else ", ").join(words) + unit
            if found
            else None
        )

    days = runs["finished"].dropna().str[:10]
    rows = {
        "machine": values("machine") or "not recorded",
        "versions": values("versions"),
        "mccp's code": values("mccp_code") or "not recorded",
        "solver": values("solver") or "none",
        "time limit": values("time_limit", " s"),
        "iteration limit": values("max_iterations"),
        "memory limit": values("memory_limit_gb", " GB"),
        "threads of a run": values("threads"),
        "runs at once": values("workers"),
        "seeds": values("seed"),
        "run on": " to ".join(sorted({days.min(), days.max()})) if len(days) else None,
    }
    frame = pd.DataFrame(rows.items(), columns=["setting", "value"]).dropna()
    return Table("setup", "Machine, versions and limits", frame, 2)

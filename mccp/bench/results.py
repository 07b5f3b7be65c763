"""The stored runs as one data frame, each measured against its instance's common bounds."""

import itertools
import re
from importlib import resources
from typing import Any

import numpy as np
import pandas as pd

from mccp.bench.planning import Entry, Plan
from mccp.bench.provenance import reading_of
from mccp.bench.standings import AIMS, TIE
from mccp.bench.store import Store, why_unsolved
from mccp.io.migrations import unrecorded_help
from mccp.methods.entry.registry import OWN_SEARCHES
from mccp.problem import aims
from mccp.problem.arrays import Floats
from mccp.problem.parts.goals import FEWEST_CENTRES, MOST_CENTRES
from mccp.problem.plugins import is_plugin
from mccp.reductions.diagnostics import loss_interval

_FROM_RESULT = (
    "problem",
    "p",
    "status",
    "objective",
    "seconds",
    "lower_bound",
    "bound_kind",
    "lbd_bound",
    "lbd_kind",
    "solver",
    "goal",
    "goal_value",
    "goal_bound",
)
_FROM_DETAILS = (
    "arcs_total",
    "arcs_kept",
    "arcs_fixed",
    "build_seconds",
    "solve_seconds",
    "reduce_seconds",
    "sites_forced",
    "recall",
    "model_bound",
)
_FROM_TASK = ("time_limit", "max_iterations", "threads", "memory_limit_gb")
_FROM_RECORD = ("outcome", "error", "peak_memory_mb", "machine", "workers", "finished", "mccp_code")
COLUMNS = (
    "instance", "group", "method", "seed", "status", "objective", "lower_bound", "gap", "lbd",
    "seconds", "outcome", "problem", "clients", "p", "bound_kind", "lbd_kind", "lbd_best_bound",
    "own_gap", "best_known", "gap_to_best_known", "doubtful_best_known", "time_to_best",
    "start_objective", "arcs_removed", "build_seconds", "solve_seconds", "peak_memory_mb", "error",
    "key", "reason", "primal_integral", "reduce_seconds", "sites_forced", "recall", "loss_least",
    "loss_most", "goal", "goal_value", "goal_bound", "help", "notes", "mccp_code", "reading",
)  # fmt: skip
_LARGER_IS_BETTER = [name for name, aim in aims.AIMS.items() if aim.is_maximised]
_ANY_P = 0  # where the cheapest number opens; so too in best_known.csv
_NUMBERS = (
    "given_p", "goal_value", "goal_bound", *AIMS,
    "p", "clients", "objective", "seconds", "lower_bound", "lbd_bound", "own_gap", "time_to_best",
    "start_objective", "peak_memory_mb", "workers", *_FROM_DETAILS, *_FROM_TASK,
)  # fmt: skip


def _row(record: dict[str, Any] | None) -> dict[str, Any]:
    record = record or {"outcome": "missing"}
    result = record.get("result") or {}
    details, trace = result.get("details") or {}, result.get("trace") or []
    versions = result.get("versions") or record.get("versions") or {}
    return {
        **{name: result.get(name) for name in _FROM_RESULT},
        **{name: details.get(name) for name in _FROM_DETAILS},
        **{name: record.get(name) for name in _FROM_RECORD},
        **{name: record.get("task", {}).get(name) for name in _FROM_TASK},
        "reason": why_unsolved(record),
        "versions": ", ".join(map(" ".join, versions.items())) or None,
        "status": result.get("status", "unknown"),
        "seconds": result.get("seconds", record.get("wall_seconds")),
        "clients": (record.get("size") or {}).get("clients"),
        "is_model_infeasible": details.get("model_status") == "infeasible",
        "own_gap": result.get("gap"),
        "time_to_best": trace[-1][0] if trace else None,
        "start_objective": (details.get("start") or {}).get("objective"),
        "trace": trace,
        "given_p": _ANY_P if details.get("p_by_cost") else result.get("p"),
        **dict(zip(AIMS, _aims(result, details), strict=True)),
        "help": _help(record, result, details),
        "notes": " | ".join([*result.get("notes", ()), *result.get("warnings", ())]) or None,
        "reading": reading_of(record),
        "figures": details.get("figures") or {},
    }


def _aims(result: dict[str, Any], details: dict[str, Any]) -> tuple[float, float]:
    """The number of centres is an aim where the runs choose it, unless they do so by its cost."""
    if result.get("objective") is None:
        return np.nan, np.nan
    goal, value = result.get("goal"), result.get("goal_value") or 0.0
    if goal == FEWEST_CENTRES:
        return value, details.get("unserved_demand", 0.0)
    centres = 0 if details.get("p_by_cost") or goal == MOST_CENTRES else result["p"]
    return -value if goal in _LARGER_IS_BETTER else value, centres


def _help(record: dict[str, Any], result: dict[str, Any], details: dict[str, Any]) -> str | None:
    """What a run owes to a search other than the named method's."""
    method, start = result.get("method", ""), details.get("start") or {}
    if "help" in details or result.get("objective") is None or method in OWN_SEARCHES:
        return details.get("help")
    if unrecorded := unrecorded_help(record):
        return unrecorded
    is_the_start = start.get("objective") == result["objective"] and not is_plugin(method)
    return "the plan is its start" if is_the_start else None


def _goal_measures(runs: pd.DataFrame, evidence: pd.DataFrame) -> tuple[pd.Series, pd.Series]:
    """Give each run the goal's best bound. Return who is behind in an aim, and by what percent."""
    sign = np.where(evidence["goal"].isin(_LARGER_IS_BETTER), -1, 1)
    strongest = (sign * evidence["goal_bound"]).groupby(evidence["instance"]).max()
    runs["goal_bound"] = runs["instance"].map(strongest).abs()
    is_behind, percent = pd.Series(False, runs.index), pd.Series(np.nan, runs.index)
    for aim in AIMS:
        best = runs[aim].mask(is_behind).groupby(runs["instance"]).transform("min")
        lags = ~is_behind & (runs[aim] - best > TIE * best.abs())
        scale = best.abs().where(best != 0, runs[aim].abs())
        percent = percent.mask(lags, 100 * (runs[aim] - best) / scale)
        is_behind |= lags
    return is_behind, percent


def _frame(rows: list[dict[str, Any]]) -> pd.DataFrame:
    return pd.DataFrame(rows).astype(dict.fromkeys(_NUMBERS, float))


def best_known() -> pd.DataFrame:
    with resources.files("mccp.data").joinpath("best_known.csv").open(encoding="utf-8") as file:
        return pd.read_csv(file)


def in_natural_order(entries: list[Entry]) -> list[Entry]:
    """Put TA25 before TA100 in each group that is sorted by letters, as a glob's files are."""
    ordered = []
    for _, same in itertools.groupby(entries, lambda entry: entry.group):
        group = list(same)
        names = [entry.instance for entry in group]
        ordered += sorted(group, key=_by_numbers) if names == sorted(names) else group
    return ordered


def _by_numbers(entry: Entry) -> list[Any]:
    parts = re.split(r"([0-9]+)", entry.instance)
    return [int(part) if place % 2 else part for place, part in enumerate(parts)]


def load_results(store: Store, plan: Plan) -> pd.DataFrame:
    entries = in_natural_order(plan.entries)
    runs = _frame([entry._asdict() | _row(store.load(entry.key)) for entry in entries])
    extra = [{"instance": name} | _row(store.load(key)) for name, key in plan.bounds.items()]
    evidence = pd.concat([_frame(extra), runs], ignore_index=True) if extra else runs.copy()
    by_instance = evidence.groupby("instance")
    for name in ("problem", "clients", "p", "given_p", "goal"):
        runs[name] = runs[name].where(
            runs[name].notna(), runs["instance"].map(by_instance[name].first())
        )
    is_behind, behind_by = _goal_measures(runs, evidence)
    leading_costs = runs["objective"].mask(is_behind)
    runs["best_found"] = leading_costs.groupby(runs["instance"]).transform("min")
    # A bound holds only for its own p, and for plans that are as good in the aims.
    same = ["instance", "given_p", "level"]
    for frame in runs, evidence:
        first, second = (frame[aim].map("{:.9g}".format).astype(str) for aim in AIMS)
        frame["level"] = first.str.cat(second, sep=" ").where(frame["goal"].notna(), "")
    strongest = evidence.dropna(subset="lower_bound").sort_values(
        "lower_bound", ascending=False, kind="stable"
    )
    strongest = strongest.drop_duplicates(same)[[*same, "lower_bound", "bound_kind"]]
    nearest = evidence[(evidence["lbd_kind"] == "nearest_site") & (evidence["lbd_bound"] > 0)]
    runs = runs.drop(columns=["lower_bound", "bound_kind", "lbd_bound"]).merge(
        strongest, "left", same
    )
    runs["equation_39"] = (
        runs["instance"].map(nearest.groupby("instance")["lbd_bound"].first()).astype(float)
    )

    objective, bound = runs["objective"], runs["lower_bound"]
    runs["gap"] = (
        (objective - bound) / objective.abs().replace(0, np.nan).fillna(bound.abs()).replace(0, 1)
    ).clip(lower=0)
    bound = bound.where(bound >= 0)  # LBD is defined for no negative bound, as a variant may have
    runs["lbd_best_bound"] = _percent_above(objective, bound).clip(lower=0)
    runs["lbd"] = _percent_above(objective, runs["equation_39"].fillna(bound)).clip(lower=0)
    runs["lbd_kind"] = (
        runs["bound_kind"].astype(object).where(runs["equation_39"].isna(), "nearest_site")
    )
    runs["gap_to_best_found"] = _percent_above(leading_costs, runs["best_found"]).fillna(behind_by)
    # A low cost is no merit in a run that is behind in an aim.
    runs.loc[is_behind, ["lbd", "lbd_best_bound"]] = np.nan
    runs["trace"] = [
        [] if lags else trace for trace, lags in zip(runs["trace"], is_behind, strict=True)
    ]
    runs["is_behind"] = is_behind
    runs["arcs_removed"] = 100 * (1 - runs["arcs_kept"] / runs["arcs_total"])
    known = {(r.instance, r.problem, r.p): (r.value, r.doubtful) for r in best_known().itertuples()}
    values = [
        known.get(key, (np.nan, np.nan))
        for key in zip(runs["name"], runs["problem"], runs["given_p"], strict=True)
    ]
    runs[["best_known", "doubtful_best_known"]] = np.array(values, dtype=float)
    own = runs["instance"].map(dict(plan.reference_values)).astype(float)
    runs["best_known"] = own.fillna(runs["best_known"])
    runs["doubtful_best_known"] = runs["doubtful_best_known"].where(own.isna())
    runs["gap_to_best_known"] = _percent_above(objective, runs["best_known"]).mask(is_behind)
    runs["primal_integral"] = _primal_integrals(runs)
    references = _frame(extra).set_index("instance")["objective"] if extra else {}
    runs["loss_least"], runs["loss_most"] = _losses(runs, runs["instance"].map(references))
    return runs


def own_figures(runs: pd.DataFrame) -> pd.DataFrame:
    """Give a column for each figure that a user's method has returned."""
    frame = pd.DataFrame(list(runs["figures"]), index=runs.index)
    return frame.rename(columns=lambda name: f"own {name}" if name in COLUMNS else name)


def primal_gaps(trace: Any, best: float) -> tuple[Floats, Floats]:
    """A run's moments, and Berthold's gap before the first and after each. No solution counts 1."""
    moments, objectives = np.reshape(trace, (-1, 2)).T
    gaps = np.abs(objectives - best) / np.maximum(np.abs(objectives), abs(best)).clip(1e-300)
    return moments, np.append(1, gaps.clip(max=1))


def _primal_integrals(runs: pd.DataFrame) -> list[float]:
    """In seconds, until the longest run on the instance has ended."""
    ends, integrals = runs.groupby("instance")["seconds"].transform("max"), []
    for trace, best, end in zip(runs["trace"], runs["best_found"], ends, strict=True):
        moments, gaps = primal_gaps(trace, best)
        integrals.append(float(gaps @ np.diff(np.r_[0, moments, end])))
    return integrals


def _losses(runs: pd.DataFrame, reference: pd.Series) -> tuple[pd.Series, ...]:
    """Of the diagnosed runs. A reduced problem that has all of the reference plan can cost that."""
    reference = reference.astype(float)
    objective = np.fmin(runs["objective"], reference.where(runs["recall"] == 1))
    whole = runs["lower_bound"], np.fmin(runs["best_found"], reference)
    return tuple(
        pd.Series(loss, runs.index)
        .mask(runs["is_model_infeasible"], np.inf)
        .where(runs["recall"].notna())
        for loss in loss_interval((runs["model_bound"], objective), whole)
    )


def _percent_above(value: pd.Series, reference: pd.Series) -> pd.Series:
    return (100 * (value - reference) / reference.abs().where(reference != 0)).mask(
        value == reference, 0.0
    )


def comparison_measure(runs: pd.DataFrame) -> tuple[str, str]:
    """The column by which methods are compared, and its name: LBD wherever every run has one."""
    if runs["lbd"].notna().sum() == runs["objective"].notna().sum():
        return "lbd", "LBD (%)"
    return "gap_to_best_found", "gap to the best found (%)"

"""What an experiment found, and how its numbers are to be read, in sentences."""

from collections.abc import Iterator

import pandas as pd

from mccp.bench.provenance import code_hash
from mccp.bench.standings import Standings
from mccp.bench.statistics import FRIEDMAN, SIGNIFICANCE, Comparison
from mccp.problem.mentions import mention
from mccp.problem.wording import listed


def finding(standing: Standings, comparison: Comparison) -> str:
    summary, count = standing.summary(), len(standing.ranks)
    instances = f"{count} instance{'s' if count != 1 else ''}"
    if not standing.solved.any(axis=None):
        return f"No method found a solution, on {instances}."
    first, *others = standing.methods
    if not others:
        return f"{first} solved {(standing.solved[first] > 0).sum()} of {instances}."
    rank = summary["mean rank"].round(9)
    leaders = list(rank.index[rank == rank[first]])
    if len(leaders) > 1:
        lead = f"{_listed(leaders)} share first place of {len(rank)} methods on {instances}."
    else:
        wins, ties = summary.loc[first, "wins"], summary.loc[first, "ties"]
        lead = (
            f"{first} ranks first of {len(rank)} methods: of {instances} it wins {wins} and ties "
            f"{ties}. Its mean rank is {rank[first]:.2f}, and {others[0]} follows with "
            f"{rank[others[0]]:.2f}."
        )
    return " ".join([lead, *_significance(first, comparison)])


def _significance(first: str, comparison: Comparison) -> list[str]:
    sentences, pairs = [], comparison.pairs
    tests = comparison.overall.set_index("test")["p-value"] if len(comparison.overall) else {}
    if pd.notna(p_value := tests.get(FRIEDMAN, float("nan"))):
        verdict = "differ" if p_value < SIGNIFICANCE else "are not shown to differ"
        sentences.append(f"The methods {verdict} (Friedman, p = {p_value:.2g}).")
    if comparison.too_few:
        sentences.append(comparison.too_few)
    elif "Holm p-value" in pairs:
        own = pairs[pairs["method"] == first]
        ahead = own["better on"] > own["worse on"]
        beaten = list(own.loc[ahead & (own["Holm p-value"] < SIGNIFICANCE), "minus"])
        whom = "every other method" if len(beaten) == len(own) else _listed(beaten)
        test = f"Wilcoxon's test with Holm's correction, at {SIGNIFICANCE:.0%}"
        sentences.append(
            f"By {test}, {first} is ahead of {whom}."
            if beaten
            else f"No single lead of {first} is significant by {test}."
        )
    return sentences


def reading_notes(runs: pd.DataFrame, compared: pd.DataFrame, standing: Standings) -> list[str]:
    """Caveats for the report. `runs` are all that were planned, and `compared` those ranked."""
    done, count = runs[runs["outcome"] != "missing"], len(standing.ranks)
    notes = []
    if without := [name for name in standing.methods if name not in standing.averaged]:
        notes.append(f"Too few instances were solved for any mean of {_listed(without)}.")
    if standing.shared and standing.solved.min(axis=None) < 1:
        notes.append(
            f"Means are over the {len(standing.shared)} of {count} instances that the "
            f"{'other ' if without else ''}methods all solved."
        )
    kinds = ", ".join(sorted(set(done["lbd_kind"].dropna())))
    notes.append(
        f"LBD is measured against one bound per instance ({kinds})."
        if kinds
        else "No instance has a bound, so there is no LBD."
    )
    if done["goal"].notna().any():
        notes.append("Methods are ranked by the goal first, and then by the cost.")
    if done["is_behind"].any():
        notes.append(
            "For a run that is behind in the goal, the gap to the best found is in the goal."
        )
    notes += _provenance_notes(done)
    if len(done) < len(runs):
        notes.append(f"{len(runs) - len(done)} of {len(runs)} runs are not done yet.")
    if len(compared) < len(done):
        notes.append("Instances that still wait for a run are not compared.")
    if failed := done.loc[done["outcome"] != "ok", "outcome"].value_counts().to_dict():
        counts = ", ".join(f"{number} {outcome}" for outcome, number in failed.items())
        notes.append(f"Failed runs: {counts}. {mention('retry_failed', True)} does them again.")
    return notes


def _provenance_notes(done: pd.DataFrame) -> Iterator[str]:
    codes = done["mccp_code"].fillna("not recorded").value_counts()
    if len(codes) > 1:
        counts = ", ".join(f"{count} of {code}" for code, count in codes.items())
        yield (
            f"THE RUNS MIX DIFFERENT CODE of mccp: {counts}. {mention('redo', True)} makes them "
            "alike."
        )
    elif codes.index[0] != code_hash():
        yield (
            f"The runs were made by other code of mccp than this report; {mention('redo', True)} "
            "runs them anew."
        )
    readings = done.groupby("instance")["reading"].nunique()
    if mixed := list(readings.index[readings > 1]):
        yield (
            f"THE RUNS MIX DIFFERENT READINGS of {_listed(mixed)}. {mention('redo', True)} makes "
            "them alike."
        )
    if noted := list(done.loc[done["notes"].notna(), "instance"].unique()):
        first = done["notes"].dropna().iloc[0].partition(" | ")[0]
        yield f"results.csv has notes on {listed(noted)}, such as: {first}"


def _listed(names: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))

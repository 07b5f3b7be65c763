"""Compare a run of guard.toml with the kept one: `python experiments/guard.py runs/guard`.

A file fails if its mean objective or its certified gap is above the kept one by more than the
spread of the seeds. Under the goal of coverage, the served demand stands for the objective.
Exits with 1 if any file fails. A second folder takes the place of the kept figures, for versions
that were run on the same machine.
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd

KEPT = Path(__file__).parent / "results" / "guard.csv"
# Kept objectives are rounded, so equal runs can differ by this share.
ROUNDING = 1e-7
# A bound's steps are timed, so even equal plans have gaps that differ by this share.
GAP_NOISE = 0.1


def summary(path: Path) -> pd.DataFrame:
    runs = pd.read_csv(path / "results.csv" if path.is_dir() else path)
    covers = runs["goal"] == "coverage"
    runs["value"] = runs["objective"].mask(covers, -runs["goal_value"]).fillna(float("inf"))
    gap = runs["own_gap"].mask(covers, 1 - runs["goal_value"] / runs["goal_bound"])
    runs["gap"] = 100 * gap.fillna(1)
    by_file = runs.groupby(["group", "instance"], sort=False)[["value", "gap"]]
    return by_file.mean().join((by_file.max() - by_file.min()).add_suffix(" spread"))


def compare(new: pd.DataFrame, kept: pd.DataFrame) -> pd.DataFrame:
    new = new.reindex(kept.index)
    widest = new.combine(kept, np.maximum)
    change = (new["value"] - kept["value"]) / kept["value"].abs()
    spread = widest["value spread"] / kept["value"].abs()
    holds = (change <= spread + ROUNDING) & (new["value"] < float("inf"))
    gap_holds = new["gap"] <= (1 + GAP_NOISE) * kept["gap"] + widest["gap spread"] + ROUNDING
    return pd.DataFrame(
        {
            "kept": kept["value"].abs(),
            "now": new["value"].abs(),
            "change %": 100 * change,
            "spread %": 100 * spread,
            "kept gap %": kept["gap"],
            "gap %": new["gap"],
            "verdict": np.select([~holds, ~gap_holds], ["WORSE", "WIDER GAP"], "ok"),
        }
    )


if __name__ == "__main__":
    now, before = (*map(Path, sys.argv[1:]), KEPT)[:2]
    table = compare(summary(now), summary(before))
    print(table.to_string(float_format="{:.3f}".format))
    sys.exit(int((table["verdict"] != "ok").any()))

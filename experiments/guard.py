"""Compare a run of guard.toml with the kept one: `python experiments/guard.py runs/guard`.

A file fails if its mean objective is above the kept mean by more than the spread of the seeds.
Exits with 1 if any does. A second folder takes the place of the kept figures, for two versions
that were run on the same machine.
"""

import sys
from pathlib import Path

import pandas as pd

KEPT = Path(__file__).parent / "results" / "guard.csv"
# Kept objectives are rounded, so equal runs can differ by this share.
ROUNDING = 1e-7


def summary(path: Path) -> pd.DataFrame:
    runs = pd.read_csv(path / "results.csv" if path.is_dir() else path)
    runs["objective"] = runs["objective"].fillna(float("inf"))
    by_file = runs.groupby(["group", "instance"], sort=False)
    spread = by_file["objective"].max() - by_file["objective"].min()
    gap = 100 * by_file["own_gap"].mean()
    return pd.DataFrame({"mean": by_file["objective"].mean(), "spread": spread, "gap": gap})


def compare(new: pd.DataFrame, kept: pd.DataFrame) -> pd.DataFrame:
    new = new.reindex(kept.index)
    change = new["mean"] / kept["mean"] - 1
    spread = pd.concat([new["spread"], kept["spread"]], axis=1).max(axis=1) / kept["mean"]
    passed = (change <= spread + ROUNDING) & (new["mean"] < float("inf"))
    return pd.DataFrame(
        {
            "kept": kept["mean"],
            "now": new["mean"],
            "change %": 100 * change,
            "spread %": 100 * spread,
            "kept gap %": kept["gap"],
            "gap %": new["gap"],
            "verdict": passed.map({True: "ok", False: "WORSE"}),
        }
    )


if __name__ == "__main__":
    now, before = (*map(Path, sys.argv[1:]), KEPT)[:2]
    table = compare(summary(now), summary(before))
    print(table.to_string(float_format="{:.3f}".format))
    sys.exit(int((table["verdict"] != "ok").any()))

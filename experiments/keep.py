"""Keep finished experiments: `python experiments/keep.py runs/NAME ...`.

Their runs go to results/NAME.csv. A solution below both the published value and the one that
solutions/ already holds is verified and takes its place.
"""

import json
import sys
from pathlib import Path

import pandas as pd

import mccp

HERE = Path(__file__).parent
COLUMNS = [
    "instance", "group", "problem", "method", "seed", "outcome", "status", "objective",
    "lower_bound", "own_gap", "lbd", "gap_to_best_known", "start_objective", "seconds",
    "time_to_first", "time_to_best", "peak_memory_mb",
]  # fmt: skip
GOAL = ["goal", "goal_value", "goal_bound"]
DIAGNOSTICS = ["arcs_removed", "sites_forced", "p", "recall", "loss_least", "loss_most"]
ROUNDING_OF_THE_TABLE = 0.011


def keep_solution(name: str, result: dict) -> None:
    source = next((HERE / "instances").glob(f"**/{name}.dat"))
    instance = mccp.read(source, problem=result["problem"], p=result["p"])
    path = HERE / "solutions" / f"{name}.{result['problem']}.txt"
    new = mccp.evaluate(instance, result["assignment"])
    if path.exists():
        old = mccp.evaluate(instance, list(map(int, path.read_text().split())))
        if old.objective <= new.objective + 1e-6:
            return
    if not new.feasible:
        sys.exit(f"{name}: {new.violations[0]}")
    path.write_text(" ".join(map(str, result["assignment"])) + "\n")


def keep(folder: Path) -> None:
    runs = pd.read_csv(folder / "results.csv")
    results = [
        json.loads((folder / "runs" / f"{key}.json").read_text())["result"] for key in runs["key"]
    ]
    runs["time_to_first"] = [r["trace"][0][0] if r and r["trace"] else None for r in results]
    is_diagnosed = "recall" in runs and runs["recall"].notna().any()
    columns = list(COLUMNS)
    if runs["goal"].notna().any():
        columns += GOAL
    if is_diagnosed:
        columns += DIAGNOSTICS
    runs[columns].round(4).to_csv(HERE / "results" / f"{folder.name}.csv", index=False)
    for row in runs[runs["objective"] < runs["best_known"] - ROUNDING_OF_THE_TABLE].itertuples():
        keep_solution(row.instance.split()[0], results[row.Index])


if __name__ == "__main__":
    for argument in sys.argv[1:]:
        keep(Path(argument))

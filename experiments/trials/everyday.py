"""Whole commands at the sizes that planners and researchers meet."""

import json
import shutil
import tempfile
from pathlib import Path
from typing import Any

import networkx as nx
import numpy as np
import pandas as pd
from common import EXPERIMENTS, MCCP, conclude, measured

ROWS = 50_000
GRID = 250, 200
RUNS = 10_000


def row(job: str, *arguments: object, makes: Path) -> dict[str, Any]:
    ended = measured(*MCCP, *arguments)
    met = ended.code == 0 and makes.exists()
    if not met:
        print(ended.output)
    return {"job": job, "seconds": ended.seconds, "megabytes": ended.megabytes, "met": met}


def spreadsheet(folder: Path) -> dict[str, Any]:
    rng = np.random.default_rng(0)
    table = pd.DataFrame({"id": [f"c{i}" for i in range(ROWS)], "demand": rng.integers(1, 9, ROWS)})
    table[["lat", "lon"]] = rng.uniform(40, 50, (ROWS, 2)).round(5)
    table.to_excel(folder / "shops.xlsx", index=False)
    return row(
        "spreadsheet", "solve", folder / "shops.xlsx", "-p", 100, "--capacity", 2500,
        "--time-limit", 45, "--out", folder / "zones.xlsx", "--plot", folder / "zones.html",
        makes=folder / "zones.html",
    )  # fmt: skip


def roads(folder: Path) -> dict[str, Any]:
    rng = np.random.default_rng(0)
    grid = nx.convert_node_labels_to_integers(nx.grid_2d_graph(*GRID))
    for _, _, road in grid.edges(data=True):
        road["length"] = float(rng.uniform(50, 150))
    nx.write_graphml(grid, folder / "roads.graphml")
    for name, count in (("clients", 5000), ("sites", 200)):
        nodes = rng.choice(len(grid), count, replace=False)
        pd.DataFrame({"id": nodes, "node": nodes}).to_csv(folder / f"{name}.csv", index=False)
    return row(
        "roads", "solve", folder / "clients.csv", "--sites", folder / "sites.csv",
        "--roads", folder / "roads.graphml", "-p", 20, "--capacity", 280,
        "--out", folder / "roads.csv", makes=folder / "roads.csv",
    )  # fmt: skip


def report(folder: Path) -> dict[str, Any]:
    """The runs are copies of those of quick.toml, under new names."""
    small, large = folder / "small", folder / "large"
    measured(*MCCP, "run", EXPERIMENTS / "quick.toml", "--out", small)
    plan = json.loads((small / "experiment.json").read_text())
    (large / "runs").mkdir(parents=True)

    def copied(key: str, copy: int) -> str:
        shutil.copy(small / "runs" / f"{key}.json", large / "runs" / f"{key}{copy}.json")
        return f"{key}{copy}"

    runs: list[dict[str, Any]] = []
    bounds = {}
    while (copy := len(runs)) < RUNS:
        runs += [
            run | {"key": copied(run["key"], copy), "instance": f"{run['instance']} {copy}"}
            for run in plan["runs"]
        ]
        bounds |= {f"{name} {copy}": copied(key, copy) for name, key in plan["bounds"].items()}
    (large / "experiment.json").write_text(json.dumps(plan | {"runs": runs, "bounds": bounds}))
    return row("report", "report", large, makes=large / "report.html")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        conclude("everyday", [job(Path(scratch)) for job in (spreadsheet, roads, report)])

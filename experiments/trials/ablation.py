"""Leave out each doubtful stage of `auto` and `exact`, on instances that use it, at equal time.

Its time goes to the later stages, and what they leave goes to the main search. A stage pays if it
gains more than two standard errors. Two runs of one thread go at once. Arguments pick the stages.
"""

import sys
from concurrent.futures import ProcessPoolExecutor
from functools import cache, partial
from typing import Any
from unittest.mock import patch

import numpy as np
from common import conclude, instance_path

import mccp
from mccp.io.generators import paper_instance, tight_instance
from mccp.methods.auto import loop, searches
from mccp.methods.auto.state import State
from mccp.methods.auto.strategies.stage import Stage
from mccp.methods.parameters import Auto
from mccp.methods.run import Run

SEEDS = range(1, 7)
RUN_STAGES = loop.run_stages


def read(name: str, **options: Any) -> mccp.Instance:
    return mccp.read(instance_path(name), **options)


def rents(clients: int, sites: int, cost: float) -> mccp.Instance:
    costs = cost * np.random.default_rng(0).uniform(0.5, 1.5, sites)
    return tight_instance(clients, 20, sites=sites).replace(p=None, opening_cost=costs)


# How to make each instance, its seconds, and the other arguments of `solve`.
CASES: dict[str, tuple[Any, float, dict[str, Any]]] = {
    "P3038_600": (lambda: read("P3038_600.dat"), 4, {}),
    "u724_030": (lambda: read("u724_030.dat"), 4, {}),
    "fnl4461_0100": (lambda: read("fnl4461_0100.dat"), 4, {}),
    "Doni6": (lambda: read("Doni6.dat", problem="cccp"), 3, {}),
    "paper group 3": (lambda: paper_instance(3), 4, {}),
    "paper group 4": (lambda: paper_instance(4), 4, {}),
    "rents": (lambda: rents(20_000, 400, 60_000), 6, {}),
    "lin318_040": (lambda: read("lin318_040.dat"), 4, {}),
    "clusters of 80": (lambda: tight_instance(8000, 100, 0.98, problem="cccp"), 4, {}),
}
PARTS = {
    "interchange": ("paper group 3", "paper group 4"),
    "short_coolings": ("u724_030", "lin318_040"),
    "recombination": ("P3038_600",),
    "start_by_cells": ("fnl4461_0100",),
    "polish": ("Doni6", "clusters of 80"),
    "recount": ("rents",),
}
MAIN_SEARCHES = searches.annealing, searches.cells


@cache
def warmed(case: str) -> mccp.Instance:
    make, _, options = CASES[case]
    mccp.solve(instance := make(), time_limit=0.5, threads=1, **options)
    return instance


def without(part: str | None, run: Run, table: list[Stage], settings: Auto) -> State:
    kept = [stage for stage in table if stage.work.__name__ != part]
    main = next(work for work in MAIN_SEARCHES if any(stage.work is work for stage in kept))
    return RUN_STAGES(run, [*kept, Stage(main, 1.0, spare=True)], settings)


def run(job: tuple[str, str | None, int]) -> list[float]:
    """The objective, the certified gap in %, and the seconds."""
    case, part, seed = job
    instance, (_, seconds, options) = warmed(case), CASES[case]
    with patch.object(loop, "run_stages", partial(without, part)):
        result = mccp.solve(instance, time_limit=seconds, threads=1, seed=seed, **options)
    gap = 100.0 if result.gap is None else 100 * result.gap
    return [np.inf if result.objective is None else result.objective, gap, result.seconds]


def main() -> None:
    pairs = [(case, part) for part in sys.argv[1:] or PARTS for case in PARTS[part]]
    kinds = sorted({*pairs, *((case, None) for case, _ in pairs)}, key=str)
    with ProcessPoolExecutor(2) as executor:
        jobs, runs = [(*kind, seed) for kind in kinds for seed in SEEDS], []
        for job, outcome in zip(jobs, executor.map(run, jobs), strict=True):
            print(*job, *outcome, sep="\t", flush=True)
            runs.append(outcome)
    found = dict(zip(kinds, np.reshape(runs, (len(kinds), len(SEEDS), 3)), strict=True))
    rows = []
    for case, part in pairs:
        on, off = found[case, None], found[case, part]
        loss = off.mean(axis=0) - on.mean(axis=0)
        error = np.sqrt((on.var(axis=0, ddof=1) + off.var(axis=0, ddof=1)) / len(SEEDS))
        cost, gap, seconds = on.mean(axis=0)
        figures = {
            "change_percent": 100 * loss[0] / cost, "error_percent": 100 * error[0] / cost,
            "gap_on": gap, "gap_off": gap + loss[1],
            "seconds_on": seconds, "seconds_off": seconds + loss[2],
        }  # fmt: skip
        least = np.array([2e-4 * cost, 0.02, 0.1 * seconds])  # below these, a gain is of no use
        pays = bool((loss > np.maximum(2 * error, least)).any())
        rounded = {name: round(float(value), 3) for name, value in figures.items()}
        rows.append({"part": part, "instance": case, **rounded, "pays": pays})
    for row in rows:
        row["met"] = any(other["pays"] for other in rows if other["part"] == row["part"])
    conclude("ablation", rows)


if __name__ == "__main__":
    main()

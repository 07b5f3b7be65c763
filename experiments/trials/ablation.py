"""Switch off each stage of `auto` and `exact`, and each small engine, on instances that use it.

Its time goes to the later stages. Two runs of one thread go at once. Arguments pick the parts.
"""

import sys
from concurrent.futures import ProcessPoolExecutor
from contextlib import nullcontext
from functools import cache
from typing import Any
from unittest.mock import patch

import numpy as np
from common import conclude, instance_path

import mccp
from mccp.io.generators import paper_instance, tight_instance

SEEDS = 1, 2, 3
STAGES = "mccp.methods.auto.stages.Stages"
# What to replace, where that is not the stage itself. Territories need a start of some kind.
ENGINES = {
    "without_contiguity": "mccp.methods.auto.loop._good_solutions",
    "bound_without_contiguity": "mccp.methods.auto.loop._good_solutions",
    "recombination": "mccp.methods.auto.coolings.Coolings.recombine",
    "packing": "mccp.methods.feasibility.pack",
    "leaf merging": "mccp.methods.proofs.leaves.Leaves._merge",
    "exchanges": "mccp.heuristics.assignment.exchanges.assign_by_exchanges",
}


def read(name: str, **options: Any) -> mccp.Instance:
    return mccp.read(instance_path(name), **options)


def blobs(clients: int, p: int, **options: Any) -> mccp.Instance:
    rng = np.random.default_rng(0)
    points = (
        rng.normal(size=(clients, 20))
        + 2 * rng.normal(size=(60, 20))[rng.integers(60, size=clients)]
    )
    return mccp.Instance(points=points, p=p, capacity=-(-clients // p), **options)


def equal(clients: int, p: int, problem: str = "cpmp") -> mccp.Instance:
    return tight_instance(clients, p, problem=problem).replace(demand=1, capacity=clients // p)


def rents(clients: int, sites: int, cost: float) -> mccp.Instance:
    costs = cost * np.random.default_rng(0).uniform(0.5, 1.5, sites)
    return tight_instance(clients, 20, sites=sites).replace(p=None, opening_cost=costs)


def pairs_that_fill() -> mccp.Instance:
    rng = np.random.default_rng(0)
    demand = np.r_[(halves := rng.permutation(99)[:60] + 1), 200 - halves]
    return mccp.Instance(points=rng.random((120, 2)), demand=demand, p=60, capacity=200)


SCHOOLS = {"crs": "none", "contiguous": True, "all_sites": True, "columns": {"weight": "demand"}}
OPEN = {
    "crs": "none",
    "contiguous": True,
    "columns": {"weight": "demand", "opening_cost": "opening_cost"},
}
STATE = {"contiguous": True, "squared": True, "columns": {"weight": "weight"}, "balance": 0.005}
EXACT, UNLIKE = {"method": "exact"}, np.arange(8000) % 3 / 1.1
# How to make each instance, its seconds, and the other arguments of `solve`.
CASES: dict[str, tuple[Any, float, dict[str, Any]]] = {
    "P3038_600": (lambda: read("P3038_600.dat"), 6, {}),
    "u724_030": (lambda: read("u724_030.dat"), 4, {}),
    "SJC4a": (lambda: read("SJC4a.dat"), 4, {}),
    "fnl4461_0100": (lambda: read("fnl4461_0100.dat"), 4, {}),
    "X-n613": (lambda: read("X-n613-k62.dat", problem="cccp"), 6, {}),
    "X-n480": (lambda: read("X-n480-k70.dat", problem="cccp"), 6, {}),
    "X-n322": (lambda: read("X-n322-k28.dat", problem="cccp"), 6, {}),
    "X-n856": (lambda: read("X-n856-k95.dat", problem="cccp"), 6, {}),
    "lin318_040": (lambda: read("lin318_040.dat"), 4, {}),
    "pr2392_150": (lambda: read("pr2392_150.dat"), 4, {}),
    "Doni6": (lambda: read("Doni6.dat", problem="cccp"), 3, {}),
    "paper group 3": (lambda: paper_instance(3), 4, {}),
    "four types, full": (lambda: tight_instance(200, 40, 0.97, sites=60, types=4), 3, {}),
    "exact pairs": (pairs_that_fill, 2, {}),
    "unlike demands": (lambda: tight_instance(1500, 12, 0.995, sites=60), 6, {}),
    "equal demands": (lambda: equal(20_000, 50), 3, {}),
    "equal demands, CCCP": (lambda: equal(3000, 60, "cccp"), 3, {}),
    "k-means": (lambda: blobs(5000, 40, problem="cccp", metric="squared"), 3, {}),
    "k-medoids": (lambda: blobs(3000, 40), 4, {}),
    "20 dimensions": (lambda: blobs(8000, 30, problem="cccp", demand=UNLIKE), 3, {}),
    "huge clusters": (lambda: tight_instance(30_000, 10, 0.999, types=3), 3, {}),
    "rents": (lambda: rents(20_000, 400, 60_000), 6, {}),
    "60_300_1": (lambda: read("60_300_1"), 6, {}),
    "30_200_2": (lambda: read("30_200_2"), 6, {}),
    "i300_6": (lambda: read("i300_6.plc"), 6, {}),
    "Holmberg p58": (lambda: read("holmberg/p58*"), 5, {}),
    "zys_16b": (lambda: read("zys_16b", **SCHOOLS), 4, {}),
    "zyb1": (lambda: read("zyb1", **OPEN), 4, {}),
    "NM_tract": (lambda: read("NM_tract", p=3, **STATE), 5, {}),
    "NM_tract, no bound": (lambda: read("NM_tract", p=3, **STATE), 3, {"prove": False}),
    "NE_county, exact": (lambda: read("NE_county", p=3, **STATE), 8, EXACT),
    "pmedcap20, exact": (lambda: read("pmedcap20.txt"), 5, EXACT),
    "u724_030, exact": (lambda: read("u724_030.dat"), 8, EXACT),
    "tight120_p8, exact": (lambda: read("tight120_p8"), 12, EXACT),
    "tight MCCP, exact": (lambda: tight_instance(100, 10, 0.95, sites=30, types=3), 8, EXACT),
}  # fmt: skip
PARTS = {
    "first_solution": ("P3038_600", "SJC4a"),
    "short_coolings": ("u724_030", "SJC4a", "lin318_040", "pr2392_150"),
    "population": ("X-n613", "X-n480", "X-n322", "X-n856"),
    "annealing": ("P3038_600",), "recombination": ("P3038_600",),
    "packing": ("four types, full", "exact pairs"),
    "borders": ("unlike demands", "NM_tract"), "interchange": ("paper group 3",),
    "bound": ("fnl4461_0100",), "quick_proof": ("SJC4a",),
    "coolings_until_stalled": ("u724_030, exact", "60_300_1"), "full_proof": ("pmedcap20, exact",),
    "whole_model": ("tight MCCP, exact", "NE_county, exact", "tight120_p8, exact"),
    "start_by_cells": ("fnl4461_0100", "rents"), "cells": ("Doni6",),
    "polish": ("Doni6", "equal demands"), "repair": ("huge clusters", "rents"),
    "recount": ("rents",),
    "reassignment": ("equal demands", "equal demands, CCCP"), "kmeans": ("k-means",),
    "start_by_kmeans": ("k-medoids", "20 dimensions"), "site_choices": ("60_300_1", "i300_6"),
    "leaves": ("30_200_2", "i300_6"), "leaves_or_annealing": ("30_200_2",),
    "leaf_proofs": ("Holmberg p58",), "leaf merging": ("30_200_2", "60_300_1"),
    "exchanges": ("30_200_2",), "without_contiguity": ("NM_tract, no bound",),
    "bound_without_contiguity": ("zyb1",), "first_territories": ("zys_16b", "NE_county, exact"),
    "territories": ("zys_16b",),
}  # fmt: skip


@cache
def warmed(case: str) -> mccp.Instance:
    make, _, options = CASES[case]
    mccp.solve(instance := make(), time_limit=0.5, threads=1, **options)
    return instance


def run(job: tuple[str, str | None, int]) -> list[float]:
    """The objective, the certified gap in %, and the seconds."""
    case, part, seed = job
    instance, (_, seconds, options) = warmed(case), CASES[case]
    target = ENGINES.get(part or "", f"{STAGES}.{part}")
    with patch(target, lambda *_: [] if "contiguity" in part else None) if part else nullcontext():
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
        (cost, gap, seconds), (cost_off, gap_off, seconds_off) = on.mean(axis=0), off.mean(axis=0)
        figures = {
            "change_percent": 100 * (cost_off / cost - 1),
            "spread_percent": 100 * np.ptp(on[:, 0]) / cost,
            "gap_on": gap, "gap_off": gap_off, "seconds_on": seconds, "seconds_off": seconds_off,
        }  # fmt: skip
        pays = cost_off > cost * (1 + 1e-6) or gap_off > gap + 0.01 or seconds_off > 1.1 * seconds
        rows.append(
            {"part": part, "instance": case}
            | {k: round(float(v), 3) for k, v in figures.items()}
            | {"met": pays}
        )
    conclude("ablation", rows)


if __name__ == "__main__":
    main()

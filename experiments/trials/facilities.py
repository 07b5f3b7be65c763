"""Single-source capacitated facility location: opening costs, and the cheapest number of centres.

Each run has two threads, and the machine to itself. Arguments pick parts of `PARTS`; each writes
its own table. The longer runs end early if they reach a value that its source has proven optimal.
"""

import resource
import sys
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from common import EXPERIMENTS, Rows, conclude_parts, instance_path

import mccp
from mccp.bench.results import best_known
from mccp.io.benchmarks.fetching import pinned_files
from mccp.io.generators import network_instance, tight_instance

OPEN = EXPERIMENTS / "instances" / "territories" / "open"
ROUNDING = 0.005  # the published values have two decimals
WAREHOUSES_TARGET = 4_737_194
NETWORKS = [
    (500, 20, 6), (500, 40, 12), (1000, 40, 10), (2000, 30, 8), (2000, 60, 20), (5000, 40, 12),
    (10_000, 80, 25), (20_000, 40, 10), (50_000, 40, 12), (50_000, 60, 20),
]  # fmt: skip


def solve(
    instance: mccp.Instance, seconds: float, method: str = "auto", enough: float = -np.inf,
    seed: int = 1,
) -> mccp.Result:  # fmt: skip
    """The run is stopped from outside once it has `enough`, and cannot tell that it will be."""
    limits = {"time_limit": seconds, "threads": 2, "seed": seed}
    return mccp.solve(instance, method, on_solution=lambda s: s.objective <= enough, **limits)


def row(
    name: str, result: mccp.Result, value: float, most_percent: float, kept_in: str = "facilities"
) -> dict[str, Any]:
    above = 100 * (result.objective / value - 1)
    if result.objective < value - 2 * ROUNDING:
        path = EXPERIMENTS / "solutions" / kept_in / f"{name}.txt"
        path.parent.mkdir(exist_ok=True)
        path.write_text(" ".join(map(str, result.assignment)) + "\n")
    return {
        "instance": name, "method": result.method, "status": result.status, "p": result.p,
        "objective": round(result.objective, 2), "above_percent": round(above, 4),
        "gap_percent": round(100 * result.gap, 3), "seconds": round(result.seconds, 1),
        "seconds_to_best": round(result.time_to_best, 1),
        "met": result.objective <= value * (1 + most_percent / 100) + ROUNDING,
    }  # fmt: skip


def family(
    names: tuple[str, ...], seconds: float, most_percent: float, method: str = "auto",
    seeds: tuple[int, ...] = (1,),
) -> Rows:  # fmt: skip
    table = best_known().query("p == 0").set_index("instance")
    for file in (each for each in pinned_files() if each.family in names):
        name = file.name.removesuffix(".plc")
        value, proven = table.loc[name, ["value", "proven_by_source"]]
        enough = value + ROUNDING if proven == "yes" and most_percent else -np.inf
        for seed in seeds:
            result = solve(mccp.read(instance_path(file.name)), seconds, method, enough, seed)
            found = row(name, result, value, most_percent) | {"seed": seed}
            yield found | {"met": found["met"] and (method == "auto" or result.status == "optimal")}


def territories() -> Rows:
    table = pd.read_csv(OPEN / "best.csv").query("contiguous == 'no' and p != p")
    for name, value, proven in table[["instance", "value", "proven"]].to_numpy():
        columns = {"opening_cost": "opening_cost", "weight": "demand"}
        enough = value + ROUNDING if proven == "yes" else -np.inf
        result = solve(mccp.read(OPEN / name, columns=columns, crs="none"), 60, enough=enough)
        yield row(name, result, value, 0.02)


def beside_milp() -> Rows:
    """How soon `auto` has what `milp` has after 120 s."""
    for name in "30_200_2", "60_300_1", "80_400_1":
        instance = mccp.read(instance_path(name))
        model = solve(instance, 120, "milp")
        ours = solve(instance, 60, enough=model.objective)
        seconds = ours.time_to_best if ours.objective <= model.objective else np.inf
        yield {
            "instance": name, "milp": model.objective, "milp_seconds": round(model.seconds, 1),
            "milp_seconds_to_best": round(model.time_to_best, 1), "auto": ours.objective,
            "auto_seconds": round(seconds, 2), "met": 20 * seconds <= model.seconds,
        }  # fmt: skip


def scale() -> Rows:
    """Sites of unlike sizes, whose opening costs grow with the root of their capacity."""
    towns, rng = tight_instance(100_000, 200, sites=2000, seed=7), np.random.default_rng(7)
    size = rng.uniform(0.5, 1.5, towns.n_sites)
    instance = mccp.Instance(
        points=towns.points,
        site_points=towns.site_points,
        demand=towns.demand,
        capacity=np.round(size * towns.capacity[:, 0].mean()),
        opening_cost=np.round(12_000 * np.sqrt(size) * rng.uniform(0.8, 1.2, len(size))),
    )
    result = solve(instance, 120)
    megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 1000
    yield {
        "p": result.p, "objective": round(result.objective), "opening": result.costs["opening"],
        "gap_percent": round(100 * result.gap, 3), "seconds": round(result.seconds, 1),
        "megabytes": megabytes, "checked": mccp.check(instance, result).ok,
        "met": result.gap <= 0.02 and megabytes <= 3000,
    }  # fmt: skip


def warehouses() -> Rows:
    """An everyday network, beside what a model on 100 merged clients finds."""
    if not (folder := EXPERIMENTS.parents[1] / "shared" / "cases" / "warehouses").is_dir():
        sys.exit(f"{folder} is missing: these files are not part of the repository.")
    columns = {"demand": "Tonnes", "opening_cost": "Rent", "weight": "EUR per km"}
    instance = mccp.read(folder / "customers.csv", sites=folder / "sites.csv", columns=columns)
    for seed in range(1, 6):
        result = solve(instance, 20, seed=seed)
        first = next((at for at, cost in result.trace if cost <= WAREHOUSES_TARGET), np.inf)
        yield {
            "seed": seed, "objective": round(result.objective), "p": result.p,
            "gap_percent": round(100 * result.gap, 2), "seconds_to_target": round(first, 1),
            "met": result.objective <= WAREHOUSES_TARGET,
        }  # fmt: skip


def networks() -> Rows:
    """All sites beside two parts of them: the largest size, and the locations of the first plan."""
    for seed, (clients, locations, centres) in enumerate(NETWORKS, 11):
        instance = network_instance(clients, locations, centres, seed)
        result, site = solve(instance, 20), np.arange(instance.n_sites)
        offers = site % 3 == 2, np.isin(site // 3, result.assignment // 3)
        largest, used = (solve(instance.replace(forbidden=site[~each]), 20) for each in offers)
        above = 100 * (result.objective / min(largest.objective, used.objective) - 1)
        yield {
            "clients": clients, "sites": instance.n_sites, "p": result.p,
            "objective": round(result.objective), "gap_percent": round(100 * result.gap, 2),
            "largest_only": round(largest.objective), "used_locations": round(used.objective),
            "above_percent": round(above, 3), "met": above <= 0.3,
        }  # fmt: skip


PARTS = {
    "warehouses": warehouses,
    "networks": networks,
    "holmberg": partial(family, ("holmberg",), 5, 0),
    "holmberg-exact": partial(family, ("holmberg",), 60, 0, "exact"),
    "yang": partial(family, ("yang", "cap"), 60, 0.1),
    "tbed1": partial(family, ("tbed1",), 120, 0.15, seeds=(1, 2)),
    "territories": territories,
    "milp": beside_milp,
    "scale": scale,
}

if __name__ == "__main__":
    solve(mccp.read(instance_path("p30")), 3)  # loads the compiled code
    conclude_parts("facilities", PARTS)

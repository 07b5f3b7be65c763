"""Rules that bind: planted plans, links in k-means, sizes and a budget, and chains of accounts.

Each solve has two threads. `planted` takes the seeds that no tuning has seen.
"""

import csv
import json

import numpy as np
from common import Rows, conclude_parts, instance_path
from planting import planted
from sklearn.datasets import load_breast_cancer
from sklearn.preprocessing import scale

import mccp
from mccp.estimators import CapacitatedKMeans
from mccp.io.generators import network_instance, tight_instance

FRESH_SEEDS, PLANTED_SECONDS, NEAR = range(1000, 1100), 10, 1.01
LINK_SECONDS, MOST_GAP = 5, 0.03


def planted_plans() -> Rows:
    """A solve ends once it is within 1% of the planted cost."""
    for seed in FRESH_SEEDS:
        traits, arguments, plan = planted(seed)
        aim = mccp.evaluate(instance := mccp.Instance(**arguments), plan)
        assert aim.feasible, aim.violations
        result = mccp.solve(
            instance, time_limit=PLANTED_SECONDS, threads=2,
            on_solution=lambda found, most=NEAR * aim.objective: found.objective <= most,
        )  # fmt: skip
        in_time = [(at, cost) for at, cost in result.trace if at <= PLANTED_SECONDS]
        ratio = in_time[-1][1] / aim.objective if in_time else None
        yield {
            "seed": seed, "traits": traits, "status": result.status,
            "first_plan_seconds": round(in_time[0][0], 1) if in_time else None,
            "over_planted": ratio and round(ratio, 3), "met": bool(ratio and ratio <= NEAR),
        }  # fmt: skip


def links() -> Rows:
    folder = instance_path("links")
    for row in csv.DictReader((folder / "best.csv").read_text().splitlines()):
        name, pairs = row["data"], json.loads((folder / row["constraints"]).read_text())
        is_bundled = name == "breast_cancer"
        points = (
            load_breast_cancer().data
            if is_bundled
            else np.loadtxt(folder / f"{name}.csv", delimiter=",")[:, :-1]
        )
        model = CapacitatedKMeans(int(row["k"]), time_limit=LINK_SECONDS, n_jobs=2, random_state=0)
        model.fit(scale(points), must_link=pairs["ml"], cannot_link=pairs["cl"])
        together, apart = (model.labels_[np.array(pairs[kind])].T for kind in ("ml", "cl"))
        is_kept = (together[0] == together[1]).all() and (apart[0] != apart[1]).all()
        yield {
            "file": row["constraints"], "published": row["value"], "ours": round(model.inertia_, 2),
            "met": bool(is_kept) and round(model.inertia_, 1) <= float(row["value"]),
        }  # fmt: skip


def accounts_instance(seed: int, has_offices: bool) -> mccp.Instance:
    """900 accounts in towns, with 40 chains of 2 to 6 from anywhere, and 20 near pairs apart."""
    rng, points = np.random.default_rng(seed), np.array(tight_instance(900, 12, seed=seed).points)
    work = rng.lognormal(2, 0.6, 900)
    chain, order = np.full(900, -1), rng.permutation(900)
    sizes = rng.integers(2, 7, 40)
    chain[order[: sizes.sum()]] = np.repeat(np.arange(40), sizes)
    firsts = order[-20:]
    ways = np.linalg.norm(points[firsts, None] - points, axis=2)
    seconds = np.argsort(ways, axis=1)[np.arange(20), rng.integers(1, 10, 20)]
    rivals = [(*pair, "apart") for pair in zip(firsts, seconds, strict=True)]
    return mccp.Instance(
        points=points, demand=np.column_stack([work, work * rng.lognormal(3, 0.7, 900)]), p=12,
        site_points=points[rng.choice(900, 12, replace=False)] if has_offices else None,
        balance=0.05, together=chain, links=rivals,
    )  # fmt: skip


def _certified(name: str, instance: mccp.Instance, seconds: float) -> dict[str, object]:
    result = mccp.solve(instance, time_limit=seconds, threads=2)
    is_sound = result.gap is not None and mccp.check(instance, result).ok
    return {
        "instance": name, "seconds": seconds, "objective": result.objective,
        "gap_percent": result.gap and round(100 * result.gap, 2),
        "met": is_sound and (result.gap or 0) < MOST_GAP,
    }  # fmt: skip


def accounts() -> Rows:
    for seed, has_offices in (1, False), (2, False), (3, True):
        name = f"seed {seed}, {'12 offices' if has_offices else 'any centres'}"
        yield _certified(name, accounts_instance(seed, has_offices), 30)


def site_rules() -> Rows:
    """A network with three sizes for each location, a budget, and towns with a spacing."""
    network = network_instance(3000, 40, 12, seed=1)
    network = network.replace(location=np.arange(network.n_sites) // 3)
    plan = mccp.solve(network, time_limit=20, threads=2)
    yield _certified("sizes", network, 20)
    yield _certified(
        "sizes, 5% less rent", network.replace(budget=0.95 * plan.costs["opening"]), 20
    )
    towns = tight_instance(1000, 30, 0.8, seed=1)
    for spacing in 50, 100:
        yield _certified(f"spacing {spacing}", towns.replace(min_spacing=spacing), 20)


if __name__ == "__main__":
    parts = {"planted": planted_plans, "links": links, "accounts": accounts, "sites": site_rules}
    conclude_parts("binding_rules", parts)

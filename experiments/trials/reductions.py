"""The learned reduction beside others that keep as many arcs, on instances far above its training.

Each run starts from the greedy, and has 15 s of the solver `native` on one thread.
"""

from concurrent.futures import ProcessPoolExecutor
from functools import partial
from typing import Any

import numpy as np
from common import EXPERIMENTS, conclude

import mccp
from mccp.io.generators import paper_instance, tight_instance
from mccp.problem.arcs import all_arcs
from mccp.reductions import nearest, sr
from mccp.reductions.learning import learned_filter
from mccp.runtime.budget import Budget

SECONDS, ARCS_PER_CLIENT = 15, 5
INSTANCES = {
    "paper 1000": partial(paper_instance, 3, 2),
    "paper 2000": partial(paper_instance, 4, 7),
    "paper 4000": partial(paper_instance, 6, 4),
    "tight MCCP 1000": partial(tight_instance, 1000, 50, 0.85, sites=200, seed=1),
    "tight CPMP 2000": partial(tight_instance, 2000, 200, 0.85, seed=2),
    "tight MCCP 4000": partial(tight_instance, 4000, 200, 0.85, sites=800, seed=3),
}
REDUCTIONS = "none", "sr", "nearest", "reduced costs", "learned"


def by_reduced_costs(instance: mccp.Instance, arcs: Any, start: Any, k: int) -> Any:
    """Each client's k arcs with the lowest bounds; among equals, the shortest."""
    costs = mccp.lagrangian_bound(instance, start, time_limit=SECONDS / 4)
    order = np.lexsort((arcs.distance, costs.with_arc(arcs.client, arcs.site), arcs.client))
    kept = arcs.used_by(start) | ((arcs.client == arcs.site) & (instance.problem == "cpmp"))
    owner = arcs.client[order]
    kept[order[np.arange(len(arcs)) - np.searchsorted(owner, owner) < k]] = True
    return arcs.keep(kept)


def by_distance(instance: mccp.Instance, arcs: Any, start: Any, k: int) -> Any:
    """Inside a function, a list has no way out, and so it stays as short as the others."""
    return nearest(k)(instance, arcs, start)


def by_model(instance: mccp.Instance, arcs: Any, start: Any, k: int) -> Any:
    """`learned` without its way out, and with as much time for its bound as it has in `solve`."""
    return learned_filter(instance, start, str(EXPERIMENTS / "learned.json"), k, Budget(SECONDS))(
        arcs
    )


def outcome(job: tuple[str, str]) -> tuple[float, int]:
    """The objective and the arcs. Where ties leave `sr` more arcs, the others get as many."""
    instance, limits = INSTANCES[job[0]](), {"time_limit": SECONDS, "threads": 1}
    if job[1] == "none":
        return mccp.solve(instance, **limits).objective, instance.n_clients * instance.n_sites
    distance, n = np.sort(all_arcs(instance).distance), instance.n_clients
    longest = distance[ARCS_PER_CLIENT * n]
    k = int((distance <= longest).sum()) // n
    reduction = {
        "sr": sr(longest / distance[-1] * (1 + 1e-9)),
        "nearest": partial(by_distance, k=k),
        "reduced costs": partial(by_reduced_costs, k=k),
        "learned": partial(by_model, k=k),
    }[job[1]]
    result = mccp.solve(
        instance, "milp", reduction=reduction, warm_start="greedy", solver="native", **limits
    )
    return result.objective, result.details["arcs_kept"]


if __name__ == "__main__":
    jobs, rows = [(name, each) for name in INSTANCES for each in REDUCTIONS], []
    with ProcessPoolExecutor(2) as pool:
        found = dict(zip(jobs, pool.map(outcome, jobs), strict=True))
    for name in INSTANCES:
        row: dict[str, Any] = {"instance": name, "auto": round(found[name, "none"][0], 2)}
        for each in REDUCTIONS[1:]:
            above = 100 * (found[name, each][0] / found[name, "none"][0] - 1)
            row |= {f"{each} above_percent": round(above, 2), f"{each} arcs": found[name, each][1]}
        rows.append(row | {"met": found[name, "learned"][0] < found[name, "sr"][0]})
    conclude("reductions", rows)

"""spopt and k-means-constrained beside `auto`."""

import math
import statistics
import time
from collections.abc import Iterator
from typing import Any

import numpy as np
import pulp
from common import conclude, instance_path
from k_means_constrained import KMeansConstrained
from spopt.locate import PMedian

import mccp

SEEDS = 1, 2, 3
PEER_SECONDS = 100
OUR_SECONDS = 10


def seconds_to(result: mccp.Result, objective: float) -> float:
    return next((at for at, value in result.trace if value <= objective * (1 + 1e-7)), math.inf)


def by_spopt(instance: mccp.Instance) -> np.ndarray:
    """Its model weights distance by demand, which the division undoes."""
    rows, demand = np.arange(instance.n_clients), instance.demand[:, 0]
    costs = instance.costs(rows[:, None], rows[None]) / demand[:, None]
    model = PMedian.from_cost_matrix(
        costs, demand, instance.p, facility_capacities=instance.capacity[:, 0]
    )
    model.solve(pulp.PULP_CBC_CMD(msg=False, timeLimit=PEER_SECONDS), results=False)
    return np.array([[x.value() for x in row] for row in model.cli_assgn_vars]).argmax(axis=1)


def by_k_means(instance: mccp.Instance, seed: int) -> np.ndarray:
    size = int(instance.capacity.max() / instance.demand.max())
    model = KMeansConstrained(instance.p, size_max=size, random_state=seed, n_jobs=2)
    return np.asarray(model.fit_predict(np.array(instance.points)))


def beside_peer(name: str, peer: str) -> Iterator[dict[str, Any]]:
    """A row for each run of the peer: k-means-constrained is random, and spopt is not."""
    squared = peer != "spopt"
    instance = mccp.read(
        instance_path(f"{name}.dat"), problem="cccp" if squared else "cpmp", squared=squared
    )
    mccp.solve(instance, time_limit=1)  # loads the compiled code, as the imports load the peers
    results = [mccp.solve(instance, time_limit=OUR_SECONDS, threads=2, seed=s) for s in SEEDS]
    ended = statistics.mean(result.objective or math.inf for result in results)

    def row(other: str, objective: float, theirs: float) -> dict[str, Any]:
        ours = statistics.mean(seconds_to(result, objective) for result in results)
        met = theirs >= 10 * ours and ended < objective if squared else theirs >= 20 * ours
        return {
            "instance": name, "other": other, "its_objective": round(objective, 2),
            "its_seconds": round(theirs, 2), "our_seconds": round(ours, 3),
            "our_objective": round(ended, 2), "met": met,
        }  # fmt: skip

    objectives, times = [], []
    for seed in SEEDS if squared else SEEDS[:1]:
        began = time.perf_counter()
        assignment = by_k_means(instance, seed) if squared else by_spopt(instance)
        times.append(time.perf_counter() - began)
        solution = mccp.evaluate(instance, assignment)
        assert solution.feasible, solution.violations
        objectives.append(solution.objective)
        yield row(f"{peer}, seed {seed}" if squared else peer, objectives[-1], times[-1])
    if squared:
        yield row(f"{peer}, mean", statistics.mean(objectives), statistics.mean(times))


if __name__ == "__main__":
    rows = [row for name in ("SJC1", "SJC2") for row in beside_peer(name, "spopt")]
    rows += [row for name in ("Doni4", "Doni7") for row in beside_peer(name, "k-means-constrained")]
    conclude("peers", rows)

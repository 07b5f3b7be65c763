"""Re-solve a few neighbouring clusters as a small reduced model."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np

from mccp.bounds.lagrangian import Lagrangian, ReducedCosts
from mccp.methods.run import Run
from mccp.models.program import Options
from mccp.models.supervisor import solve_program
from mccp.models.worker import AssignmentJob
from mccp.problem.arcs import Arcs, arcs_of, propagate
from mccp.problem.arrays import Ints
from mccp.problem.solution import open_sites
from mccp.runtime.budget import Budget

_CLIENTS = 400
_NEW_SITES_PER_CLUSTER = 0.5
_ARCS_PER_CLIENT = 5
_SECONDS = 2.0
_NODES = 30


def improve_neighbourhoods(run: Run, lagrangian: Lagrangian, budget: Budget) -> None:
    """Until the budget ends, or many neighbourhoods in a row gain nothing."""
    costs, misses = lagrangian.reduced_costs(run.objective), 0
    patience = max(2, run.instance.n_clients / _CLIENTS)

    def solve(job: AssignmentJob, options: Options) -> list[Ints]:
        answers: list[Ints] = []
        run.warn(solve_program(job, options, budget.share(1.0, _SECONDS), answers.append).fault)
        return answers[-1:]

    with ThreadPoolExecutor(run.threads) as executor:
        while misses < patience and not (budget.expired() or run.settled):
            assert run.best is not None
            start, threads = run.best.assignment, range(run.threads)
            jobs = [AssignmentJob(run.instance, _arcs(run, start, costs), start) for _ in threads]
            options = [run.options(threads=1, nodes=_NODES) for _ in threads]
            for answers in list(executor.map(solve, jobs, options)):
                merged = (np.where(new != start, new, run.best.assignment) for new in answers)
                misses = 0 if any(map(run.offer, merged)) else misses + 1


def _arcs(run: Run, start: Ints, costs: ReducedCosts) -> Arcs:
    """Free the clusters around a random client; offer them the arcs of lowest reduced cost."""
    instance = run.instance
    is_open = open_sites(instance, start)
    sizes = np.bincount(start, minlength=instance.n_sites)[is_open]
    seed = run.rng.integers(instance.n_clients, size=1)
    order = np.argsort(instance.distances.between(seed, is_open))
    own = is_open[order[: max(3, np.searchsorted(np.cumsum(sizes[order]), _CLIENTS))]]
    own = np.union1d(own, start[seed])
    clients = np.flatnonzero(np.isin(start, own))
    near = clients
    if instance.problem == "mccp":
        closed = np.setdiff1d(instance.usable_sites, is_open)
        blocks = instance.distances.blocks(closed, clients) if closed.size else []
        near = np.unique([j for _, block in blocks for j in closed[block.argmin(axis=1)]])
    near = np.setdiff1d(np.intersect1d(near, instance.usable_sites), own).astype(np.int64)
    promise = costs.with_site[near] - costs.with_site.min()
    promise = (promise + run.objective / instance.n_clients) * run.rng.uniform(1, 3, len(near))
    sites = np.append(own, near[np.argsort(promise)[: int(_NEW_SITES_PER_CLUSTER * len(own))]])
    distance = instance.distances.between(clients[:, None], sites[None])
    chosen = sites[np.argsort(distance, axis=1)[:, :_ARCS_PER_CLIENT]]
    m, everyone = instance.n_sites, np.arange(instance.n_clients)
    keys = np.union1d(clients[:, None] * m + chosen, everyone * m + start)
    arcs = arcs_of(instance, *np.divmod(keys, m))
    return propagate(instance, arcs.fix(~np.isin(arcs.client, clients)))

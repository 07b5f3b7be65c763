"""An iterated reduction method, from public calls alone; iterated.toml compares it with hsrvf."""

import time

import numpy as np

import mccp


def around_a_client(instance, arcs, start, seed, clusters=4, new_sites=8):
    """Free a few neighbouring clusters, offer them some more sites, and fix all else."""
    rng = np.random.default_rng(seed)
    centres = np.unique(start)
    nearness = instance.costs(rng.integers(instance.n_clients), centres)
    own = centres[np.argsort(nearness)[:clusters]]
    free = np.isin(start, own)
    nearest = instance.costs(np.flatnonzero(free)[:, None], np.arange(instance.n_sites))
    closed = np.setdiff1d(np.argsort(nearest, axis=1)[:, :2], centres)
    sites = np.append(own, rng.permutation(closed)[:new_sites])
    arcs = arcs.fix(arcs.used_by(start) & ~free[arcs.client])
    return arcs.keep(free[arcs.client] & np.isin(arcs.site, sites))


def iterated(instance, time_limit, seed, start, report_solution=None):
    """Solve a small model around the best solution, again and again."""
    rng, deadline = np.random.default_rng(seed), time.monotonic() + time_limit
    while (left := deadline - time.monotonic()) > 0:
        start = mccp.solve(
            instance,
            "milp",
            warm_start=start,
            reduction=around_a_client,
            time_limit=min(left, 2),
            seed=int(rng.integers(2**30)),
            threads=1,
            on_solution=report_solution,
        ).assignment
    return start

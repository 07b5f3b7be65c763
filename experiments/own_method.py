"""A method, a start and a reduction of one's own; own-method.toml puts them in a comparison."""

import numpy as np


def random_sites(instance, time_limit, seed, tries=200):
    """Open p random sites, and send each client to the nearest one with room."""
    rng, clients = np.random.default_rng(seed), np.arange(instance.n_clients)
    best, lowest = None, np.inf
    for _ in range(tries):
        sites = rng.choice(instance.n_sites, instance.p, replace=False)
        cost, room = instance.costs(clients[:, None], sites), instance.capacity[sites]
        chosen = np.zeros(instance.n_clients, int)
        for i in rng.permutation(clients):
            chosen[i] = np.where((room >= instance.demand[i]).all(axis=1), cost[i], np.inf).argmin()
            room[chosen[i]] -= instance.demand[i]
        total = cost[clients, chosen].sum()
        if room.min() >= 0 and len(set(chosen)) == instance.p and total < lowest:
            best, lowest = sites[chosen], total
    return best


def shorter_half(instance, arcs, start):
    return arcs.keep((arcs.distance <= np.median(arcs.distance)) | arcs.used_by(start))

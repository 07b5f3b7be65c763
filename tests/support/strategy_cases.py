"""A generated instance for each strategy of `auto`."""

import numpy as np

import mccp


def _towns(clients, seed, axes=2):
    rng = np.random.default_rng(seed)
    middles = rng.uniform(0, 100, (12, axes))
    points = middles[rng.integers(12, size=clients)] + rng.normal(0, 9, (clients, axes))
    return points, rng.integers(1, 20, clients)


def filled(clients, p, fill, seed=0, **rules):
    """Clients in towns, whose demand takes up the share `fill` of p capacities."""
    points, demand = _towns(clients, seed)
    capacity = np.ceil(demand.sum() / p / fill)
    return mccp.Instance(points=points, demand=demand, capacity=capacity, p=p, **rules)


def with_rents(clients, sites, centres, seed=0):
    """About `centres` of the sites hold all demand, and a rent is like a zone's distances."""
    points, demand = _towns(clients, seed)
    rng = np.random.default_rng(seed + 1)
    size = rng.uniform(0.6, 1.4, sites)
    return mccp.Instance(
        points=points,
        site_points=rng.uniform(0, 100, (sites, 2)),
        demand=demand,
        capacity=np.ceil(size * demand.sum() / centres),
        opening_cost=np.sqrt(size) * rng.uniform(0.9, 1.1, sites) * 25 * clients / centres,
    )


def own_minimums(clients, sites, p, seed=0):
    points, demand = _towns(clients, seed)
    rng = np.random.default_rng(seed + 1)
    capacity = np.ceil(rng.uniform(0.7, 1.6, sites) * demand.sum() / p)
    places = rng.uniform(0, 100, (sites, 2))
    return mccp.Instance(
        points=points, site_points=places, demand=demand, capacity=capacity,
        min_load=np.floor(0.8 * capacity), p=p,
    )  # fmt: skip


def balanced_means(clients, p, seed=0):
    points, _ = _towns(clients, seed, axes=8)
    size = np.ceil(1.02 * clients / p)
    return mccp.Instance(problem="cccp", points=points, metric="squared", capacity=size, p=p)


# Each strategy's smallest kind of instance, and the steps with which it reaches all its searches.
STRATEGIES = {
    "small clusters": (lambda: filled(300, 30, 0.9), 12_000),
    "medium clusters": (lambda: filled(600, 15, 0.92), 4000),
    "nearly full": (lambda: filled(320, 32, 0.985), 40_000),
    "large clusters": (lambda: filled(3000, 20, 0.95, problem="cccp"), 2000),
    "k-means": (lambda: balanced_means(800, 12), 2000),
    "own limits": (lambda: own_minimums(200, 30, 8), 3000),
    "site choice": (lambda: with_rents(120, 20, 6), 20_000),
    "merged clients": (lambda: with_rents(1600, 16, 4), 40_000),
    "territories": (lambda: filled(300, 8, 0.98, contiguous=True), 5000),
}

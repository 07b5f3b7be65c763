"""Tiny instances with badly scaled numbers, and their optima by dynamic programming over subsets.

Like `oracle`, this shares no code with the package.
"""

import math
from functools import cache

import numpy as np

TRAITS = (
    "spread costs", "spread weights", "spread demands", "large number", "far groups",
    "tight packing", "useless sites", "whole numbers",
)  # fmt: skip
RULES = ("min_load", "required", "forbidden", "max_distance", "gaps")
TOLERANCE = 1e-9


def harsh(problem, seed):
    """Arguments for an Instance. Each seed has one trait for sure, and others by chance."""
    rng = np.random.default_rng([seed, ("cpmp", "cccp", "mccp").index(problem), 13])
    traits = {TRAITS[seed % len(TRAITS)], *(t for t in TRAITS if rng.random() < 0.2)}
    rules = {rule for rule in RULES if rng.random() < 0.15}
    n = int(rng.integers(5, 11))
    m = int(rng.integers(3, 12)) if problem == "mccp" else n
    p = int(rng.integers(2, min(m, n - 1, 5) + 1))
    spec = {"problem": problem, "p": p}
    spec |= _geometry(rng, problem, n, m, p, traits, rules)
    spec |= _loads(rng, problem, n, m, p, traits, rules)
    if "spread weights" in traits:
        spec["weight"] = _spread(rng, n) * (rng.random(n) > 0.1)
        if "whole numbers" in traits:
            spec["weight"] = np.ceil(spec["weight"])
    order = rng.permutation(m).tolist()
    if "required" in rules and problem != "cccp":
        spec["required"] = order[: int(rng.integers(1, p + 1))]
    if "forbidden" in rules and problem != "cccp" and p < m:
        spec["forbidden"] = order[-1:]
    if "max_distance" in rules:
        spec["max_distance"] = _a_limit(rng, spec)
    return spec


def _spread(rng, shape):
    """Over 12 orders of magnitude: evenly, or at the two ends."""
    if rng.random() < 0.5:
        return 10 ** rng.uniform(-3, 9, shape)
    return rng.uniform(1, 9, shape) * np.where(rng.random(shape) < rng.uniform(0.2, 0.8), 1e8, 1e-3)


def _geometry(rng, problem, n, m, p, traits, rules):
    as_matrix = traits & {"spread costs", "large number"} or "gaps" in rules
    apart = 10 ** rng.uniform(3, 7) * ("far groups" in traits)
    groups = int(rng.integers(2, p + 1))

    def places(count):
        points = rng.uniform(0, 10, (count, 2))
        if "whole numbers" in traits:
            points = np.floor(points / 3) * rng.choice([1, 0.1])  # twins, and ties
        if "spread costs" in traits:
            points *= _spread(rng, (count, 1))
        return points + apart * (np.arange(count) % groups)[:, None]

    points = places(n)
    sites = places(m) if problem == "mccp" else points
    if problem == "cccp" or not as_matrix:
        spec = {"points": points, "metric": str(rng.choice(["euclidean", "squared"]))}
        return spec | ({"site_points": sites} if problem == "mccp" else {})
    matrix = np.linalg.norm(points[:, None] - sites, axis=2)
    if "spread costs" in traits:
        matrix = _spread(rng, (n, m))
    if "whole numbers" in traits:
        matrix = np.ceil(matrix)
    if "large number" in traits:
        dear = rng.random((n, m)) < rng.uniform(0.1, 0.7)
        dear |= rng.random(m) < rng.uniform(0, 0.6)
        matrix[dear] = rng.choice([999999999, 1e12, 1e15])
    if "gaps" in rules:
        matrix[rng.random((n, m)) < 0.2] = np.inf
    if problem == "cpmp" and rng.random() < 0.8:
        np.fill_diagonal(matrix, 0)
    return {"distances": matrix}


def _loads(rng, problem, n, m, p, traits, rules):
    types = int(rng.choice([1, 1, 2]))
    demand = (
        _spread(rng, (n, types)) if "spread demands" in traits else rng.uniform(1, 9, (n, types))
    )
    if "whole numbers" in traits:
        demand = np.ceil(demand * rng.choice([1, 100]))
    hidden = rng.permutation(np.arange(n) % p)  # a packing that fits
    loads = np.array([demand[hidden == c].sum(axis=0) for c in range(p)])
    capacity = loads.max(axis=0)[None] if problem == "cccp" else loads[rng.permutation(m) % p]
    if "tight packing" in traits:
        capacity = capacity * (1 + rng.choice([0, 0, 0, 1e-6, -1e-7, -1e-4], capacity.shape))
    else:
        capacity = capacity * rng.uniform(0.95, 1.6, capacity.shape)
    if "useless sites" in traits and problem != "cccp":
        capacity[rng.random(m) < 0.3] = demand.min(axis=0) * rng.choice([0, 0.9])
    spec = {"demand": demand, "capacity": capacity}
    if "min_load" in rules:
        spec["min_load"] = loads.min(axis=0)[None] * rng.choice([0.5, 1, 1 + 1e-7])
    return spec


def _a_limit(rng, spec):
    """A distance that occurs, so that some solutions stand right at the edge of the rule."""
    if spec["problem"] == "cccp":
        radii = _centroid_distances(spec).max(axis=1)
        return float(min(1e15, np.quantile(radii, rng.uniform(0, 0.5), method="lower")))
    table = _table(spec)
    finite = table[np.isfinite(table)]
    return float(min(1e15, np.quantile(finite, rng.uniform(0.4, 1), method="lower")))


@cache
def _members(n):
    return (np.arange(2**n)[:, None] >> np.arange(n) & 1).astype(bool)


@cache
def _splits(n):
    """Every set with each of its subsets, sorted by set, and where each set begins."""
    whole, part = np.nonzero(np.arange(2**n) & ~np.arange(2**n)[:, None] == 0)
    return whole, part, np.searchsorted(whole, np.arange(2**n))


def _lengths(spec, offsets):
    squared = (offsets**2).sum(axis=-1)
    return (squared if spec["metric"] == "squared" else np.sqrt(squared)).astype(float)


def _table(spec):
    if "distances" in spec:
        return spec["distances"]
    return _lengths(spec, spec["points"][:, None] - spec.get("site_points", spec["points"]))


def _centroid_distances(spec):
    """Sets x clients. A client's way to the mean is the mean of its ways to the members."""
    points, members = spec["points"].astype(np.longdouble), _members(len(spec["points"]))
    mass = members * spec.get("weight", np.ones(len(points))).astype(np.longdouble)
    mass = np.where(mass.any(axis=1, keepdims=True), mass, members)
    ways = np.einsum("sk,ikd->sid", mass, points - points[:, None])
    return _lengths(spec, ways / mass.sum(axis=1).clip(1e-300)[:, None, None]) * members


def cluster_costs(spec):
    """Sites x sets of clients: infinite where the site may not serve just that set."""
    n, members = len(spec["demand"]), _members(len(spec["demand"]))
    load, rows = members @ spec["demand"], []
    centred = spec["problem"] == "cccp"
    table = _centroid_distances(spec) if centred else _table(spec)
    for j, capacity in enumerate(spec["capacity"]):
        lengths = table if centred else np.where(members, table[:, j], 0)
        longest = lengths.max(axis=1)
        fine = np.isfinite(longest) & (
            longest <= spec.get("max_distance", np.inf) * (1 + TOLERANCE)
        )
        fine &= (load <= capacity * (1 + TOLERANCE)).all(axis=1)
        fine &= (load >= spec.get("min_load", 0) * (1 - TOLERANCE)).all(axis=1)
        fine &= j not in spec.get("forbidden", ())
        fine[0] &= spec["problem"] == "mccp" and j in spec.get("required", ())
        if spec["problem"] == "cpmp":
            fine &= members[:, j]
        cost = np.where(fine[:, None], lengths, 0) @ spec.get("weight", np.ones(n))
        rows.append(np.where(fine, cost, np.inf))
    return np.array(rows * n if centred else rows)


def optima(spec, costs):
    """The least cost with 0, 1, 2, ... centres."""
    return optima_by_set(spec, costs)[:, -1]


def optima_by_set(spec, costs):
    """Centres x sets of clients: the least cost of serving just that set."""
    n = len(spec["demand"])
    whole, part, first = _splits(n)
    best = np.full((len(costs) + 1, 2**n), np.inf)
    best[0, 0] = 0
    for j, cost in enumerate(costs):
        opened = np.minimum.reduceat(best[: j + 1, whole ^ part] + cost[part], first, axis=1)
        if j in spec.get("required", ()):
            best[:] = np.inf
        best[1 : j + 2] = np.minimum(best[1 : j + 2], opened)
    return best


def cost_of(spec, costs, assignment, p):
    sites = set(assignment.tolist()) | set(spec.get("required", ()))
    sets = {j: int((2 ** np.flatnonzero(assignment == j)).sum()) for j in sites}
    return sum(costs[j, members] for j, members in sets.items()) if len(sites) == p else math.inf

"""One instance of each shape that is unlike the benchmarks', at any size."""

import numpy as np
from scipy import sparse
from scipy.spatial.distance import cdist

import mccp

SHAPES = (
    "uneven", "weights", "sites", "types", "shared types", "sphere", "floor", "squared", "reach",
    "matrix", "sparse", "eight dimensions",
)  # fmt: skip


def shaped(shape, n, p, seed=0):
    rng = np.random.default_rng(seed)
    points, demand = rng.uniform(0, 100, (n, 2)), rng.integers(1, 10, (n, 1)).astype(float)
    sites, spec = rng.uniform(0, 100, (n // 2, 2)), {}
    if shape == "uneven":  # a city of a hundredth of the width holds two clients in three
        points[n // 3 :] = rng.normal(50, 1, (n - n // 3, 2))
    elif shape == "weights":
        spec["weight"] = rng.lognormal(0, 1, n) * (rng.random(n) > 0.02)
    elif shape == "sites":
        spec = {"site_points": sites, "required": [0], "forbidden": [1, 2]}
    elif shape == "types":
        demand, spec = demand * np.eye(3)[rng.integers(3, size=n)], {"site_points": sites}
    elif shape == "shared types":
        demand = rng.integers(0, 10, (n, 2)).astype(float)
    elif shape == "sphere":
        points, spec = points * [0.6, 0.3] + [150, 40], {"metric": "great_circle"}
        points[:, 0] = (points[:, 0] + 180) % 360 - 180
    elif shape in ("floor", "squared"):
        spec["metric"] = shape
    elif shape == "reach":
        spec["max_distance"] = 100 / np.sqrt(p)
    elif shape == "eight dimensions":
        points = points @ rng.normal(size=(2, 8)) + rng.normal(size=(n, 8))
    capacity = demand.sum(axis=0) / p / 0.88
    if shape == "sites":
        capacity = capacity * rng.uniform(0.8, 1.3, len(sites))
    if shape in ("matrix", "sparse"):
        table = cdist(points, sites) * rng.uniform(1, 1.1, (n, len(sites)))
        near = sparse.coo_array(table * (table < 150 / np.sqrt(p)))
        spec = {"problem": "mccp", "distances": table if shape == "matrix" else near}
    else:
        spec["points"] = points
    return mccp.Instance(demand=demand, capacity=capacity, p=p, **spec)

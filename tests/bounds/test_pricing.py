"""The pricing of CCCP and its plain check, against a list of every set of clients."""

import math

import networkx as nx
import numpy as np
import pytest

from mccp import InputError, Instance
from mccp.bounds.clusters.columns import AT_LEAST, AT_MOST, Count, Pair, Rows
from mccp.bounds.clusters.pricing import Effort, Pricing
from mccp.problem.distances import EARTH_RADIUS_KM
from mccp.runtime.budget import Budget
from mccp.runtime.threads import Threads
from mccp.verify.boxes import Floor

PLACES = (
    "plane",
    "grid",
    "utm",
    "line",
    "space",
    "five axes",
    "city",
    "date line",
    "pole",
    "world",
)
RULES = (
    "weight", "types", "min_load", "balance", "max_distance", "fleet", "moves", "opening",
    "contiguous",
)  # fmt: skip
GO_ON = np.zeros(1, np.int64)


def places(rng, kind, n):
    """On a grid, centroids fall on the edges of boxes, and points repeat."""
    grid, real = rng.integers(0, 5, (n, 2)).astype(float), rng.uniform(0, 1, (n, 5))
    points = {
        "plane": real[:, :2] * 10.0 ** rng.integers(-3, 7),
        "grid": grid,
        "utm": (grid if rng.random() < 0.5 else 30 * real[:, :2]) + (500_000, 5_700_000),
        "line": grid[:, :1],
        "space": real[:, :3] * (100, 100, 10.0 ** rng.integers(-2, 3)),
        "five axes": real,
        "city": real[:, :2] / 10 + (13, 52),
        "date line": (real[:, :2] * 8 + (176 + 180, 0)) % 360 - (180, 0),
        "pole": real[:, :2] * (360, 5) + (-180, 85),
        "world": real[:, :2] * (360, 180) - (180, 90),
    }[kind]
    return points[rng.integers(n, size=n)] if rng.random() < 0.2 else points


def spec_of(rng, seed):
    kind, n, p = PLACES[seed % len(PLACES)], int(rng.integers(4, 13)), int(rng.integers(2, 5))
    rules = {rule for rule in RULES if rng.random() < (0.8 if rule == "weight" else 0.25)}
    metric = "great_circle" if PLACES.index(kind) >= 6 else rng.choice(["euclidean", "squared"])
    demand = rng.integers(0, 6, (n, 3 if "types" in rules else 1)) * rng.choice([1, 0.1, math.pi])
    mean = demand.sum(axis=0)[None] / p
    spec = {"problem": "cccp", "points": places(rng, kind, n), "metric": str(metric), "p": p}
    factors = rng.choice([1.2, 2], (p, 1)) if "fleet" in rules else rng.choice([1, 1.5, 3])
    spec |= {"demand": demand, "capacity": np.ceil(mean * factors)}
    optional = {
        "weight": {"weight": rng.integers(0, 4, n) * 10.0 ** rng.integers(-2, 3, n)},
        "min_load": {"min_load": np.floor(mean * rng.uniform(0.2, 1))},
        "balance": {"balance": float(rng.uniform(0.1, 0.6))},
        "opening": {"opening_cost": 3.0},
        "contiguous": {"adjacency": [(i, int(rng.integers(i))) for i in range(1, n)]},
        "moves": {
            "current": rng.integers(p, size=n),
            "move_cost": 0.5,
            "pinned": rng.random(n) < 0.15,
        },
    }
    for rule in rules & optional.keys():
        spec |= optional[rule]
    if "max_distance" in rules:  # one that occurs
        spec["max_distance"] = float(rng.choice(geometry(spec)[2].max(axis=1)))
    return spec


def geometry(spec):
    """Every set but the empty one: its members, its centroid, and their distances from it."""
    points, n = spec["points"].astype(np.longdouble), len(spec["points"])
    members = (np.arange(1, 2**n)[:, None] >> np.arange(n) & 1).astype(bool)
    mass = members * spec.get("weight", np.ones(n)).astype(np.longdouble)
    mass = np.where(mass.any(axis=1, keepdims=True), mass, members)
    size = mass.sum(axis=1, keepdims=True)
    if spec["metric"] == "great_circle":
        lon, lat = np.radians(points.T)
        points = np.column_stack(
            [np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)]
        )
        centre = mass @ points
        centre /= np.sqrt((centre**2).sum(axis=1, keepdims=True))
        across = np.sqrt((np.cross(centre[:, None], points) ** 2).sum(axis=2))
        distance = np.arctan2(across * (across > 1e-17), centre @ points.T) * EARTH_RADIUS_KM
        return members, (centre * EARTH_RADIUS_KM).astype(float), (distance * members).astype(float)
    ways = np.einsum("sk,ikd->sid", mass, points - points[:, None])
    squared = ((ways / size[:, :, None]) ** 2).sum(axis=2) * members
    distance = squared if spec["metric"] == "squared" else np.sqrt(squared)
    centre = (mass @ (points - points[0]) / size).astype(float)
    return members, np.pad(centre, ((0, 0), (0, 2)))[:, :3], distance.astype(float)


def costs_of(spec, instance, number, members, distance):
    """Of each set as the cluster with this number; infinite if it cannot be in a solution."""
    load, p = members @ spec["demand"], spec["p"]
    whole = (spec["demand"] % 1 == 0).all(axis=0)
    room = np.minimum(instance.capacity[:p], spec["demand"].sum(axis=0)) * (1 + 1e-9)
    room, own = np.where(whole, np.floor(room), room), min(number, p - 1)
    keeps = (load <= room[own]) & (load >= instance.min_load[own] * (1 - 1e-9))
    keeps &= (
        spec["demand"].sum(axis=0) - load <= (room.sum(axis=0) - room[own]) * (1 + 1e-11) + 1e-11
    )
    keeps = keeps.all(axis=1) & (
        distance.max(axis=1) <= spec.get("max_distance", np.inf) * (1 + 1e-9)
    )
    cost = distance @ instance.weight + spec.get("opening_cost", 0)
    if "current" in spec:
        moved = members & (spec["current"] != number)
        cost, keeps = cost + 0.5 * moved.sum(axis=1), keeps & ~(moved & spec["pinned"]).any(axis=1)
    if "adjacency" in spec:  # a tree: a connected set has one edge fewer than members
        edges = sum(members[:, a] & members[:, b] for a, b in nx.Graph(spec["adjacency"]).edges)
        keeps &= edges == members.sum(axis=1) - 1
    return np.where(keeps, cost, np.inf)


def rows_of(rng, spec, centre):
    """Regions, pairs and cuts, for half of the instances."""
    n, counts = len(spec["points"]), []
    if rng.random() < 0.5:
        return Rows(())
    is_exact = spec["metric"] != "great_circle" and (spec["points"] % 1 == 0).all()
    is_exact &= "weight" not in spec  # or rounding would say on which side of an edge a mean lies
    for _ in range(rng.integers(3) * (spec["points"].shape[1] <= 3)):
        box = np.sort(centre[rng.integers(len(centre), size=2)], axis=0)
        box += (not is_exact) * np.ptp(centre, axis=0) * rng.uniform(0.01, 0.1) * [
            [-1],
            [1],
        ] + 1e-6 * (not is_exact) * np.array([[-1], [1]])
        box[:, box[0] == box[1]] += [[0], [1]]
        counts.append(Count(rng.choice([AT_MOST, AT_LEAST]), 1, box))
    pairs = [
        Pair(*rng.choice(n, 2, replace=False), rng.integers(2)) for _ in range(rng.integers(3))
    ]
    triples = [np.sort(rng.choice(n, 3, replace=False)) for _ in range(rng.integers(8))]
    return Rows(tuple(counts), tuple(pairs), np.array(triples, np.int64).reshape(-1, 3))


def earnings(rows, duals, members, centre):
    clients, _, bonuses, cuts = rows.split(duals)
    earned = members @ clients + (members[:, rows.triples].sum(axis=2) >= 2) @ cuts
    for count, bonus in zip(rows.counts, bonuses, strict=True):
        earned += bonus * ((count.box[0] <= centre) & (centre < count.box[1])).all(axis=1)
    for a, b, together in rows.pairs:
        earned[
            members[:, a] != members[:, b] if together else members[:, a] & members[:, b]
        ] = -np.inf
    return earned


@pytest.mark.parametrize("part", range(2))
def test_pricing_finds_just_the_clusters_that_brute_force_finds(part, request, monkeypatch):
    compared = listed = 0
    for seed in range(part, 4 * request.config.getoption("--tiny"), 2):
        rng = np.random.default_rng(seed)
        seed //= 2
        spec = spec_of(rng, seed)
        try:
            instance = Instance(**spec)
        except InputError:  # a balance that the limits rule out
            continue
        # With so few clients, every box would be listed at once.
        sets = rng.choice([8, 30, 500] if seed % len(PLACES) < 4 else [70, 500])
        monkeypatch.setattr("mccp.bounds.clusters.box_search._MOST_SETS", sets)
        pricing, (members, centre, distance) = Pricing(instance), geometry(spec)
        rows, unit = (
            rows_of(rng, spec, centre),
            float((distance[-1] * instance.weight).mean()) or 1.0,
        )
        senses, n = [count.sense for count in rows.counts], instance.n_clients
        signs = np.concatenate([np.ones(n), [0], senses, -np.ones(len(rows.triples))])
        duals = unit * signs * rng.uniform(0, 2, len(signs))
        duals[:n] += unit * rng.normal(0, 0.5) * spec["demand"][:, 0] / 3
        costs = np.array(
            [costs_of(spec, instance, k.numbers[-1], members, distance) for k in pricing.kinds]
        )
        value = costs - earnings(rows, duals, members, centre)
        ranked, margin = np.sort(value[np.isfinite(value)]), 1e-7 * unit
        steps = np.flatnonzero(np.diff(ranked) > 2 * margin)
        bar = (
            ranked[steps[int(len(steps) * rng.random() ** 3)]] + margin
            if len(steps)
            else 1e3 * (unit + 9)
        )

        found = pricing.listing(rows, duals, bar, 100_000, math.inf, GO_ON)
        sets = (found.members @ 2.0 ** np.arange(n)).astype(int) - 1
        assert sorted(zip(found.kind, sets, strict=True)) == list(
            map(tuple, np.argwhere(value < bar))
        ), seed
        assert found.cost == pytest.approx(costs[found.kind, sets], rel=1e-9, abs=1e-9 * unit), seed

        lowest = value.min(axis=1).clip(max=0)
        whole = pricing.best(rows, duals, Effort(), Threads(1), GO_ON)
        assert whole.floors == pytest.approx(lowest, abs=margin), seed
        hasty = pricing.best(rows, duals, Effort(20, unit / 100), Threads(1), GO_ON)
        assert (hasty.floors <= lowest + margin).all(), seed

        if (
            seed % 3 == 0
            and not (rows.counts or rows.pairs or len(rows.triples))
            and np.isfinite(least := value[0].min())
        ):
            kind, least = pricing.kinds[0], least - spec.get("opening_cost", 0)
            for floor, holds in (least - margin, True), (least + margin, False):
                claim = Floor(instance, duals[:n] - kind.move_price, kind.least, kind.most, floor)
                assert claim.holds(Budget()) is holds, seed
        compared, listed = compared + 1, listed + len(found)
    print("instances:", compared, "clusters:", listed)
    assert listed > compared

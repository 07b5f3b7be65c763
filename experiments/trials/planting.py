"""Instances with a planted plan: the zones are drawn first, and the rules are set tightly on them.

A seed decides all: the size, the shape, the problem and which rules there are.
"""

from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import minimum_spanning_tree
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist, pdist

from mccp.heuristics.layouts.layout import bisect
from mccp.problem.triangulation import triangulated

CLIENTS, CLUSTER_SIZES, CENTRES = (300, 20_000), (12, 200), (4, 400)
SHAPES = "square", "strip", "towns", "city", "ring"
LOADS = (
    "capacity",
    "limits",
    "own capacities",
    "own limits",
    "balance",
)  # one of these, and of these
DISTANCES = "plane", "plane", "reach", "sparse", "matrix"
# And each of these by chance, where the problem has it.
RULES = {
    "contiguous": 0.2, "pins": 0.2, "moves": 0.1, "sites": 0.2, "weights": 0.2, "rents": 0.15,
    "unserved": 0.1, "together": 0.3, "apart": 0.3, "locations": 0.4, "spacing": 0.25,
    "budget": 0.25,
}  # fmt: skip
OF_SITES = {"sites", "locations", "spacing", "budget", "sparse", "matrix"}
MOST_CELLS = 10_000_000


class Planted(NamedTuple):
    traits: str
    arguments: dict[str, Any]
    plan: np.ndarray


def planted(seed: int) -> Planted:
    rng = np.random.default_rng([seed, 2026])
    n, size = (round(np.exp(rng.uniform(*np.log(ends)))) for ends in (CLIENTS, CLUSTER_SIZES))
    problem = str(rng.choice(["cpmp", "cccp", "mccp", "mccp"]))
    shape, loads, distances = (str(rng.choice(each)) for each in (SHAPES, LOADS, DISTANCES))
    rules = [distances, *(rule for rule, chance in RULES.items() if rng.random() < chance)]
    lacking = {"cccp": OF_SITES, "cpmp": {"locations"}, "mccp": set()}[problem]
    rules = [rule for rule in rules if rule not in {*lacking, "plane"}]
    types, slack = int(rng.choice([1, 1, 1, 2, 3])), float(rng.choice([0.01, 0.02, 0.05]))
    spread = str(rng.choice(["unit", "even", "even", "skewed"]))
    demand = {
        "unit": np.ones((n, 1)),
        "even": rng.integers(1, 20, (n, types)),
        "skewed": np.ceil(rng.lognormal(2, 1.2, (n, types))),
    }[spread].astype(float)
    p = int(np.clip(n // size, *CENTRES))
    zones = _Zones(rng, problem, _points(rng, shape, n), demand, p, slack, loads == "balance")
    zones.add_loads(loads)
    for rule in rules:
        getattr(zones, f"add_{rule}")()
    demands = f"{spread} x {demand.shape[1]}"
    traits = problem, n, zones.p, shape, demands, f"{slack:.0%}", loads, *rules
    return Planted(", ".join(map(str, traits)), zones.arguments, zones.plan)


def _points(rng: np.random.Generator, shape: str, n: int) -> np.ndarray:
    angle = np.exp(2j * np.pi * rng.random(n))
    if shape == "towns":
        towns = 1000 * rng.random((count := int(rng.integers(3, 30)), 2))
        town = rng.choice(count, n, p=rng.dirichlet(np.full(count, 2)))
        return towns[town] + rng.normal(size=(n, 2)) * rng.uniform(5, 25, count)[town, None]
    if shape in ("city", "ring"):
        places = angle * (rng.lognormal(3, 1, n) if shape == "city" else rng.normal(300, 25, n))
        return np.column_stack([places.real, places.imag])
    return rng.random((n, 2)) * ((5000, 50) if shape == "strip" else 500)


class _Zones:
    """Zones of equal demand for a balance; else the cells of a few rounds of k-means."""

    def __init__(self, rng, problem, points, demand, p, slack, are_equal):
        self.rng, self.points, self.demand, self.slack, n = rng, points, demand, slack, len(points)
        zone = bisect(points, (demand / demand.sum(axis=0)).sum(axis=1), p, rng)
        means = points[rng.choice(n, p, replace=False)]
        for _ in range(0 if are_equal else 4):
            zone = np.unique(KDTree(means).query(points)[1], return_inverse=True)[1]
            means = np.array([points[zone == k].mean(axis=0) for k in range(zone.max() + 1)])
        self.p = p = int(zone.max()) + 1
        self.members = [np.flatnonzero(zone == k) for k in range(p)]
        means = np.array([points[rows].mean(axis=0) for rows in self.members])
        pairs = zip(self.members, means, strict=True)
        self.open = np.array([rows[cdist(points[rows], [at]).argmin()] for rows, at in pairs])
        self.arguments = {"problem": problem, "points": points, "demand": demand, "p": p}
        self.places, self.units = points, None
        if problem == "cccp":
            self.open, self.places = np.arange(p), means
        elif problem == "mccp":  # two decoys for each planted site
            decoys = rng.choice(np.setdiff1d(np.arange(n), self.open), 2 * p, replace=False)
            order = rng.permutation(3 * p)
            self.units, self.open = np.append(self.open, decoys)[order], np.argsort(order)[:p]
            self.places = self.arguments["site_points"] = points[self.units]
        self.plan, self.closed = self.open[zone], np.delete(np.arange(len(self.places)), self.open)
        self.distance = np.linalg.norm(points - self.places[self.plan], axis=1)

    def add_loads(self, kind: str) -> None:
        load, slack = np.array([self.demand[rows].sum(axis=0) for rows in self.members]), self.slack
        own = load[self.rng.integers(self.p, size=len(self.places))]
        own[self.open] = load
        ends = (own, own) if "own" in kind else (load.min(axis=0)[None], load.max(axis=0)[None])
        if kind == "balance" and (share := np.abs(load / load.mean(axis=0) - 1).max() + slack) <= 1:
            self.arguments["balance"] = share
            return
        self.arguments["capacity"] = np.ceil(ends[1] * (1 + slack))
        if "limits" in kind:
            self.arguments["min_load"] = np.floor(ends[0] * (1 - slack))

    def add_reach(self) -> None:
        self.arguments["max_distance"] = self.distance.max() * (1 + self.slack)

    def add_matrix(self) -> None:
        if len(self.points) * len(self.places) > MOST_CELLS:
            self.add_sparse()
        else:
            self.arguments["distances"] = cdist(self.points, self.places)

    def add_sparse(self) -> None:
        """The sites of about two clusters, up to 60, and the planted one."""
        n, m = len(self.points), len(self.places)
        near = KDTree(self.places).query(self.points, min(60, 2 * m // self.p))[1]
        keys = np.unique(m * np.arange(n)[:, None] + np.column_stack([near, self.plan]))
        client, site = np.divmod(keys, m)
        lengths = np.linalg.norm(self.points[client] - self.places[site], axis=1)
        self.arguments["distances"] = sparse.csr_array((lengths, (client, site)), (n, m))

    def add_contiguous(self) -> None:
        pairs = [triangulated(self.points)]
        for rows in self.members:
            tree = minimum_spanning_tree(cdist(self.points[rows], self.points[rows]))
            pairs.append(rows[np.column_stack(tree.nonzero())])
        self.arguments |= {"adjacency": np.vstack(pairs), "site_units": self.units}

    def add_pins(self) -> None:
        pinned = self.rng.random(len(self.plan)) < self.rng.choice([0.01, 0.05])
        self.arguments |= {"pinned": pinned, "current": np.where(pinned, self.plan, -1)}
        if "adjacency" in self.arguments:
            self.arguments["exempt_pinned"] = self.rng.random() < 0.3

    def add_moves(self) -> None:
        other = self.open[KDTree(self.places[self.open]).query(self.points, 2)[1][:, 1]]
        has_moved = (self.rng.random(len(other)) < 0.1) & ~self.arguments.get("pinned", np.False_)
        current = np.where(has_moved, other, self.plan)
        self.arguments |= {"current": current, "move_cost": self.distance.mean()}

    def add_sites(self) -> None:
        self.arguments["required"] = self.open[::4].tolist()
        self.arguments["forbidden"] = self.closed[::2].tolist()

    def add_weights(self) -> None:
        self.arguments["weight"] = self.demand.sum(axis=1)

    def add_rents(self) -> None:
        """With the cheapest number of centres, where the other rules allow any."""
        usual = (self.distance * self.arguments.get("weight", 1)).sum() / self.p / 2
        is_centred = self.arguments["problem"] == "cccp"
        spread = 1 if is_centred else self.rng.uniform(0.7, 1.3, len(self.places))
        self.arguments["opening_cost"] = usual * spread
        is_fleet = is_centred and len(self.arguments.get("capacity", ())) > 1
        if not (is_fleet or "balance" in self.arguments):
            self.arguments["p"] = None

    def add_unserved(self) -> None:
        self.arguments["unserved_cost"] = 20 * self.distance.max()

    def add_together(self) -> None:
        """Groups of 2 to 6 from anywhere in a zone, with up to a tenth of the clients."""
        label, share = np.full(len(self.plan), -1), self.rng.choice([0.02, 0.1])
        for number in range(max(1, round(share * len(label) / 4))):
            rows = self.members[self.rng.integers(self.p)]
            label[self.rng.permutation(rows)[: self.rng.integers(2, 7)]] = number
        self.arguments["together"] = label

    def add_apart(self) -> None:
        """Pairs of near clients, and a few sets with one client from each of several zones."""
        n, rng = len(self.plan), self.rng
        near = KDTree(self.points).query(self.points, 20)[1][np.arange(n), rng.integers(1, 20, n)]
        rows = rng.permutation(np.flatnonzero(self.plan != self.plan[near]))[: 2 * self.p]
        label = np.full(n, -1)
        for number in range(3):
            zones = rng.permutation(self.p)[: max(2, self.p // 2)]
            label[[rng.choice(self.members[zone]) for zone in zones]] = number
        self.arguments |= {"links": [(i, near[i], "apart") for i in rows], "apart": label}

    def add_locations(self) -> None:
        """Each decoy shares the location of the planted site that is nearest."""
        self.arguments["location"] = KDTree(self.places[self.open]).query(self.places)[1]

    def add_spacing(self) -> None:
        self.arguments["min_spacing"] = pdist(self.places[self.open]).min() * (1 - self.slack)

    def add_budget(self) -> None:
        """The planted sites are a little cheaper than most, so that the budget binds."""
        price = self.rng.uniform(50, 150, len(self.places))
        price[self.open] *= 0.85
        self.arguments |= {"price": price, "budget": price[self.open].sum() * (1 + self.slack)}

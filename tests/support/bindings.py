"""Links, locations, spacing and a budget on the other tiny instances, and their brute force."""

import itertools

import networkx as nx
import numpy as np
from decisions import BruteForce, with_decisions
from harsh import _members, _splits, _table, cluster_costs, harsh
from maps import contiguous_costs, on_a_map

RULES = "together", "apart", "links", "location", "min_spacing", "budget"


def with_bindings(problem, seed):
    """Each rule alone, and mixtures; on plain instances, with decisions, and on maps."""
    spec = (harsh, with_decisions, harsh, on_a_map)[seed % 4](problem, seed // 4 * 5 + seed % 5)
    rng = np.random.default_rng([seed, 33])
    rules = {RULES[seed // 4 % len(RULES)], *(r for r in RULES if rng.random() < 0.3 * (seed % 3))}
    spec["capacity"] = np.minimum(spec["capacity"] * rng.choice([1, 1.5, 3]), 1e15)
    if "pinned" in spec and "adjacency" in spec:
        spec["exempt_pinned"] = rng.random() < 0.7
    return spec | bindings(spec, rules, rng)


def bindings(spec, rules, rng):
    (n, m), has_sites, found = _table(spec).shape, spec["problem"] != "cccp", {}
    for rule in sorted(rules & {"together", "apart"}):
        found[rule] = np.where(rng.random(n) < 0.45, rng.integers(2, size=n), -1)
    if "links" in rules:
        pairs = (rng.permutation(n)[:2].tolist() for _ in range(rng.integers(1, 4)))
        found["links"] = [(*pair, str(rng.choice(["together", "apart"]))) for pair in pairs]
    if "location" in rules and has_sites:
        found["location"] = rng.integers(-1, max(2, m * 2 // 3), size=m)
    if "min_spacing" in rules and has_sites:
        if "distances" in spec and spec["problem"] == "mccp":
            found["site_points"] = rng.uniform(0, 10, (m, 2))
        gaps = _gaps(spec | found)[np.triu_indices(m, 1)]
        least = np.quantile(gaps, rng.uniform(0.1, 0.5), method="lower")
        found["min_spacing"] = float(min(least, 1e15))
    if "budget" in rules:
        price = rng.integers(0, 9, m if has_sites else ()) * rng.choice([1, 0.1, 1e6])
        chosen = rng.permutation(np.broadcast_to(price, m))[: spec["p"] or rng.integers(1, 5)]
        found["budget"] = float(chosen.sum() * rng.choice([1, 1, 0.9, 1 - 1e-7]))
        if "opening_cost" in spec or spec["p"] is not None:  # else a budget would settle p
            found["price"] = price
        else:
            del found["budget"]
    return found


def _gaps(spec):
    if spec["problem"] == "cpmp":
        return np.minimum(_table(spec), _table(spec).T)
    return _table({"points": spec["site_points"], "metric": spec.get("metric", "euclidean")})


def _pairs(spec, kind):
    label = spec.get(kind, ())
    alike = itertools.combinations(range(len(label)), 2)
    pairs = [(a, b) for a, b in alike if label[a] == label[b] != -1]
    return pairs + [link[:2] for link in spec.get("links", ()) if link[2] == kind]


class BoundBruteForce(BruteForce):
    def __init__(self, spec):
        members = _members(len(spec["demand"]))
        costs = contiguous_costs(spec) if "adjacency" in spec else cluster_costs(spec)
        for a, b in _pairs(spec, "together"):
            costs[:, members[:, a] != members[:, b]] = np.inf
        for a, b in _pairs(spec, "apart"):
            costs[:, members[:, a] & members[:, b]] = np.inf
        self._clashes = nx.Graph(_pairs({"location": spec.get("location", ())}, "location"))
        if "min_spacing" in spec:
            near = np.argwhere(np.triu(_gaps(spec) < spec["min_spacing"] * (1 - 1e-9), 1))
            self._clashes.add_edges_from(near.tolist())
        self._price = np.broadcast_to(spec.get("price", 0), len(costs))
        super().__init__(spec, costs)

    def may_open(self, sites):
        spent = self._price[list(sites)].sum()
        clash = any(self._clashes.has_edge(*pair) for pair in itertools.combinations(sites, 2))
        return spent <= self.spec.get("budget", np.inf) * (1 + 1e-9) and not clash

    def by_set(self):
        """Depth first over the sets of sites that may be open at once."""
        spec, count = self.spec, len(self.costs)
        if spec["problem"] == "cccp" or not (self._clashes or "budget" in spec):
            best = super().by_set()
            best[[not self.may_open(range(k)) for k in range(count + 1)]] = np.inf
            return best
        whole, part, first = _splits(len(spec["demand"]))
        best, required = np.full((count + 1, len(first)), np.inf), set(spec.get("required", ()))
        waiting = [((), np.append(0, best[0, 1:]))]
        while waiting:
            sites, cost = waiting.pop()
            if required <= set(sites):
                best[len(sites)] = np.minimum(best[len(sites)], cost)
            for j in range(max(sites, default=-1) + 1, count * (len(sites) != spec["p"])):
                if self.may_open((*sites, j)) and cost.min() < np.inf:
                    more = np.minimum.reduceat(cost[whole ^ part] + self.costs[j][part], first)
                    waiting.append(((*sites, j), more))
        return best

    def cost_of(self, assignment):
        cost, *rest = super().cost_of(assignment)
        sites = set(assignment[assignment >= 0].tolist()) | set(self.spec.get("required", ()))
        return cost if self.may_open(sites) else np.inf, *rest

"""Opening costs, unserved clients and today's plan on `harsh` instances, and their brute force."""

import math
from collections import Counter

import numpy as np
from harsh import _members, _spread, _table, cluster_costs, harsh, optima_by_set

import mccp

RULES = "opening_cost", "cheapest p", "unserved_cost", "allow_unserved", "move_cost", "pinned"
SLACK = 1.001e-7  # `optimal` promises a relative 1e-7. The rest is for the rounding of sums.


def rules_for(seed):
    """Each rule alone for half of the seeds, and a mixture for the others."""
    rng = np.random.default_rng([seed, 18])
    rules = {RULES[seed % len(RULES)]}
    if seed // len(RULES) % 2:
        rules |= {rule for rule in RULES if rng.random() < 0.5}
    both = {"unserved_cost", "allow_unserved"}
    return rules - {rng.choice(sorted(both))} if both <= rules else rules


def with_decisions(problem, seed):
    spec, rules, rng = harsh(problem, seed), rules_for(seed), np.random.default_rng([seed, 19])
    table = _table(spec)
    (n, m), usual = table.shape, float(np.quantile(table[np.isfinite(table)], 0.4)) or 1.0

    def price(scale, shape=()):
        values = scale * rng.uniform(0.1, 3, shape) * (rng.random(shape) > 0.1)
        values = _spread(rng, shape) if rng.random() < 0.15 else values
        return np.minimum(np.ceil(values) if seed % 5 == 0 else values, 1e14)

    if rules & {"opening_cost", "cheapest p"}:
        spec["opening_cost"] = price(2 * usual, () if problem == "cccp" else m)
    if rules & {"move_cost", "pinned"}:
        centres = rng.permutation(m if problem != "cccp" else spec["p"] + 1)[: spec["p"] + seed % 2]
        spec["current"] = np.where(rng.random(n) < 0.15, -1, rng.choice(centres, n))
    if "move_cost" in rules:
        spec["move_cost"] = float(price(usual / 2))
    if "pinned" in rules:
        allowed = (spec["current"] >= 0) & ~np.isin(spec["current"], spec.get("forbidden", []))
        spec["pinned"] = (rng.random(n) < 0.2) & allowed
    if "unserved_cost" in rules:
        spec["unserved_cost"] = float(price(usual / np.median(spec["demand"].sum(axis=1))))
    if rules & {"unserved_cost", "allow_unserved"}:
        spec["allow_unserved"] = "allow_unserved" in rules
        spec["capacity"] = spec["capacity"] * rng.choice([1, 0.8, 0.5, 0.3])
    fewest = "allow_unserved" in spec and "current" not in spec and rng.random() < 0.25
    return spec | {"p": None} if "cheapest p" in rules or fewest else spec


class BruteForce:
    def __init__(self, spec, costs=None):
        self.spec, n = spec, len(spec["demand"])
        members, current = _members(n), spec.get("current", np.full(n, -1))
        fee = np.where(spec.get("pinned", False), np.inf, spec.get("move_cost", 0) * (current >= 0))
        self.costs = cluster_costs(spec) if costs is None else costs
        opening = np.broadcast_to(spec.get("opening_cost", 0), len(self.costs))
        for j, row in enumerate(self.costs):
            row += opening[j] + np.where(members & (current != j), fee, 0).sum(axis=1)
        self.unserved = ~members @ spec["demand"].sum(axis=1)
        self.rest = np.where(members, 0, fee if "allow_unserved" in spec else np.inf).sum(axis=1)
        self.rest += spec.get("unserved_cost", 0) * self.unserved
        self.total = self.by_set() + self.rest
        self.by_cost = spec["p"] is None and "opening_cost" in spec

    def by_set(self):
        return optima_by_set(self.spec, self.costs)

    def _totals(self, p):
        return self.total.min(axis=0) if p is None else self.total[p]

    def least_unserved(self):
        return self.unserved[self._totals(self.spec["p"]) < np.inf].min(initial=np.inf)

    def optimum(self, p=None, unserved=math.inf):
        """With p centres, or any number."""
        return self._totals(p)[self.unserved <= unserved * (1 + 1e-12)].min(initial=np.inf)

    def cost_of(self, assignment):
        sites = set(assignment[assignment >= 0].tolist()) | set(self.spec.get("required", ()))
        sets = [int((2 ** np.flatnonzero(assignment == j)).sum()) for j in sites]
        cost = sum(self.costs[j, members] for j, members in zip(sites, sets, strict=True))
        return cost + self.rest[sum(sets)], self.unserved[sum(sets)], len(sites)

    def best_beside(self, result):
        """The optimum that the result's objective and bound speak of."""
        if result.assignment is None:
            return self.optimum(self.spec["p"])
        _, unserved, p = self.cost_of(result.assignment)
        unserved = unserved if self.spec.get("allow_unserved") else math.inf
        return self.optimum(None if self.by_cost else p, unserved)

    def false_claims(self, result):
        spec, best, details = self.spec, self.best_beside(result), result.details
        if result.status == "infeasible" and best < math.inf:
            yield "infeasible"
        if (result.lower_bound or 0) > best * (1 + SLACK):
            yield "bound"
        if details.get("unserved_bound", 0) > self.least_unserved() * (1 + SLACK):
            yield "bound on the unserved demand"
        if any("was dropped" in warning or "failed" in warning for warning in result.warnings):
            yield "a warning"
        if result.assignment is None:
            return
        cost, unserved, p = self.cost_of(result.assignment)
        if not math.isclose(cost, result.objective, rel_tol=1e-9) or p != result.p:
            yield "objective"
        if p != (spec["p"] or p) or sum(result.costs.values()) != result.objective:
            yield "centres or parts"
        if result.status != "optimal":
            return
        if cost > best * (1 + SLACK):
            yield "optimal"
        if spec.get("allow_unserved") and unserved > self.least_unserved() * (1 + SLACK):
            yield "most served"
        fewer = range(1, p if spec["p"] is None and not self.by_cost else 0)
        if any(self.optimum(k, self.least_unserved()) < math.inf for k in fewer):
            yield "fewest centres"


SOLVERS = "highs", "scip"
REDUCED = "sr", "grsr", "vf", "hsrvf"


def requests(spec, seed):
    """Method and options, and whether that can prove the answer."""
    centred, solver = spec["problem"] == "cccp", SOLVERS[seed // 12 % 2]
    yield "exact", {"solver": solver, "keep_tree": True}, True
    yield "auto", {"solver": solver}, False
    if not centred:
        yield "milp", {"solver": solver, "safe": seed % 5 < 2}, True
    if not (centred and "current" in spec):
        bound = "lp" if seed % 3 and not centred else "lagrangian"
        yield REDUCED[seed // 6 % 4], {"solver": solver, "bound": bound}, False


def faults_of(instance, oracle, result):
    yield from oracle.false_claims(result)
    verdict = mccp.check(instance, result)
    if result.status != "unknown" and not verdict.ok:
        yield f"check refuses the truth: {verdict.violations}"
    if (verdict.certified_bound or 0) > oracle.best_beside(result) * (1 + SLACK):
        yield "check's bound"


def assert_every_claim_holds(cases):
    """Each case is a seed, its instance's arguments, and their brute force."""
    faults, counts = [], Counter()
    for seed, spec, oracle in cases:
        instance = mccp.Instance(**spec)
        for method, options, can_prove in requests(spec, seed):
            limits = {"max_iterations": 1000, "time_limit": 60, "threads": 1, "seed": seed}
            result = mccp.solve(instance, method, **limits | options)
            faults += [(seed, method, fault) for fault in faults_of(instance, oracle, result)]
            counts.update(runs=1, could_prove=can_prove, solved=result.assignment is not None)
            if can_prove and result.status not in ("optimal", "infeasible"):
                counts.update(withheld=1)
                print("withheld:", seed, method, result.status)
    print(dict(counts))
    assert not faults
    assert counts["withheld"] <= 0.01 * counts["could_prove"] < 0.1 * counts["solved"]

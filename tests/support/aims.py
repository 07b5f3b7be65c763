"""Each goal on the tiny instances, and its brute force."""

import bisect
import math

import numpy as np
from decisions import SLACK, BruteForce, with_decisions
from harsh import _a_limit, _centroid_distances, _table, harsh
from maps import brute_force, on_a_map

import mccp

GOALS = "longest", "most-centres", "cover", "coverage", "fewest"


def spec_of(problem, goal, seed):
    make, rng = (harsh, with_decisions, on_a_map)[seed % 3], np.random.default_rng([seed, 31])
    spec = make(problem, seed // 3 * 7 + seed % 7)
    count = spec["p"] or 2
    for name in ("unserved_cost", "allow_unserved", *["balance"] * (goal != "longest")):
        spec.pop(name, None)
    if seed % 2:  # loads that do not bind leave the work to covering
        spec["capacity"] = np.full_like(spec["capacity"], 1e15)
    if goal in ("cover", "coverage", "fewest"):
        spec["max_distance"] = _a_limit(rng, spec) * rng.choice([1, 0.5])
    if goal == "most-centres":
        spec["min_load"] = spec["demand"].sum(axis=0)[None] / rng.uniform(2, 8)
    if goal == "fewest":
        spec = {
            k: v
            for k, v in spec.items()
            if k not in ("opening_cost", "current", "move_cost", "pinned")
        }
    spec["p"] = count if goal in ("longest", "coverage") else None
    share = float(rng.choice([0.5, 0.8, 1]))
    return spec, {"cover": share} if goal == "cover" else {} if goal == "fewest" else {"goal": goal}


def plain_oracle(spec):
    return brute_force(spec) if "adjacency" in spec else BruteForce(spec)


def best_value(spec, goal, asked, oracle_of=plain_oracle):
    """The first aim's optimum, or None without a plan; and the least cost beside a given plan."""
    if goal == "longest":
        table = _centroid_distances(spec) if spec["problem"] == "cccp" else _table(spec)
        radii = np.unique(table[table <= spec.get("max_distance", 1e300) * (1 + 1e-9)])

        def cost(radius):
            return oracle_of(spec | {"max_distance": radius}).optimum(spec["p"])

        at = bisect.bisect(radii, False, key=lambda radius: cost(radius) < math.inf)
        return radii[at] if at < len(radii) else None, lambda result: cost(result.goal_value)
    oracle = oracle_of(spec | {"allow_unserved": True} if "cover" in goal else spec)
    whole = spec["demand"].sum()

    def least_cost(result):
        return oracle.optimum(result.p or 0, oracle.cost_of(result.assignment)[1])

    if goal == "coverage":
        lost = oracle.least_unserved()
        return whole - lost if lost < math.inf else None, least_cost
    spared = whole * (1 - asked["cover"]) * (1 + 1e-9) if goal == "cover" else math.inf
    works = [p for p in range(1, len(oracle.total)) if oracle.optimum(p, spared) < math.inf]
    return (max if goal == "most-centres" else min)(works, default=None), least_cost


def false_claims(instance, goal, result, best, least_cost):
    if any("was dropped" in warning or "failed" in warning for warning in result.warnings):
        yield f"a warning: {result.warnings}"
    if result.status == "infeasible" and best is not None:
        yield "infeasible"
    if result.assignment is None:
        return
    if best is None:
        yield "a plan where there is none"
        return
    sign = -1 if goal in ("most-centres", "coverage") else 1
    slack = SLACK * (instance.demand.sum() if goal == "coverage" else best)
    if sign * (result.goal_bound - best) > slack or sign * (best - result.goal_value) > slack:
        yield f"the goal: {result.goal_bound}, {best}, {result.goal_value}"
    if (result.lower_bound or 0) > least_cost(result) * (1 + SLACK):
        yield "the bound on the cost"
    if result.status == "optimal" and abs(result.goal_value - best) > slack:
        yield "optimal"
    if not (verdict := mccp.check(instance, result)).ok:
        yield f"check refuses the truth: {verdict.violations}"

"""Brute force on tiny instances, sharing no code with the package."""

import itertools
import math

import numpy as np

import mccp

RULES = ("weight", "min_load", "required", "forbidden", "max_distance", "gaps")


def tiny(problem, seed, rules=()):
    """Arguments for an Instance, with ties, duplicates, zeros, real demands and odd matrices."""
    rng = np.random.default_rng([seed, ("cpmp", "cccp", "mccp").index(problem)])
    n, types = int(rng.integers(3, 8)), int(rng.choice([1, 1, 2, 3]))
    m = int(rng.integers(2, 6)) if problem == "mccp" else n
    p = int(rng.integers(1, min(n, m, 3) + 1))

    def places(count):
        return rng.integers(0, 4, (count, 2)) if seed % 3 == 0 else rng.uniform(0, 100, (count, 2))

    demand = rng.integers(0, 6, (n, types)) * (0.1 if seed % 2 else 1)
    if seed % 7 == 0:
        demand = rng.uniform(0, 5, (n, types))
    if seed % 4 < 2:
        demand = demand * np.eye(types)[rng.integers(types, size=n)]
    capacity = (
        demand.sum(axis=0) / p * rng.uniform(1.0, 1.8, (1 if problem == "cccp" else m, types))
    )
    if seed % 7:
        capacity = np.ceil(capacity * 10) / 10 if seed % 2 else np.ceil(capacity)
    spec = {"problem": problem, "demand": demand, "capacity": capacity, "p": p}
    if problem != "cccp" and (seed % 5 < 2 or "gaps" in rules):
        matrix = rng.integers(0, 9, (n, m)) if seed % 2 else rng.uniform(0, 50, (n, m))
        spec["distances"] = matrix.astype(float)
        if "gaps" in rules:
            spec["distances"][rng.random((n, m)) < 0.2] = np.inf
    else:
        spec["points"] = places(n)
        spec["metric"] = "squared" if seed % 11 == 0 else "euclidean"
        if problem == "mccp":
            spec["site_points"] = places(m)
    if "weight" in rules:
        spec["weight"] = rng.integers(0, 5, n) * (1 if seed % 2 else 0.7)
    if "min_load" in rules:
        spec["min_load"] = demand.sum(axis=0)[None] / p * rng.uniform(0.3, 0.9)
    first, second = rng.permutation(m)[:2].tolist()
    if "required" in rules and problem != "cccp":
        spec["required"] = [first]
    if "forbidden" in rules and problem != "cccp":
        spec["forbidden"] = [second]
    if "max_distance" in rules:
        table = distance_table(spec)
        spec["max_distance"] = float(np.quantile(table[np.isfinite(table)], 0.75)) * (
            0.7 if problem == "cccp" else 1
        )
    return spec


def _length(spec, a, b):
    return math.dist(a, b) ** (2 if spec.get("metric") == "squared" else 1)


def distance_table(spec):
    if "distances" in spec:
        return spec["distances"]
    sites = spec.get("site_points", spec["points"])
    return np.array([[_length(spec, a, b) for b in sites] for a in spec["points"]])


def cluster_cost(spec, members, site, table):
    """Infinite if the cluster breaks a rule."""
    members = list(members)
    load = spec["demand"][members].sum(axis=0)
    capacity = spec["capacity"][0 if spec["problem"] == "cccp" else site]
    if (load > capacity * (1 + 1e-9)).any() or (load < spec.get("min_load", 0) * (1 - 1e-9)).any():
        return math.inf
    if spec["problem"] == "cccp":
        mass = spec.get("weight", np.ones(len(spec["demand"])))[members]
        centre = np.average(spec["points"][members], 0, mass if mass.any() else None)
        lengths = [_length(spec, spec["points"][i], centre) for i in members]
    elif site in spec.get("forbidden", ()) or (spec["problem"] == "cpmp" and site not in members):
        return math.inf
    else:
        lengths = table[members, site]
    if max(lengths) == math.inf or max(lengths) > spec.get("max_distance", math.inf) * (1 + 1e-9):
        return math.inf
    weight = spec.get("weight", np.ones(len(spec["demand"])))
    return float(np.dot(weight[members], lengths))


def may_stay_empty(spec):
    exempt = spec["problem"] == "mccp" and not np.any(spec.get("min_load", 0))
    return set(spec.get("required", ())) if exempt else set()


def cost_of(spec, assignment):
    """An independent evaluation: infinite unless the assignment is a solution."""
    used, table = set(assignment.tolist()), distance_table(spec)
    sites = used | may_stay_empty(spec)
    if len(sites) != spec["p"] or not set(spec.get("required", ())) <= sites:
        return math.inf
    return sum(cluster_cost(spec, np.flatnonzero(assignment == j), j, table) for j in used)


def _partitions(items, parts):
    if parts == 1:
        yield [tuple(items)]
        return
    first, rest = items[0], items[1:]
    for size in range(len(rest) - parts + 2):
        for mates in itertools.combinations(rest, size):
            for others in _partitions([i for i in rest if i not in mates], parts - 1):
                yield [(first, *mates), *others]


def solutions(spec):
    """Every solution, as (cost, assignment), cheapest first."""
    n, p, table, found, costs = len(spec["demand"]), spec["p"], distance_table(spec), [], {}
    counts = range(max(1, p - len(may_stay_empty(spec))), min(n, p) + 1)
    for clusters in (part for k in counts for part in _partitions(list(range(n)), k)):
        choices = [range(p)] if spec["problem"] == "cccp" else None
        if spec["problem"] == "cpmp":
            choices = itertools.product(*clusters)
        for sites in choices or itertools.permutations(range(table.shape[1]), len(clusters)):
            pairs = list(zip(clusters, sites, strict=True))
            for pair in pairs:
                if pair not in costs:
                    costs[pair] = cluster_cost(spec, *pair, table)
            total = sum(costs[pair] for pair in pairs)
            opened = set(sites) | may_stay_empty(spec)
            if total < math.inf and len(opened) == p and set(spec.get("required", ())) <= opened:
                assignment = np.empty(n, int)
                for members, site in pairs:
                    assignment[list(members)] = site
                found.append((total, assignment))
    return sorted(found, key=lambda solution: solution[0])


def optimum(spec):
    return next((cost for cost, _ in solutions(spec)), math.inf)


def solve(spec, method, **options):
    options = {"max_iterations": 3000, "time_limit": 60, "threads": 1, **options}
    return mccp.solve(mccp.Instance(**spec), method, **options)


def assert_truthful(spec, result, best):
    """No claim of the result may contradict the optimum `best`."""
    slack = 1e-6 * best + 1e-12
    assert not result.warnings or all("start" in warning for warning in result.warnings)
    if result.assignment is not None:
        assert math.isclose(cost_of(spec, result.assignment), result.objective, abs_tol=1e-9)
    assert result.lower_bound is None or result.lower_bound <= best + slack
    assert result.status != "optimal" or result.objective <= best + slack
    assert result.status != "infeasible" or best == math.inf


PROBLEMS = ["cpmp", "cccp", "mccp"]


def rules_for(seed):
    """None for half of the seeds; else one rule, or a mixture."""
    if seed % 4 < 2:
        return ()
    rng = np.random.default_rng(seed)
    return tuple(rng.choice(RULES, 1 if seed % 4 == 2 else rng.integers(2, 7), replace=False))


def assert_solved(spec, result, best):
    assert_truthful(spec, result, best)
    assert result.status == ("optimal" if best < math.inf else "infeasible")

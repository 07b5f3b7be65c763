"""Every shape of instance against every rule, with small and with large clusters.

A rule is first set so that the plain answer keeps it, and should then cost nothing. In three
columns the rules bind, and there should be a solution, or a proof that there is none. A new rule
gets a function in `RULES`, or in `DECISIONS` if it changes the objective or the search.
Arguments pick shapes; without any, the table is written.
"""

import sys
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from typing import Any

import numpy as np
from common import conclude
from scipy.sparse import csr_array
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist, pdist

import mccp
from mccp.io.generators import tight_instance
from mccp.problem.graphs import graph_of, pieces

SECONDS, MOST_LOSS = 5.0, 0.1
SIZES = {"small": (1000, 100), "large": (20_000, 25)}
SHAPES = "plane", "sphere", "matrix", "sparse table", "50 dimensions", "50 dimensions, medians"
Arguments = dict[str, Any]


def plain(shape: str, n: int, p: int) -> Arguments:
    towns, rng = tight_instance(n, p, seed=5), np.random.default_rng(5)
    points = np.array(towns.points)
    common = {"p": p, "demand": towns.demand[:, 0], "capacity": towns.capacity[0, 0]}
    if shape == "plane":
        return common | {"points": points}
    if shape == "sphere":
        return common | {"problem": "cccp", "points": points / 25 + 5, "metric": "great_circle"}
    if shape.startswith("50"):
        cloud = rng.normal(size=(n, 50)) + rng.normal(size=(40, 50))[rng.integers(40, size=n)]
        if shape.endswith("medians"):
            return common | {"points": cloud}
        capacity = np.ceil(n / p / 0.9)
        return {
            "problem": "cccp",
            "metric": "squared",
            "points": cloud,
            "p": p,
            "capacity": capacity,
        }
    table = cdist(points, points[:500] + 1) * rng.uniform(1, 1.1, (n, 500))
    if shape == "sparse table":
        table[table > np.sort(table, axis=1)[:, 10 * 500 // p, None]] = 0
    return common | {
        "problem": "mccp",
        "distances": table if shape == "matrix" else csr_array(table),
    }


class Answer:
    """The plain answer. With `pressure` a rule is that much tighter than the answer needs."""

    def __init__(self, arguments: Arguments, result: mccp.Result, pressure: float = 0.0) -> None:
        self.arguments, self.pressure = arguments, pressure
        self.instance = mccp.Instance(**arguments)
        self.solution = mccp.evaluate(self.instance, result.assignment)
        self.sites, labels = np.unique(self.solution.assignment, return_inverse=True)
        self.loads = np.bincount(labels, self.instance.demand[:, 0])
        self.has_sites = self.instance.problem != "cccp"


def min_load(answer: Answer) -> Arguments:
    least = answer.loads.min()
    return {
        "min_load": 0.9 * least if not answer.pressure else max(least, 0.8 * answer.loads.mean())
    }


def max_distance(answer: Answer) -> Arguments:
    return {
        "max_distance": answer.solution.distance.max()
        * (1 - answer.pressure if answer.pressure else 1.2)
    }


def forbidden(answer: Answer) -> Arguments:
    sites = np.arange(0, answer.instance.n_sites, 5)
    sites = np.setdiff1d(sites, answer.sites[:3] if answer.pressure else answer.sites)
    return {"forbidden": sites.tolist()} if answer.has_sites else {}


def required(answer: Answer) -> Arguments:
    return {"required": answer.sites[:3].tolist()} if answer.has_sites else {}


def forbidden_pairs(answer: Answer) -> Arguments:
    if "distances" not in answer.arguments:
        return {}
    rows, sites = np.arange(answer.instance.n_clients), np.arange(answer.instance.n_sites)
    table = answer.instance.distances.between(rows[:, None], sites[None])
    gap = np.random.default_rng(1).random(table.shape) < 0.02
    gap[rows, answer.solution.assignment] &= bool(answer.pressure)
    table[gap] = np.inf
    dense = isinstance(answer.arguments["distances"], np.ndarray)
    return {"distances": table if dense else csr_array(np.where(np.isinf(table), 0, table))}


def fleet(answer: Answer) -> Arguments:
    if answer.has_sites:
        return {}
    usual = answer.arguments["capacity"]
    if answer.pressure:
        return {"capacity": np.resize([1.2 * usual, 0.85 * usual], len(answer.loads))}
    small = answer.loads <= np.quantile(answer.loads, 0.1)
    return {"capacity": np.where(small, np.minimum(usual, 1.1 * answer.loads[small].max()), usual)}


def cheapest_p(answer: Answer) -> Arguments:
    """At a cost for which about this many centres are cheapest. The plain answer pays it too."""
    return {"p": None, "opening_cost": answer.solution.objective / len(answer.sites) / 2}


def unserved_cost(answer: Answer) -> Arguments:
    dearest = answer.solution.distance.max() / answer.instance.demand.min()
    return {"unserved_cost": 2 * dearest}


def allow_unserved(answer: Answer) -> Arguments:
    return {"allow_unserved": True}


def todays_plan(answer: Answer) -> Arguments:
    """Only a tenth of the clients have a centre today, so that most of the search is left."""
    rows, price = np.arange(answer.instance.n_clients), answer.solution.distance.mean() / 2
    current = np.where(rows % 10 == 0, answer.solution.assignment, -1)
    return {"current": current, "move_cost": price, "pinned": rows % 500 == 0}


def balance(answer: Answer) -> Arguments:
    return {"balance": min(1.0, 1.02 * np.abs(answer.loads / answer.loads.mean() - 1).max())}


def contiguity(answer: Answer) -> Arguments:
    """Near clients are neighbours, and so are the pieces of each of the plain answer's zones."""
    instance, label = answer.instance, answer.solution.assignment
    places = instance.points
    if places is None:
        places = tight_instance(instance.n_clients, instance.p, seed=5).points
    near = KDTree(places[:, :3]).query(places[:, :3], 4)[1]
    pairs = np.column_stack([np.repeat(near[:, 0], 3), near[:, 1:].ravel()])
    piece = pieces(graph_of(pairs, len(label)), label)
    first = np.unique(piece, return_index=True)[1]
    first = first[np.argsort(label[first], kind="stable")]
    bridges = np.column_stack([first[:-1], first[1:]])[np.diff(label[first]) == 0]
    rules = {"adjacency": np.vstack([pairs, bridges])}
    if instance.problem == "mccp":
        units = instance.distances.nearest_clients(1)[0][:, 0]
        for site in answer.sites:
            members = np.flatnonzero(label == site)
            units[site] = members[answer.solution.distance[members].argmin()]
        rules["site_units"] = units
    return rules


def decided(answer: Answer) -> Arguments:
    """With every rule binding, and too little capacity."""
    rules = together(answer)
    capacity = 0.8 * rules.get("capacity", answer.arguments["capacity"])
    rules |= {"capacity": capacity, "min_load": 0.5 * rules["min_load"], "forbidden": []}
    today = todays_plan(answer) | {"pinned": None}
    return rules | today | cheapest_p(answer) | {"p": len(answer.sites), "allow_unserved": True}


def links(answer: Answer) -> Arguments:
    """A chain within each of the plain answer's clusters, and as many pairs from two of them."""
    label, rng = answer.solution.assignment, np.random.default_rng(2)
    chain = np.where(rng.random(len(label)) < 3 * len(answer.sites) / len(label), label, -1)
    pairs = rng.integers(len(label), size=(len(answer.sites), 2))
    rivals = [(a, b, "apart") for a, b in pairs.tolist() if label[a] != label[b]]
    return {"together": chain, "links": rivals}


def site_rules(answer: Answer) -> Arguments:
    """Each of the plain answer's sites has a location to share, and their prices are the budget."""
    if not answer.has_sites:
        return {}
    instance, rng = answer.instance, np.random.default_rng(3)
    location = rng.integers(len(answer.sites), size=instance.n_sites)
    location[rng.random(instance.n_sites) < 0.5] = -1
    location[answer.sites] = np.arange(len(answer.sites))
    price = rng.uniform(1, 2, instance.n_sites)
    rules = {"location": location, "price": price, "budget": price[answer.sites].sum()}
    if instance.points is not None:
        rules["min_spacing"] = 0.999 * pdist(instance.points[answer.sites]).min()
    return rules


DECISIONS: list[Callable[[Answer], Arguments]] = [
    cheapest_p, unserved_cost, allow_unserved, todays_plan, balance, contiguity,
]  # fmt: skip
RULES: list[Callable[[Answer], Arguments]] = [
    min_load, max_distance, forbidden, required, forbidden_pairs, fleet,
]  # fmt: skip


def solve(arguments: Arguments, seed: int = 1, threads: int = 1) -> mccp.Result:
    instance = mccp.Instance(**arguments)
    return mccp.solve(instance, time_limit=SECONDS, threads=threads, seed=seed)


def together(answer: Answer) -> Arguments:
    return {name: value for rule in RULES for name, value in rule(answer).items()}


def row_of_the_matrix(job: tuple[str, str], threads: int = 1) -> list[dict[str, Any]]:
    """The columns that get so many threads: two where a plan is hard to find, and else one."""
    shape, size = job
    arguments = plain(shape, *SIZES[size])
    mccp.solve(mccp.Instance(**arguments), time_limit=0.5, threads=1)  # loads the compiled code
    base = solve(arguments)
    answer, rows = Answer(arguments, base), []
    columns = {rule.__name__: rule(answer) for rule in RULES} | {"all": together(answer)}
    columns["all, binding"] = together(Answer(arguments, base, pressure=0.02))
    columns |= {rule.__name__: rule(answer) for rule in DECISIONS}
    columns["decisions, binding"] = decided(Answer(arguments, base, pressure=0.02))
    columns["links and sites, binding"] = links(answer) | site_rules(answer)
    for rule, change in (
        {"none, another seed": {}} | {k: v for k, v in columns.items() if v}
    ).items():
        if threads != 1 + rule.endswith(("binding", "contiguity")):
            continue
        result = solve(arguments | change, 1 if change else 2, threads)
        plain_cost = base.objective + change.get("opening_cost", 0) * len(answer.sites)
        loss = 100 * (result.objective / plain_cost - 1) if result.objective else None
        on_time = result.seconds <= SECONDS + max(2, SECONDS / 10)
        free = rule.endswith(("binding", "another seed"))
        refuted = rule.endswith("binding") and result.status == "infeasible"
        if rule == "allow_unserved" and loss is not None and result.assignment.min() < 0:
            loss = None  # all can be served, so this is no answer to compare
        rows.append({
            "shape": shape, "clusters": size, "rule": rule, "status": result.status,
            "change_percent": loss and round(loss, 3), "seconds": round(result.seconds, 1),
            "met": on_time and (refuted or (loss is not None and (free or loss <= MOST_LOSS))),
        })  # fmt: skip
    print(
        shape,
        size,
        *(f"{r['rule']}: {r['change_percent']} ({r['seconds']})" for r in rows),
        sep=" | ",
        flush=True,
    )
    return rows


if __name__ == "__main__":
    jobs = [(shape, size) for shape in sys.argv[1:] or SHAPES for size in SIZES]
    with ProcessPoolExecutor(2) as pool:
        table = [row for rows in pool.map(row_of_the_matrix, jobs) for row in rows]
    table += [row for job in jobs for row in row_of_the_matrix(job, threads=2)]
    if not sys.argv[1:]:
        conclude("shapes_and_rules", table)

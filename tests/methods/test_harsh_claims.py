"""No method, solver or check may make a false claim, however badly the numbers are scaled."""

import math
from collections import Counter
from dataclasses import replace

import numpy as np
import pytest
from harsh import cluster_costs, cost_of, harsh, optima

import mccp
from mccp.methods.auto import searches

SOLVERS = ("highs", "scip")


OTHERS = ("greedy", "sa", "cs", "em", "sr", "grsr", "vf", "hsrvf")


PARTS = 2


# Seeds on which a solver has cut the optimum off, or the search has crashed: always run.
KNOWN_TRAPS = {"cpmp": [869], "cccp": [1707], "mccp": [49]}


# `optimal` promises a relative 1e-7. The rest is for the rounding of sums.
SLACK = 1.001e-7


def requests(spec, seed):
    """Method and options, and whether that can prove the answer."""
    centred, solver = spec["problem"] == "cccp", SOLVERS[seed // 8 % 2]
    for each in SOLVERS:
        yield "exact", {"solver": each}, True
        if not centred:
            yield "milp", {"solver": each}, True
    yield "auto", {"solver": solver}, False
    yield "exact", {"solver": solver, "max_iterations": 1}, False  # the search leaves no start
    if not centred:
        yield "milp", {"solver": solver, "safe": True, "warm_start": "greedy"}, True
    other = OTHERS[seed // 16 % len(OTHERS) - seed % 8]
    other = "milp" if centred and seed % 9 == 0 else other
    bound = "lp" if seed % 3 and not centred else "lagrangian"
    if other != "em" or "points" in spec:
        yield other, {"solver": solver, "bound": bound}, False


def false_claims(spec, costs, best_by_p, result):
    works = [p for p, cost in enumerate(best_by_p) if cost < math.inf]
    p = spec["p"] or result.p
    best = best_by_p[p] if p else min(best_by_p)
    if result.status == "infeasible" and best < math.inf:
        yield "infeasible"
    if result.assignment is not None:
        cost = cost_of(spec, costs, result.assignment, p)
        if not math.isclose(cost, result.objective, rel_tol=1e-9):
            yield "objective"
        if result.status == "optimal" and cost > best * (1 + SLACK):
            yield "optimal"
        if result.details.get("fewest_p_bound", 0) > min(works, default=math.inf):
            yield "fewest centres"
    if (result.lower_bound or 0) > best * (1 + SLACK):
        yield "bound"
    if any("was dropped" in warning or "failed" in warning for warning in result.warnings):
        yield "a warning"


def false_verdicts(instance, result, best):
    verdict = mccp.check(instance, result)
    if result.status != "unknown" and not verdict.ok:
        yield "check refuses the truth"
    if (verdict.certified_bound or 0) > best * (1 + SLACK):
        yield "check's bound"


@pytest.mark.parametrize("part", range(PARTS))
@pytest.mark.parametrize("problem", ["cpmp", "cccp", "mccp"])
def test_every_claim_holds_on_badly_scaled_instances(problem, part, request):
    faults, counts = [], Counter()
    seeds = sorted({*range(request.config.getoption("--harsh")), *KNOWN_TRAPS[problem]})
    for seed in seeds[part::PARTS]:
        spec = harsh(problem, seed)
        costs = cluster_costs(spec)
        best_by_p = optima(spec, costs)
        runs = [(spec, *each) for each in requests(spec, seed)]
        runs.append(({**spec, "p": None}, "exact", {"solver": SOLVERS[seed // 8 % 2]}, True))
        for given, method, options, can_prove in runs:
            instance = mccp.Instance(**given)
            limits = {"max_iterations": 1000, "time_limit": 60, "threads": 1, "seed": seed}
            result = mccp.solve(instance, method, **limits | options)
            wrong = list(false_claims(given, costs, best_by_p, result))
            if not wrong and (method == "auto" or given is not spec or "bound" in options):
                wrong += false_verdicts(instance, result, best_by_p[result.p or 0])
            faults += [(seed, method, options, given["p"], claim) for claim in wrong]
            if wrong:
                print("false:", problem, seed, method, options, given["p"], wrong)
            counts["runs"] += 1
            counts["could prove"] += can_prove
            if can_prove and result.status not in ("optimal", "infeasible"):
                counts["withheld"] += 1
                print("withheld:", problem, seed, method, options, given["p"], result.status)
        if best_by_p[spec["p"]] < math.inf:
            forged = replace(result, status="infeasible", assignment=None, objective=None)
            if mccp.check(mccp.Instance(**spec), forged).ok:
                faults.append((seed, "check", {}, spec["p"], "check confirms a false infeasible"))
    print(problem, dict(counts), "false:", dict(Counter(fault[-1] for fault in faults)))
    assert not faults, "\n".join(map(str, faults))
    assert counts["withheld"] <= 0.01 * counts["could prove"]


@pytest.mark.parametrize("problem", ["cpmp", "mccp"])
@pytest.mark.usefixtures("short_ascents")
def test_every_claim_holds_with_branching_forced_on(problem, request, monkeypatch):
    """The search is left out, and ascents are cut so short that the tree has to do the work."""
    for name in ("first_solution", "coolings_until_stalled", "annealing"):
        monkeypatch.setattr(searches, name, lambda *_: None)
    faults, counts = [], Counter()
    for seed in sorted({*range(2 * request.config.getoption("--harsh")), *KNOWN_TRAPS[problem]}):
        spec = harsh(problem, seed)
        instance, costs = mccp.Instance(**spec), cluster_costs(spec)
        best_by_p = optima(spec, costs)
        limits = {"time_limit": 60, "threads": 1, "seed": seed}
        start = mccp.solve(
            instance, "sa", max_iterations=1 + seed % 3 * 100, closing_search=False, **limits
        )
        if start.assignment is None:
            continue
        monkeypatch.setattr("mccp.bounds.root._QUICK_PAIRS", seed % 2 * 1000)  # smoothed or not
        monkeypatch.setattr("mccp.bounds.cuts._MOST_CLIENTS_PER_CLUSTER", seed % 3 // 2 * 99)
        options = {"solver": SOLVERS[seed // 2 % 2], "warm_start": start, "keep_tree": True}
        result = mccp.solve(instance, "exact", max_iterations=2000, **limits | options)
        wrong = [
            *false_claims(spec, costs, best_by_p, result),
            *false_verdicts(instance, result, best_by_p[spec["p"]]),
        ]
        faults += [(seed, claim) for claim in wrong]
        nodes, models = (result.details.get(name, 0) for name in ("tree_nodes", "tree_models"))
        counts.update(runs=1, withheld=result.status != "optimal", branched=nodes > 1)
        counts.update(nodes=nodes, models=models)
    print(problem, dict(counts))
    assert not faults
    assert counts["withheld"] <= 0.01 * counts["runs"] < 0.1 * counts["branched"]


def test_every_claim_of_cccp_holds_without_a_search_or_a_listing(request, monkeypatch):
    """Pricing, cuts and branching have to find the optimum too."""
    monkeypatch.setattr("mccp.methods.proofs.by_pricing._FEW_CLUSTERS", 1)
    monkeypatch.setattr("mccp.methods.proofs.by_pricing.PriceTree._offer_best", lambda *_: None)
    monkeypatch.setattr("mccp.bounds.clusters.box_search._MOST_SETS", 3)
    for name in ("first_solution", "coolings_until_stalled", "annealing"):
        monkeypatch.setattr(searches, name, lambda *_: None)
    faults, counts = [], Counter()
    for seed in range(2 * request.config.getoption("--harsh")):
        spec = harsh("cccp", seed)
        instance, costs = mccp.Instance(**spec), cluster_costs(spec)
        best_by_p, limits = optima(spec, costs), {"time_limit": 60, "threads": 1, "seed": seed}
        start = mccp.solve(instance, "sa", max_iterations=1, closing_search=False, **limits)
        if start.assignment is None:
            continue
        result = mccp.solve(instance, "exact", max_iterations=2000, warm_start=start, **limits)
        wrong = [
            *false_claims(spec, costs, best_by_p, result),
            *false_verdicts(instance, result, best_by_p[spec["p"]]),
        ]
        faults += [(seed, claim) for claim in wrong]
        counts.update(runs=1, withheld=result.status != "optimal")
        counts.update(branched=result.details.get("tree_nodes", 0) > 1)
    print(dict(counts))
    assert not faults
    assert counts["withheld"] <= 0.01 * counts["runs"] < 0.2 * counts["branched"]


def test_the_two_oracles_agree():
    import oracle

    for problem in ("cpmp", "cccp", "mccp"):
        for seed in range(30):
            spec = oracle.tiny(problem, seed, oracle.RULES[seed % 6 :: 2])
            if "points" in spec:
                spec["points"] = np.asarray(spec["points"], float)
            by_subsets = optima(spec, cluster_costs(spec))[spec["p"]]
            assert by_subsets == pytest.approx(oracle.optimum(spec)), (problem, seed)

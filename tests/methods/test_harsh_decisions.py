"""Opening costs, unserved clients and today's plan, alone and together, against brute force."""

from collections import Counter

import pytest
from decisions import SLACK, BruteForce, with_decisions

import mccp
from mccp.methods.auto.stages import Stages

SOLVERS = "highs", "scip"
KNOWN_TRAP = 111  # a huge client that fits nowhere, beside one of 29 that does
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


@pytest.mark.parametrize("problem", ["cpmp", "cccp", "mccp"])
def test_every_claim_holds(problem, request):
    faults, counts = [], Counter()
    for seed in sorted({*range(request.config.getoption("--harsh")), KNOWN_TRAP}):
        spec = with_decisions(problem, seed)
        instance, oracle = mccp.Instance(**spec), BruteForce(spec)
        for method, options, can_prove in requests(spec, seed):
            limits = {"max_iterations": 1000, "time_limit": 60, "threads": 1, "seed": seed}
            result = mccp.solve(instance, method, **limits | options)
            faults += [(seed, method, fault) for fault in faults_of(instance, oracle, result)]
            counts.update(runs=1, could_prove=can_prove)
            if can_prove and result.status not in ("optimal", "infeasible"):
                counts.update(withheld=1)
                print("withheld:", problem, seed, method, result.status)
    print(problem, dict(counts))
    assert not faults
    assert counts["withheld"] <= 0.01 * counts["could_prove"]


@pytest.mark.parametrize("problem", ["cpmp", "mccp"])
@pytest.mark.usefixtures("short_ascents")
def test_every_claim_holds_with_branching_forced_on(problem, request, monkeypatch):
    """The start is poor, and ascents are cut so short that the tree has to do the work."""
    faults, counts = [], Counter()
    for seed in range(request.config.getoption("--harsh")):
        spec = with_decisions(problem, seed)
        instance, oracle = mccp.Instance(**spec), BruteForce(spec)
        limits = {"time_limit": 60, "threads": 1, "seed": seed}
        start = mccp.solve(instance, max_iterations=1, prove=False, **limits)
        if start.assignment is None:
            continue
        with monkeypatch.context() as patch:
            for name in ("first_solution", "coolings_until_stalled", "annealing") * (
                "allow_unserved" not in spec or spec["p"] is not None
            ):
                patch.setattr(Stages, name, lambda *_: None)
            patch.setattr("mccp.bounds.root._QUICK_PAIRS", seed // 3 % 2 * 1000)  # smoothed or not
            patch.setattr("mccp.bounds.cuts._MOST_CLIENTS_PER_CLUSTER", seed % 5 // 4 * 99)
            options = {"warm_start": start.assignment, "keep_tree": True, "max_iterations": 2000}
            result = mccp.solve(instance, "exact", **limits | options)
        faults += [(seed, fault) for fault in faults_of(instance, oracle, result)]
        counts.update(runs=1, withheld=result.status != "optimal")
        counts.update(branched=result.details.get("tree_nodes", 0) > 1)
    print(problem, dict(counts))
    assert not faults
    assert counts["withheld"] <= 0.01 * counts["runs"] < 0.1 * counts["branched"]

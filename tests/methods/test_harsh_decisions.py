"""Opening costs, unserved clients and today's plan, alone and together, against brute force."""

from collections import Counter

import pytest
from decisions import BruteForce, assert_every_claim_holds, faults_of, with_decisions

import mccp
from mccp.methods.auto import searches

KNOWN_TRAP = 111  # a huge client that fits nowhere, beside one of 29 that does


@pytest.mark.parametrize("problem", ["cpmp", "cccp", "mccp"])
def test_every_claim_holds(problem, request):
    seeds = sorted({*range(request.config.getoption("--harsh")), KNOWN_TRAP})
    specs = ((seed, with_decisions(problem, seed)) for seed in seeds)
    assert_every_claim_holds((seed, spec, BruteForce(spec)) for seed, spec in specs)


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
                patch.setattr(searches, name, lambda *_: None)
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

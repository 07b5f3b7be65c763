"""Tiny networks with random rules: no plan breaks one, and no claim is false."""

from collections import Counter

import pytest
from random_networks import Reference, random_network

import mccp
from mccp.methods.networks import auto, first_plan, flows, merging
from mccp.reductions import nearest

LIMITS = {"max_iterations": 3000, "time_limit": 60, "threads": 1}
OTHERS = [
    {"method": "exact", "solver": "scip"},
    {"method": "milp", "bound": "lagrangian"},
    {"method": "milp", "pyomo": True, "bound": "lp"},
    {"method": "milp", "safe": True, "warm_start": "auto"},
    {"method": "milp", "reduction": nearest(1)},
    {"method": "hsrvf", "alpha": 0.6, "gamma": 0.3},
    {"method": "sr", "alpha": 0.7, "solver": "native"},
    {"method": "kernel"},
    {"method": "irma"},
    {"method": "milp", "solver": "gurobi"},
]


def assert_true_claims(given, instance, result, best):
    assert not result.warnings or result.assignment is None, result.warnings
    if best is None or result.assignment is None:
        assert result.assignment is None
        assert best is None or result.status == "unknown"
        return
    room = 2e-6 * (best["cost"] + sum(map(abs, Reference(given).cost.values())) / 100) + 1e-9
    assert Reference(given).cost_of(result) == pytest.approx(result.objective, abs=room)
    verdict = mccp.check(instance, result)
    assert verdict.ok, verdict.violations
    unserved, slack = result.details.get("unserved_demand", 0), 1e-6 * given["demand"].sum()
    is_as_good = unserved <= best.get("unserved", unserved) + slack
    is_as_good &= result.p == round(best.get("centres", result.p))
    if is_as_good:
        assert result.objective >= best["cost"] - room
        assert (result.lower_bound or 0) <= best["cost"] + room
        assert (verdict.certified_bound or 0) <= best["cost"] + room
    if result.status == "optimal":
        assert is_as_good and result.objective <= best["cost"] + room


def test_no_claim_is_false(request):
    counts = Counter()
    for seed in range(request.config.getoption("--networks")):
        given = random_network(seed)
        instance, best = mccp.Instance(**given), Reference(given).optimum()
        for options in {}, OTHERS[seed % len(OTHERS)]:
            try:
                result = mccp.solve(instance, **LIMITS | options)
                assert_true_claims(given, instance, result, best)
            except Exception as error:
                error.add_note(f"seed {seed}, {options}")
                raise
            counts[result.status] += 1
            if instance.is_network and not options:
                assert result.status in ("optimal", "infeasible"), seed
    print(dict(counts))
    assert counts["optimal"] > counts["infeasible"] > 0


def treat_as_large(patch, merges):
    """Have tiny networks dive, branch on plants, fix clear clients and, if asked, be merged."""
    patch.setattr(auto, "_TINY_PAIRS", 0)
    patch.setattr(first_plan, "_WHOLE_AT_ONCE", 0)
    if merges:
        patch.setattr(merging, "_group_count", lambda instance: 2)
        patch.setattr(merging, "_LEAST_MEMBERS", 1)
        for module in flows, merging:
            patch.setattr(module, "MOST_FREE_CLIENTS", 2)


@pytest.mark.parametrize("merges", [False, True])
def test_no_claim_is_false_on_the_ways_of_large_networks(request, monkeypatch, merges):
    treat_as_large(monkeypatch, merges)
    counts = Counter()
    for seed in range(merges, request.config.getoption("--networks"), 2):
        given = random_network(seed)
        instance, best = mccp.Instance(**given), Reference(given).optimum()
        try:
            result = mccp.solve(instance, **LIMITS)
            assert_true_claims(given, instance, result, best)
            assert (result.assignment is None) == (best is None)
        except Exception as error:
            error.add_note(f"seed {seed}")
            raise
        counts[result.status] += 1
    print(dict(counts))
    assert counts["optimal"] + counts["feasible"] > counts["infeasible"] > 0

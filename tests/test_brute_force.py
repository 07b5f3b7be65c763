"""Every method, bound and rule against brute force."""

import math

import numpy as np
import pytest
from oracle import RULES, assert_truthful, optimum, solutions, solve, tiny

import mccp
from mccp.bounds.certificate import bound_from
from mccp.bounds.lagrangian import Lagrangian
from mccp.runtime.budget import Budget

PROBLEMS = ["cpmp", "cccp", "mccp"]
SOLVERS = ["highs", "scip"]


def rules_for(seed):
    """None for half of the seeds; else one rule, or a mixture."""
    if seed % 4 < 2:
        return ()
    rng = np.random.default_rng(seed)
    return tuple(rng.choice(RULES, 1 if seed % 4 == 2 else rng.integers(2, 7), replace=False))


def assert_solved(spec, result, best):
    assert_truthful(spec, result, best)
    assert result.status == ("optimal" if best < math.inf else "infeasible")


@pytest.mark.parametrize("problem", PROBLEMS)
def test_exact_and_auto_agree_with_brute_force(problem, request):
    for seed in range(request.config.getoption("--tiny")):
        spec = tiny(problem, seed, rules_for(seed // 4 + seed))
        best = optimum(spec)
        assert_solved(spec, solve(spec, "exact", solver=SOLVERS[seed % 2], seed=seed), best)
        result = solve(spec, "auto", seed=seed)
        assert_truthful(spec, result, best)
        if best < math.inf:
            assert result.objective == pytest.approx(best), seed
            assert mccp.check(mccp.Instance(**spec), result).ok, seed


@pytest.mark.parametrize("problem", PROBLEMS)
def test_a_proof_from_the_worst_start_does_not_cut_the_optimum_off(problem, request):
    """The search finds tiny optima at once, so here it is left out."""
    from mccp.methods.proofs.bounding import lagrangian_bound
    from mccp.methods.proofs.by_model import prove_by_enumeration, prove_by_model
    from mccp.methods.run import Run

    for seed in range(request.config.getoption("--tiny")):
        spec = tiny(problem, seed, rules_for(seed // 4 + seed))
        if not (found := solutions(spec)):
            continue
        run = Run(mccp.Instance(**spec), Budget(60, 200), solver=SOLVERS[seed % 2])
        assert run.offer(found[-1 if seed % 3 else min(1, len(found) - 1)][1])
        lagrangian = lagrangian_bound(run, run.budget)
        assert (run.bound or 0) <= found[0][0] * (1 + 1e-9) + 1e-12, seed
        if problem == "cccp":
            assert prove_by_enumeration(run, run.budget, 1000)
        else:
            assert prove_by_model(run, lagrangian, run.budget, 1000)
        assert run.objective == pytest.approx(found[0][0]), seed
        assert run.settled, seed


@pytest.mark.parametrize("problem", ["cpmp", "mccp"])
def test_reduced_costs_hold_for_every_solution_at_any_stop(problem, request):
    for seed in range(request.config.getoption("--tiny")):
        spec = tiny(problem, seed, rules_for(seed))
        if not (found := solutions(spec)):
            continue
        instance = mccp.Instance(**spec)
        lagrangian, clients = Lagrangian.of(instance), np.arange(instance.n_clients)
        bound = lagrangian.improve(found[-1][0], math.inf, Budget(iterations=1 + seed % 50))
        assert bound_from(instance, lagrangian.multipliers) == pytest.approx(bound, abs=1e-6)
        costs = lagrangian.reduced_costs(found[-1][0])
        for cost, assignment in found[:30]:
            assert costs.with_arc(clients, assignment).max() <= cost + 1e-9, seed


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("problem", ["cpmp", "mccp"])
def test_the_full_model_finds_the_optimum(problem, solver):
    for seed in range(30):
        spec = tiny(problem, seed, rules_for(seed))
        assert_solved(spec, solve(spec, "milp", solver=solver), optimum(spec))


@pytest.mark.parametrize("solver", SOLVERS)
def test_the_cccp_model_is_at_least_the_optimum_over_points_and_claims_nothing(solver):
    for seed in range(0, 220, 11):  # squared, where a true mean can only improve on a candidate
        spec = tiny("cccp", seed)
        over_points = {**spec, "problem": "mccp", "site_points": spec["points"]}
        over_points["capacity"] = spec["capacity"].repeat(len(spec["points"]), axis=0)
        result, best = solve(spec, "milp", solver=solver), optimum(spec)
        assert_truthful(spec, result, best)
        if best < math.inf:
            assert result.objective <= optimum(over_points) + 1e-9
            assert result.lower_bound is None or result.objective == 0


@pytest.mark.parametrize("rules", [*[(rule,) for rule in RULES], RULES], ids="+".join)
@pytest.mark.parametrize("problem", PROBLEMS)
def test_each_rule_alone_and_all_together(problem, rules):
    for seed in range(8):
        spec = tiny(problem, seed, rules)
        best = optimum(spec)
        assert_solved(spec, solve(spec, "exact"), best)
        assert (solve(spec, "auto").objective or 0) == pytest.approx(best if best < math.inf else 0)
        if problem != "cccp":
            assert_solved(spec, solve(spec, "milp", safe=bool(seed % 2)), best)
            assert_truthful(spec, solve(spec, "greedy", bound="lp"), best)


@pytest.mark.parametrize("method", ["greedy", "sa", "cs", "em", "sr", "grsr", "vf", "hsrvf"])
@pytest.mark.parametrize("problem", PROBLEMS)
def test_no_method_makes_a_false_claim(problem, method):
    solved = 0
    for seed in range(24):
        spec = tiny(problem, seed, rules_for(seed))
        if method != "em" or "points" in spec:
            result = solve(
                spec,
                method,
                solver=SOLVERS[seed % 2],
                bound="lagrangian",
                **({"alpha": 0.7} if "sr" in method else {}),
            )
            assert_truthful(spec, result, optimum(spec))
            solved += result.assignment is not None
    assert solved >= 4


@pytest.mark.parametrize("problem", PROBLEMS)
def test_without_p_the_fewest_centres_are_found_and_proven(problem):
    for seed in range(16):
        spec = tiny(problem, seed, ("max_distance",) if seed % 2 else ("min_load",) * (seed % 4))
        most = min(len(spec["demand"]), len(spec["capacity"]) if problem != "cccp" else 9)
        fewest = next((p for p in range(1, most + 1) if optimum({**spec, "p": p}) < math.inf), None)
        result = solve({**spec, "p": None}, "exact")
        assert result.p == fewest, seed
        assert_solved(
            {**spec, "p": fewest}, result, optimum({**spec, "p": fewest}) if fewest else math.inf
        )


@pytest.mark.parametrize("metric", ["euclidean", "squared"])
@pytest.mark.parametrize("dimensions", [1, 2, 3, 4])
def test_the_centroid_bound_holds_in_any_dimension(dimensions, metric):
    from mccp.bounds.boxes import centroid_bound

    shares = []
    for seed in range(6):
        spec = tiny("cccp", seed, ("weight",) * (seed % 2))
        points = np.random.default_rng(seed).uniform(0, 9, (len(spec["demand"]), dimensions))
        spec |= {"points": points, "metric": metric}
        if (found := solutions(spec)) and found[0][0] > 0:
            instance = mccp.Instance(**spec)
            guide = mccp.evaluate(instance, found[-(seed % 2)][1])
            shares.append(centroid_bound(instance, guide, Budget(iterations=1000)) / found[0][0])
    assert 0.7 < max(shares) <= 1 + 1e-9

"""Every method and rule against brute force."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from oracle import (
    PROBLEMS,
    RULES,
    assert_solved,
    assert_truthful,
    cost_of,
    optimum,
    rules_for,
    solve,
    tiny,
)
from running import SOLVERS

import mccp


@settings(max_examples=30)
@given(
    st.sampled_from(["cpmp", "cccp", "mccp"]),
    st.integers(0, 10**6),
    st.sampled_from([1e-6, 3.0, 1e6]),
    st.randoms(use_true_random=False),
)
def test_scaling_and_reordering_do_not_change_the_optimum(problem, seed, factor, chance):
    spec = tiny(problem, seed)
    order = np.array(chance.sample(range(len(spec["demand"])), len(spec["demand"])))
    sites = order if problem == "cpmp" else slice(None)
    other = {
        **spec,
        "demand": spec["demand"][order] * factor,
        "capacity": spec["capacity"][sites] * factor,
    }
    for key, rows in (("points", order), ("site_points", slice(None)), ("distances", order)):
        if key in spec:
            other[key] = (
                spec[key][rows][:, sites] if key == "distances" else spec[key][rows]
            ) * factor
    first, second = solve(spec, "exact"), solve(other, "exact")
    assert first.status == second.status
    if first.assignment is not None:
        power = 2 if spec.get("metric") == "squared" else 1
        assert second.objective == pytest.approx(first.objective * factor**power, rel=1e-6, abs=0)
        assert cost_of(other, second.assignment) == pytest.approx(second.objective)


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


@pytest.mark.parametrize("part", range(2))
def test_weighted_means_agree_with_brute_force(part, request):
    for seed in range(part, request.config.getoption("--tiny"), 2):
        spec = tiny("cccp", seed, {"weight", *rules_for(seed // 4 + seed)})
        result = solve(spec, "exact", seed=seed)
        assert_solved(spec, result, optimum(spec))
        assert result.assignment is None or mccp.check(mccp.Instance(**spec), result).ok, seed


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

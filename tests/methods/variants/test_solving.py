"""A variant through `solve`: starts, bounds, users' code, and instances too large for all arcs."""

import functools
from dataclasses import replace

import numpy as np
import pyomo.environ as pyo
import pytest
from town_variants import (
    congestion,
    congestion_cost,
    half_and_half,
    is_half_and_half,
    subsidy,
    town,
)

import mccp
from mccp.methods.variants import starts
from mccp.reductions import safe, sr, vf

LIMITS = {"max_iterations": 8000, "time_limit": 60, "threads": 1}


def solve(instance, method="auto", **options):
    return mccp.solve(instance, method, **LIMITS | options)


def counted(function):
    calls = []

    def variant(model, instance):
        calls.append(len(model.arcs))
        function(model, instance)

    return variant, calls


@pytest.mark.parametrize("method", ["auto", "milp", "hsrvf", "kernel", "irma"])
def test_the_numbers_are_the_variants_and_it_is_called_once(method, tmp_path):
    variant, calls = counted(congestion)
    instance = town(variant=variant)
    result = solve(instance, method)
    assert calls == [24 * 24]
    added = congestion_cost(instance, result.assignment)
    assert result.costs["variant"] == pytest.approx(added) and added > 0
    assert result.objective == pytest.approx(
        mccp.evaluate(town(), result.assignment).objective + added
    )
    assert 20 * sum(result.values.values()) == pytest.approx(added)
    assert result.gap == pytest.approx(1 - result.lower_bound / result.objective)
    result.save(tmp_path / "plan.json")
    assert mccp.check(instance, mccp.load_result(tmp_path / "plan.json")).ok


@pytest.mark.parametrize("start", ["greedy", "em", "sa", "cs", "auto"])
def test_a_start_that_breaks_the_variant_is_repaired(start):
    result = solve(town(variant=half_and_half), "vf", warm_start=start)
    assert result.details["start"]["repaired"] and result.details["start"]["method"] == start
    assert is_half_and_half(result.assignment)


@pytest.mark.parametrize("method", ["greedy", "em", "sa", "cs", "aggregate"])
def test_a_method_that_cannot_keep_it_refuses(method):
    with pytest.raises(mccp.InputError, match=f"{method} cannot keep a variant"):
        solve(town(variant=congestion), method)


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"goal": "longest"}, "cannot pursue the goal longest"),
        ({"allow_unserved": True}, "use unserved_cost"),
        ({"p": None}, "a variant needs `p`"),
        ({"problem": "cccp"}, "a variant needs sites"),
    ],
)
def test_a_question_that_it_does_not_fit_is_refused(changes, cause):
    with pytest.raises(mccp.InputError, match=cause):
        solve(town(variant=congestion).replace(**changes))


def test_two_threads_search_and_a_counted_run_repeats():
    instance = town(70, 7, variant=half_and_half)
    timed = mccp.solve(instance, time_limit=60, threads=2, on_solution=lambda plan: True)
    assert is_half_and_half(timed.assignment) and timed.details["stopped_by"] == "on_solution"
    first, second = (
        solve(town(52, 13, variant=congestion), prove=False, threads=2) for _ in range(2)
    )
    assert first.assignment.tolist() == second.assignment.tolist()
    assert first.objective < first.details["start"]["objective"]


def test_a_cost_that_can_be_negative_gets_no_plain_bound_as_it_stands():
    instance = town(variant=subsidy)
    best, reduced = solve(instance, "exact"), solve(instance, "vf", bound="lagrangian")
    assert best.status == "optimal" and best.objective < 0 and best.lbd in (None, 0)
    assert reduced.lower_bound <= best.objective <= reduced.objective
    assert reduced.gap == pytest.approx(
        (reduced.objective - reduced.lower_bound) / abs(reduced.objective)
    )
    assert solve(instance, "milp", reduction=safe()).objective == pytest.approx(best.objective)
    with pytest.raises(mccp.InputError, match="need not hold for a variant"):
        mccp.lagrangian_bound(instance)


def test_a_reduction_does_not_change_what_the_variant_sees():
    variant, calls = counted(congestion)
    frame = mccp.diagnose(town(variant=variant), [sr(0.3), vf(0.5)], time_limit=20, threads=1)
    assert set(calls) == {24 * 24} and (frame["arcs_kept"] < 24 * 24).all()
    best = solve(town(variant=congestion), "exact").objective
    assert (frame["objective"] >= best * (1 - 1e-7)).all()


def test_a_users_method_is_completed_or_rejected_and_its_solves_share_the_model():
    variant, calls = counted(congestion)

    def twice(instance, time_limit, seed, start):
        for gamma in 0.5, 0.3:
            start = solve(instance, "vf", gamma=gamma, warm_start=start).assignment
        return start, {"rounds": np.int64(2)}

    result = solve(town(variant=variant), twice, warm_start="greedy")
    assert len(calls) == 1 and result.details["figures"] == {"rounds": 2}
    assert result.costs["variant"] == pytest.approx(congestion_cost(town(), result.assignment))

    def plain(instance, time_limit, seed):
        return solve(instance.replace(variant=None))

    rejected = solve(town(variant=half_and_half), plain)
    assert rejected.assignment is None and "halves[" in rejected.message
    repaired = solve(town(variant=half_and_half), "irma", warm_start=plain)
    assert is_half_and_half(repaired.assignment)


def test_check_finds_what_is_untrue_and_uses_no_solver(monkeypatch):
    instance = town(variant=congestion)
    result = solve(instance)
    monkeypatch.setattr("mccp.runtime.child.Pool.take", None)
    name = next(iter(result.values))
    for changes, fault in [
        ({"values": {}}, "the variant's row over["),
        ({"values": result.values | {name: -1.0}}, "outside its bounds"),
        ({"values": result.values | {"other[1]": 1.0}}, "no variable other[1]"),
        ({"objective": result.objective - 1}, "the objective is"),
        ({"lower_bound": result.objective + 1}, "above the objective"),
    ]:
        assert fault in " ".join(mccp.check(instance, replace(result, **changes)).violations)
    assert mccp.check(instance, result).verified[:2] == ("assignment", "objective")
    assert "of a variant" in mccp.check(town(), result).violations[0]
    plain = replace(result, values={}, costs={}, lower_bound=None, status="feasible")
    assert "halves[" in mccp.check(town(variant=half_and_half), plain).violations[0]


def test_its_code_and_its_arguments_are_part_of_the_hash():
    variants = None, congestion, subsidy, functools.partial(congestion, price=3)
    hashes = [town(variant=each).fingerprint() for each in variants]
    assert len(set(hashes)) == 4 and town(variant=congestion).fingerprint() == hashes[1]
    assert town(variant="town_variants:congestion(price=3)").fingerprint() == hashes[3]
    assert town(variant=congestion).replace(p=3).variant is congestion


@pytest.fixture
def few_arcs(monkeypatch):
    """Even a small instance then gets a model of the near arcs only."""
    monkeypatch.setattr("mccp.methods.variants.solving.MOST_WHOLE_ARCS", 100)
    monkeypatch.setattr("mccp.methods.variants.checking._MOST_WHOLE_ARCS", 100)


def test_a_model_of_the_near_arcs_proves_nothing_itself(few_arcs):
    variant, calls = counted(congestion)
    instance = town(60, 20, variant=variant)
    result = solve(instance)
    assert max(calls) < 60 * 60 / 2 and result.bound_kind not in ("solver", "lp", None)
    assert result.costs["variant"] == pytest.approx(congestion_cost(instance, result.assignment))
    assert mccp.check(instance, result).ok
    assert solve(town(60, 20, variant=subsidy)).lower_bound is None


def test_rows_on_far_arcs_are_noticed_and_get_the_whole_model(few_arcs):
    def compact(model, instance):
        far = [arc for arc in model.arcs if instance.costs(*np.array(arc)) > 80]
        model.compact = pyo.Constraint(far, rule=lambda m, i, j: m.open[i] + m.open[j] <= 1)

    instance = town(40, 20, variant=compact, capacity=None)
    centres = np.unique(solve(instance, max_iterations=40_000).assignment)
    assert instance.costs(centres[:, None], centres[None]).max() <= 80


def test_an_arc_that_it_names_joins_the_model(few_arcs):
    far = int(town(60, 20).costs(np.array(0), np.arange(60)).argmax())
    instance = town(60, 20, variant=lambda model, _: model.assign[0, far].setlb(1))
    assert mccp.evaluate(instance, solve(town(60, 20)).assignment).broken_rules == ("variant",)
    assert solve(instance, "exact").assignment[0] == far


def test_a_price_on_high_loads_is_met_by_a_start_with_even_ones(monkeypatch):
    rng = np.random.default_rng(0)
    points = np.vstack([rng.normal(0, 1, (45, 2)), rng.normal(0, 30, (15, 2))])
    instance = town(variant=congestion).replace(points=points, demand=1, capacity=60, p=4)
    costs, original = [], starts._try_even_loads

    def watched(run, plan):
        costs.append(run.objective)
        original(run, plan)
        costs.append(run.objective)

    monkeypatch.setattr(starts, "_try_even_loads", watched)
    solve(instance)
    assert costs[1] < costs[0]

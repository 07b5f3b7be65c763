"""Reductions compose in a list, with parameters and a seed, wherever one is taken."""

from dataclasses import replace
from functools import partial

import numpy as np
import pytest
from running import SMALL, solve

import mccp
from mccp.io.generators import paper_instance, tight_instance
from mccp.problem.arcs import all_arcs
from mccp.reductions import grsr, safe, sr, vf


@pytest.mark.parametrize("instance", [*SMALL.values(), paper_instance(1, 1)], ids=repr)
@pytest.mark.parametrize(
    "given", [[sr(0.2), vf(0.25)], "sr(0.2) + vf(gamma=0.25)"], ids=["list", "text"]
)
def test_sr_then_vf_is_hsrvf(instance, given):
    composed = solve(instance, "milp", warm_start="greedy", reduction=given)
    hsrvf = solve(instance, "hsrvf")
    assert composed.assignment.tolist() == hsrvf.assignment.tolist()
    for count in ("arcs_kept", "arcs_fixed"):
        assert composed.details[count] == hsrvf.details[count]


def test_build_model_takes_the_same_list():
    instance = SMALL["mccp"]
    start = solve(instance, "greedy")
    listed = mccp.build_model(instance, reduction=[sr(0.4), vf(0.25)], warm_start=start)
    released = mccp.build_model(instance, alpha=0.4, gamma=0.25, warm_start=start)
    assert list(listed.arcs) == list(released.arcs) != list(mccp.build_model(instance).arcs)
    arcs = [list(mccp.build_model(instance, reduction=grsr(), seed=k).arcs) for k in (1, 1, 2)]
    assert arcs[0] == arcs[1] != arcs[2]


def test_only_safe_reductions_keep_the_right_to_say_optimal():
    def dearer(instance, arcs, start):
        return replace(arcs, distance=2 * arcs.distance)

    instance = SMALL["mccp"]
    proven = solve(instance, "milp", reduction=safe())
    assert proven.status == "optimal" and proven.details["arcs_kept"] < 120
    for other in (sr(0.5), dearer):
        result = solve(instance, "milp", warm_start="greedy", reduction=[other, safe()])
        assert result.bound_kind != "solver" and not result.warnings
        assert result.details["model_bound"] > 0 and result.details["model_nodes"] >= 0
    with pytest.warns(UserWarning, match="add rows"):
        alone = mccp.build_model(instance, reduction=safe(), warm_start=proven)
    assert len(alone.arcs) < 120 and mccp.solve_model(alone).objective == proven.objective


def by_chance(instance, arcs, start, seed, share=1.0):
    return arcs.keep((np.random.default_rng(seed).random(len(arcs)) < share) | arcs.used_by(start))


def test_a_users_reduction_takes_parameters_and_the_runs_seed(write, tmp_path, monkeypatch):
    write(
        "thinning.py", "def every(instance, arcs, start, k): return arcs.keep(arcs.site % k == 0)"
    )
    monkeypatch.syspath_prepend(tmp_path)

    def kept(reduction, seed=0):
        options = {"warm_start": "greedy", "reduction": reduction, "seed": seed}
        return solve(SMALL["mccp"], "milp", **options).details["arcs_kept"]

    half = partial(by_chance, share=0.5)
    assert kept(half, 1) == kept(half, 1) != kept(half, 2) < kept(by_chance) == 120
    assert kept("thinning:every(2)") == kept("thinning:every(k=2)") == 60


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ("srr(0.2)", "Did you mean 'sr'"),
        ("sr(2)", "alpha is 2"),
        ("sr(gamma=1)", "unexpected keyword"),
        ("sr(open('f'))", "plain values"),
        ("sr(0.2) vf", "must read like"),
        ([3], "a function or its name"),
        (lambda arcs: arcs, r"takes \(instance, arcs, start"),
    ],
)
def test_a_bad_reduction_names_its_fault(given, message):
    with pytest.raises(mccp.InputError, match=message):
        solve(SMALL["mccp"], "milp", reduction=given)


def test_the_public_bound_holds_for_the_optimum_and_rules_out_most_arcs():
    instance = tight_instance(40, 5, 0.8)
    best, arcs = solve(instance, "exact"), all_arcs(instance)
    for costs in (mccp.lagrangian_bound(instance), mccp.lagrangian_bound(instance, best)):
        bounds = costs.with_arc(arcs.client, arcs.site)
        assert 0.9 * best.objective < costs.bound <= bounds[arcs.used_by(best.assignment)].max()
        assert bounds[arcs.used_by(best.assignment)].max() <= best.objective
        assert (bounds > best.objective).mean() > 0.5
    with pytest.raises(mccp.InputError, match="cccp has no sites"):
        mccp.lagrangian_bound(SMALL["cccp"])


def test_capped_grsr_gives_long_arcs_to_the_first_clients_only():
    instance = paper_instance(1, 1, round_p="down")
    assert (instance.p, paper_instance(1, 1).p) == (12, 13)
    printed, capped = (
        grsr(0.1, flag)(instance, all_arcs(instance), None) for flag in (False, True)
    )
    long = capped.distance > 10
    assert long.sum() == 0.05 * 250 * 50 + 1
    assert (~long).sum() == (printed.distance <= 10).sum()
    assert list(capped.site[long]) == list(printed.site[printed.distance > 10][: long.sum()])

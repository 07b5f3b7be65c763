"""`nearest`: short lists, with a way out."""

import numpy as np
import pytest
from running import SMALL, SOLVERS, solve

import mccp
from mccp.io.generators import tight_instance
from mccp.problem.arcs import all_arcs
from mccp.reductions import nearest, sr, vf

# Three clients beside a site for two, one client beside a large site, and four remote sites.
CROWDED = mccp.Instance(
    points=[[0, 0], [0, 1], [0, 2], [50, 0]],
    site_points=[[0, 1], [50, 0], *[[100, k] for k in range(4)]],
    capacity=[[2], *[[9]] * 5],
    p=2,
)


@pytest.mark.parametrize("solver", [*SOLVERS, "native"])
def test_only_the_list_of_a_client_who_takes_the_way_out_is_widened(solver):
    result = solve(CROWDED, "milp", reduction=nearest(1), solver=solver)
    assert result.assignment.tolist() == [1, 0, 0, 1] and result.status == "feasible"
    assert result.details["widenings"] >= 1 and result.details["arcs_kept"] <= 7


@pytest.mark.parametrize("problem", ["cpmp", "cccp", "mccp"])
def test_it_finds_a_plan_where_sr_has_cut_them_all_off(problem):
    instance = SMALL[problem]
    assert problem == "cccp" or solve(instance, "milp", reduction=sr(0.01)).assignment is None
    result = solve(instance, "milp", reduction=nearest(1))
    assert mccp.check(instance, result).ok and (result.assignment >= 0).all()


def test_it_keeps_k_arcs_and_the_starts_and_composes():
    instance = tight_instance(60, 6, 0.5, sites=20)
    start = solve(instance, "greedy")
    arcs = nearest(3)(instance, all_arcs(instance), start.assignment)
    assert set(np.bincount(arcs.client)) == {3, 4} and arcs.used_by(start.assignment).sum() == 60
    result = solve(instance, "milp", reduction=[nearest(3), vf(0.1)], warm_start=start)
    assert result.objective < start.objective and result.details["arcs_fixed"] >= 6


@pytest.mark.parametrize("k", [0, 1.5, True, "3", np.inf])
def test_a_bad_k_is_named(k):
    with pytest.raises(mccp.InputError, match="k is"):
        nearest(k)

"""Proofs do not cut the optimum off."""

import pytest
from oracle import PROBLEMS, rules_for, solutions, tiny
from running import SOLVERS, solve

import mccp
from mccp import Instance
from mccp.methods.proofs.bounding import lagrangian_bound
from mccp.methods.proofs.by_branching import Tree
from mccp.methods.proofs.by_listing import prove_by_listing
from mccp.methods.proofs.by_pricing import PriceTree
from mccp.methods.run import Run
from mccp.models.solvers import Solver
from mccp.runtime.budget import Budget


@pytest.mark.parametrize("problem", PROBLEMS)
def test_a_proof_from_the_worst_start_does_not_cut_the_optimum_off(problem, request):
    """The search finds tiny optima at once, so here it is left out."""

    for seed in range(request.config.getoption("--tiny")):
        spec = tiny(problem, seed, rules_for(seed // 4 + seed))
        if not (found := solutions(spec)):
            continue
        run = Run(mccp.Instance(**spec), Budget(60, 200), solver=Solver(SOLVERS[seed % 2]))
        assert run.offer(found[-1 if seed % 3 else min(1, len(found) - 1)][1])
        lagrangian = lagrangian_bound(run, run.budget)
        assert (run.bound or 0) <= found[0][0] * (1 + 1e-9) + 1e-12, seed
        if problem == "cccp":
            PriceTree(run).search(run.budget)
        else:
            tree = Tree(run, lagrangian)
            tree.add_cuts(run.budget)
            tree.search(run.budget, 1000)
        assert run.objective == pytest.approx(found[0][0]), seed
        assert run.settled, seed


@pytest.mark.parametrize("metric", ["euclidean", "squared", "great_circle"])
def test_twins_lie_exactly_at_their_mean(metric):
    points = [[0, 0]] + [[0.1, 0.7]] * 3 + [[5.3, 1.1]] * 3
    twins = Instance(problem="cccp", points=points, metric=metric, p=3, max_distance=0)
    run = Run(twins, Budget(60))

    assert prove_by_listing(run, run.budget, 1000) and run.objective == 0
    assert solve(twins, prove=False).objective == 0

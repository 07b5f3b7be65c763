"""The MCCP paper's reductions keep and fix what its algorithms say."""

import pytest
from running import solve

from mccp.io.generators import paper_instance
from mccp.problem.arcs import all_arcs, propagate
from mccp.reductions.paper import randomised_size_reduction, size_reduction, variable_fixing


def test_reductions_keep_and_fix_what_the_algorithms_say():
    instance = paper_instance(1, 1)
    arcs, start = all_arcs(instance), solve(instance, "greedy").assignment
    assert len(size_reduction(instance, arcs, None, 0.2)) == (arcs.distance <= 20).sum()
    by_chance = randomised_size_reduction(instance, arcs, None, 0.1, seed=0)
    assert (by_chance.distance <= 10).sum() == (arcs.distance <= 10).sum()
    assert len(by_chance) / len(arcs) == pytest.approx(0.545, abs=0.02)
    hybrid = variable_fixing(instance, size_reduction(instance, arcs, start, 0.01), start, 0.25)
    assert hybrid.used_by(start).sum() == 250
    assert hybrid.fixed.sum() == 63
    assert (
        hybrid.distance[hybrid.fixed].max()
        <= hybrid.distance[hybrid.used_by(start) & ~hybrid.fixed].min()
    )
    assert set(propagate(instance, hybrid).site) == set(start)

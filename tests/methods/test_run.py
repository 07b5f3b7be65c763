"""A bound above a verified solution never becomes a proof."""

from mccp import Instance
from mccp.methods.proofs.claims import claim
from mccp.methods.run import Run
from mccp.models.supervisor import Outcome
from mccp.runtime.budget import Budget


def test_a_solvers_bound_above_a_solution_is_dropped_and_not_cut_to_size():
    run = Run(Instance(points=[[0], [1], [3]], p=1), Budget())
    run.offer([0, 0, 0])
    claim(run, Outcome("optimal", bound=9.0), run.cutoff())
    assert run.bound is None and "was dropped" in run.warnings[0]


def test_a_later_solution_below_a_bound_brings_back_the_one_before():
    run = Run(Instance(points=[[0], [1], [3]], p=1), Budget())
    run.raise_bound(2, "nearest_neighbour")
    run.raise_bound(4, "solver")
    run.offer([1, 1, 1])
    assert (run.bound, run.bound_kind, run.settled) == (2, "nearest_neighbour", False)

"""Each transformation relaxes or restricts as it says, on every plan of a tiny instance."""

import itertools

import numpy as np
import pytest

import mccp
from mccp.problem import transformations as change
from mccp.problem.edits import with_locks
from mccp.problem.reshaping import with_costs_at_leaders

INSTANCE = mccp.Instance(
    points=[[0, 0], [1, 1], [3, 0], [6, 1], [7, 0]], site_points=[[0, 1], [3, 1], [7, 1]],
    demand=[1, 2, 1, 2, 1], capacity=5, p=2, opening_cost=[1, 2, 3], unserved_cost=4,
    current=[0, 0, 1, 2, 2], move_cost=0.5, pinned=[True, False, False, False, False],
    links=[(3, 4, "together"), (1, 3, "apart")], contiguous=True,
)  # fmt: skip
PLANS = np.array(list(itertools.product(range(-1, 3), repeat=5)))
RELAXATIONS = [
    change.with_any_p, change.without_contiguity, change.without_links, change.without_costs,
    change.with_site_rules_only, change.without_todays_plan, with_costs_at_leaders,
]  # fmt: skip
RESTRICTIONS = [
    lambda of: change.with_required(of, np.array([True, True, False])),
    lambda of: change.with_forbidden(of, np.array([False, True, False])),
    lambda of: change.within_exactly(of, 3.0),
    lambda of: change.within_about(of, 3.0),
    lambda of: change.with_most_unserved(of, 1.0),
    lambda of: with_locks(of, INSTANCE.current, np.array([3])),
    change.with_everyone_served,
]


def costs_of(instance):
    found = (mccp.evaluate(instance, plan) for plan in PLANS)
    return np.array([each.objective if each.feasible else np.inf for each in found])


COSTS = costs_of(INSTANCE)


@pytest.mark.parametrize("relax", RELAXATIONS)
def test_a_relaxation_keeps_every_solution_at_no_higher_cost(relax):
    relaxed = costs_of(relax(INSTANCE))
    assert (relaxed <= COSTS + 1e-9).all() and (relaxed < COSTS - 1e-9).any()


@pytest.mark.parametrize("restrict", RESTRICTIONS)
def test_a_restriction_keeps_some_solutions_at_their_cost(restrict):
    restricted = costs_of(restrict(INSTANCE))
    kept = np.isfinite(restricted)
    assert 0 < kept.sum() < np.isfinite(COSTS).sum()
    np.testing.assert_allclose(restricted[kept], COSTS[kept])


def test_a_violation_names_its_rule_and_where_it_is_broken():
    broken = {each.rule: each for each in mccp.evaluate(INSTANCE, [1, 1, 1, 1, 2]).broken}
    assert broken["capacity"].sites.tolist() == [1] and broken["required"].sites.tolist() == [0]
    assert broken["pinned"].clients.tolist() == [0] and broken["apart"].clients.tolist() == [1, 3]

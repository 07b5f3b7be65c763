"""Together and apart: what is kept, and how a contradiction is explained."""

import numpy as np
import pytest
from running import solve

import mccp
from mccp.estimators import CapacitatedKMeans, CapacitatedKMedoids

ROW = {"points": [[0, 0], [1, 0], [2, 0], [10, 0], [11, 0], [12, 0]], "p": 2}
NAMED = ROW | {"client_ids": list("abcdef")}


@pytest.mark.parametrize(
    ("rules", "cost"),
    [
        ({}, 4),
        ({"together": [None, None, "x", "x", "", None]}, 12),
        ({"links": [(2, 3, "together")]}, 12),
        ({"apart": [7, -1, 7, -1, -1, -1]}, 12),
        ({"links": [(0, 1, "apart"), (1, 2, "together")]}, 14),
    ],
)
@pytest.mark.parametrize("method", ["auto", "milp"])
def test_the_optimum_pays_for_the_links(rules, cost, method):
    assert solve(mccp.Instance(**ROW, **rules), method).objective == cost


@pytest.mark.parametrize("problem", ["cpmp", "cccp"])
@pytest.mark.parametrize(
    ("rules", "named"),
    [
        ({"links": [(0, 3, "together"), (3, 5, "together"), (0, 5, "apart")]}, "a, d, f"),
        ({"together": list("xxxx") + [None] * 2, "capacity": 3}, "a, b, c, d"),
        ({"apart": [None, "x", "x", None, "x", None]}, "b, c, e"),
    ],
)
def test_a_contradiction_names_its_clients(problem, rules, named):
    result = solve(mccp.Instance(problem=problem, **NAMED, **rules))
    assert result.status == "infeasible" and named in result.message


def test_a_group_is_left_out_as_a_whole():
    rules = {"together": ["x", "x", None, None, None, None], "capacity": 1, "unserved_cost": 5}
    plan = solve(mccp.Instance(**ROW, **rules)).assignment
    assert (plan[:2] == -1).all() and (plan >= 0).sum() == 2


@pytest.mark.parametrize("method", ["greedy", "em", "sa", "cs"])
def test_the_papers_heuristics_refuse_links(method):
    with pytest.raises(mccp.InputError, match="together"):
        solve(mccp.Instance(**ROW, links=[(0, 5, "together")]), method)


@pytest.mark.parametrize("estimator", [CapacitatedKMeans, CapacitatedKMedoids])
def test_the_estimators_keep_pairs(estimator):
    rng = np.random.default_rng(0)
    rows = np.vstack([rng.normal(centre, 0.3, (20, 5)) for centre in (0, 5, 10)])
    model = estimator(n_clusters=3, size_max=22, random_state=0)
    labels = model.fit(rows, must_link=[(0, 20)], cannot_link=np.array([[40, 41]])).labels_
    assert labels[0] == labels[20] and labels[40] != labels[41]
    assert np.bincount(labels).max() <= 22
    with pytest.raises(ValueError, match="must_link takes pairs of rows, each from 0 to 59"):
        model.fit(rows, must_link=[(0, 60)])
    with pytest.raises(ValueError, match="0 and 1 must stay apart"):
        model.fit(rows, must_link=[(0, 1)], cannot_link=[(0, 1)])

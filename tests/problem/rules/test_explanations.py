"""Infeasibility is explained in the user's terms."""

import pytest
from samples import LINE

import mccp
from mccp import Instance

TWO_SITES = {"site_points": [[0, 0], [10, 0]], "site_ids": ["West", "East"]}


@pytest.mark.parametrize(
    ("rules", "message"),
    [
        (
            {"demand": [[1, 3]] * 4, "capacity": [[9, 5]], "type_names": ["food", "water"]},
            "of type water is 12, but 2 centres hold at most 10: short by 2",
        ),
        ({"demand": [1, 1, 9, 1], "capacity": 7}, "client c fits nowhere: its demand is 9.*by 2"),
        ({**TWO_SITES, "max_distance": 0.5}, "no site is in reach of client b, d.*to that"),
        (
            {**TWO_SITES, "max_distance": 2, "capacity": [1, 9]},
            r"region lacks capacity: the clients a, b need 2.*\(West\) hold 1. Add 1",
        ),
        ({"max_distance": 0.5}, "need 4 centres, but p is 2"),
        ({"min_load": 3}, "add up to 6, but the total demand is only 4"),
        ({"demand": [4, 4, 4, 0], "capacity": 7}, "2 must share.*at least 8"),
        ({"required": [0, 1, 2]}, "3 sites are required"),
    ],
)
def test_infeasibility_is_explained_in_the_users_terms(rules, message):
    import re

    result = mccp.solve(Instance(points=LINE, client_ids="abcd", p=2, **rules))
    assert result.status == "infeasible"
    assert re.search(message, result.message), result.message


def test_none_found_is_kept_apart_from_proven_impossible():
    packing = Instance(points=LINE, demand=[5, 3, 3, 3], capacity=7, p=2)
    assert mccp.solve(packing, "sa", max_iterations=500).status == "unknown"
    assert mccp.solve(packing, "exact", max_iterations=500).status == "infeasible"

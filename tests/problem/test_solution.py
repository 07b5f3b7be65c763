"""The evaluator."""

import pytest
from samples import LINE

import mccp
from mccp import Instance


@pytest.mark.parametrize(
    ("rules", "assignment", "message"),
    [
        ({"capacity": 2}, [0, 0, 0, 3], "median 1 (row 0) is overloaded by 1"),
        ({"min_load": 2}, [0, 0, 0, 3], "median 4 (row 3) is short by 1"),
        ({}, [0, 0, 0, 0], "1 centres serve clients, but p is 2"),
        ({}, [1, 0, 0, 0], "does not serve itself"),
        ({"required": [1]}, [0, 0, 2, 2], "is required"),
        ({"forbidden": [0]}, [0, 0, 2, 2], "is forbidden"),
        ({"max_distance": 5}, [0, 0, 0, 3], "client 3: median 1 (row 0) is 10 away"),
        ({}, [0, 0, 2], "3 entries, for 4 clients"),
        ({}, [0, 0, 2, 9], "outside 0 to 3"),
    ],
)
def test_the_evaluator_names_each_broken_rule(rules, assignment, message):
    assert message in mccp.evaluate(Instance(points=LINE, p=2, **rules), assignment).violations[0]


def test_cccp_measures_to_the_plain_mean():
    arguments = {"problem": "cccp", "points": [[0, 0], [0, 0], [6, 0]], "p": 1}
    assert mccp.evaluate(Instance(**arguments), [0, 0, 0]).objective == 8
    assert mccp.evaluate(Instance(**arguments, metric="squared"), [0, 0, 0]).objective == 24
    assert mccp.evaluate(Instance(**arguments, weight=[1, 1, 2]), [0, 0, 0]).objective == 12

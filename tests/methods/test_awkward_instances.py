"""Instances at the edge of what is legal work in every method."""

import math

import numpy as np
import pytest
from running import SMALL, solve

from mccp import Instance
from mccp.methods.entry.registry import METHODS

SQUARE = np.array([[0, 0], [0, 1], [5, 0], [5, 1]])


AWKWARD = {
    "p = 1": ({"points": SQUARE, "p": 1}, None),
    "p = n": ({"points": SQUARE, "p": 4, "capacity": 1}, 0),
    "one client": ({"points": [[3, 3]], "p": 1}, 0),
    "one place": ({"points": np.ones((5, 2)), "p": 2, "capacity": 3}, 0),
    "no demand": ({"points": SQUARE, "p": 2, "demand": 0, "capacity": 0}, 2),
    "exactly full": ({"points": SQUARE, "p": 2, "demand": [0.1, 0.2] * 2, "capacity": 0.3}, 2),
    "far out": ({"points": SQUARE + 1e9, "p": 2, "capacity": 2}, 2),
    "tiny": ({"points": SQUARE * 1e-9, "p": 2, "capacity": 2}, 2e-9),
    "three dimensions": ({"points": np.column_stack([SQUARE, [7] * 4]), "p": 2, "capacity": 2}, 2),
    "no room for a type": (
        {"points": SQUARE, "p": 2, "demand": [[1, 0]] * 4, "capacity": [[2, 0]]},
        2,
    ),
}


@pytest.mark.parametrize("case", AWKWARD)
@pytest.mark.parametrize("problem", SMALL)
def test_awkward_but_legal_instances_work_in_every_method(problem, case):
    arguments, optimum = AWKWARD[case]
    sites = {"site_points": arguments["points"]} if problem == "mccp" else {}
    instance = Instance(problem=problem, **arguments, **sites)
    for method in METHODS:
        result = solve(instance, method, **({"alpha": 1} if "sr" in method else {}))
        assert not result.warnings, method
        assert result.objective is not None or method == "greedy", method
        if optimum is not None and method in ("auto", "exact", "milp"):
            assert math.isclose(result.objective, optimum, rel_tol=1e-6), method

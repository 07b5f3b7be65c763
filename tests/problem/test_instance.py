"""An instance refuses bad arrays, and cannot change."""

import math

import numpy as np
import pytest
from samples import LINE

import mccp
from mccp import Instance


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"points": [[0, math.nan]]}, r"points\[0, 1\] is nan"),
        ({"points": LINE, "demand": [1, 1, -1, 1]}, r"demand\[2\] is -1.*negative"),
        ({"points": LINE, "demand": [1, 1]}, "for 4 clients"),
        ({"points": LINE, "p": 1.5}, "whole number"),
        ({"points": LINE, "problem": "cpm"}, "Did you mean 'cpmp'"),
        ({"points": LINE, "client_ids": "abca"}, "'a' twice"),
        ({"points": LINE, "problem": "cccp", "required": [0]}, "cccp has no sites"),
        ({"points": LINE, "required": [0], "forbidden": [0]}, "both required and forbidden"),
        ({"distances": np.ones((2, 3))}, "square"),
        ({"points": LINE, "demand": np.ones((4, 101))}, "past the limit"),
    ],
)
def test_bad_arrays_are_refused_with_their_cause(arguments, message):
    with pytest.raises(mccp.InputError, match=message):
        Instance(**arguments)


def test_an_instance_cannot_change():
    demand = np.ones(4)
    instance = Instance(points=LINE, demand=demand, p=2)
    demand[0] = 9
    assert instance.demand.sum() == 4
    with pytest.raises(AttributeError):
        instance.p = 3
    with pytest.raises(ValueError, match="read-only"):
        instance.demand[0] = 2

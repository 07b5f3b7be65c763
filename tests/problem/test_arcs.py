"""The arcs that reductions work on."""

import numpy as np
import pytest

import mccp
from mccp import Instance
from mccp.problem.arcs import all_arcs


@pytest.mark.parametrize("action", ["keep", "fix"])
def test_indices_are_never_taken_for_a_mask(action):
    arcs = all_arcs(Instance(points=[[0], [1], [3]], p=1))
    for indices in (np.argsort(arcs.distance), [0, 1], [1], 0, np.ones(4, bool)):
        with pytest.raises(mccp.InputError, match="True or False for each of the 9 arcs"):
            getattr(arcs, action)(indices)
    changed = getattr(arcs, action)((arcs.distance == 0).astype(int))
    assert (len(changed) if action == "keep" else changed.fixed.sum()) == 3

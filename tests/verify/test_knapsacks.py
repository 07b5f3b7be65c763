"""The plain code that recomputes a bound."""

import itertools

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from mccp.verify.knapsacks import best_packing


@given(
    st.lists(st.tuples(st.floats(0.1, 9), st.floats(0.1, 9)), min_size=1, max_size=8),
    st.floats(0, 30),
)
def test_the_plain_knapsack_is_exact(items, room):
    subsets = (
        np.array(mask) @ np.array(items) for mask in itertools.product((0, 1), repeat=len(items))
    )
    sums = list(subsets)
    low, high = (
        max(profit for profit, weight in sums if weight <= limit)
        for limit in (max(0, room - 1e-9), room + 1e-9)
    )
    assert low - 1e-9 <= best_packing(*np.array(items).T, room) <= high + 1e-9

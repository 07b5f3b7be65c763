"""A bad request names its fault."""

import numpy as np
import pytest
from running import solve

import mccp
from mccp import Instance


@pytest.mark.parametrize(
    ("method", "options", "message"),
    [
        ("hsrv", {}, "Did you mean 'hsrvf'"),
        ("sr", {"alpah": 0.2}, "Did you mean 'alpha'"),
        ("sr", {"alpha": 2}, "less than or equal to 1"),
        ("sa", {"end_temperature": 1e9}, "below start_temperature"),
        ("greedy", {"warm_start": "em"}, "takes no warm start"),
        ("auto", {"time_limit": -1}, "positive"),
        ("em", {}, "needs coordinates"),
    ],
)
def test_a_bad_request_names_its_fault(method, options, message):
    with pytest.raises(mccp.InputError, match=message):
        solve(Instance(distances=np.ones((3, 3)), p=1), method, **options)

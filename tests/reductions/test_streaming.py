"""Arcs that go through the reductions in blocks end as if they had gone all at once."""

import numpy as np
import pytest
from running import solve

import mccp
from mccp.io.generators import tight_instance
from mccp.methods.papers.reduction_settings import reductions_from
from mccp.problem import distances, limits
from mccp.problem.arcs import all_arcs, propagate
from mccp.reductions.base import reduce_arcs


@pytest.fixture(autouse=True)
def small_blocks(monkeypatch):
    monkeypatch.setattr(distances, "_BLOCK_CELLS", 100)


@pytest.mark.parametrize("shape", [{}, {"sites": 12}])
@pytest.mark.parametrize(
    "text",
    [
        "sr(0.2)",
        "grsr(0.1)",
        "grsr(0.1, True)",
        "vf(0.1)",
        "vf(0.8) + sr(0.3)",
        "sr(0.3) + vf(0.5)",
    ],
)
def test_blocks_give_the_same_arcs(shape, text):
    instance = tight_instance(40, 4, 0.7, **shape)
    start, reducers = solve(instance, "greedy").assignment, reductions_from(text)
    streamed, only_safe = reduce_arcs(instance, start, reducers, np.random.default_rng(0))
    whole, seed = all_arcs(instance), int(np.random.default_rng(0).integers(2**30))
    for reducer in reducers:
        whole = propagate(instance, reducer(instance, whole, start, seed))
    assert not only_safe and streamed.longest == whole.longest
    for part in ("client", "site", "distance", "fixed"):
        assert np.array_equal(getattr(streamed, part), getattr(whole, part))


def test_the_limit_is_on_what_is_kept(monkeypatch):
    monkeypatch.setattr(limits, "MODEL_ARCS", limits.MODEL_ARCS._replace(most=800))
    instance = tight_instance(40, 4, 0.7)
    assert solve(instance, "sr", alpha=0.2, warm_start="greedy").details["arcs_kept"] < 800
    with pytest.raises(mccp.InputError, match="what the reductions keep"):
        solve(instance, "sr", alpha=0.9)


def test_a_later_reduction_sees_only_the_arcs_of_the_model():
    seen = []
    result = solve(
        tight_instance(40, 4, 0.7),
        "vf",
        gamma=0.5,
        reduction=lambda _, a, __: seen.append(len(a)) or a,
    )
    assert seen == [result.details["arcs_kept"]] == [20 + 20 * 4]
    assert result.details["sites_forced"] == 4 and "force all p sites" in result.notes[0]

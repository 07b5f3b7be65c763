"""Reduced models are smaller, and claim nothing about the whole problem."""

import pytest
from running import SMALL, solve

import mccp
from mccp.io.generators import tight_instance


def test_a_removed_or_fixed_arc_is_no_variable():
    instance = SMALL["mccp"]
    start = solve(instance)
    kept = solve(instance, "hsrvf", warm_start=start).details
    model = mccp.build_model(instance, alpha=0.2, gamma=0.25, warm_start=start)
    assert len(model.assign) == kept["arcs_kept"] - kept["arcs_fixed"] < 60


def test_an_infeasible_reduced_model_proves_nothing():
    result = solve(SMALL["mccp"], "sr", alpha=0.001)
    assert result.status == "unknown"
    assert "Raise alpha" in result.message


def test_a_model_too_large_points_to_auto():
    with pytest.raises(mccp.InputError, match="auto"):
        solve(tight_instance(30_000, 300), "milp")

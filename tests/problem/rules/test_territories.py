"""Balanced zones in one piece: the check, the explanations, and the command."""

import re

import numpy as np
import pyogrio
import pytest
from running import QUICK, solve
from towns import blocks

import mccp

pytestmark = pytest.mark.usefixtures("in_flags")

ROW = {"points": [[k, 0] for k in range(4)], "p": 2}


def test_the_evaluator_names_stray_pieces_and_the_limits_of_a_balance():
    instance = mccp.Instance(**ROW, client_ids=list("abcd"), contiguous=True, balance=0.1)
    overloaded, short, stray = mccp.evaluate(instance, [0, 1, 0, 0]).violations
    assert "limit of the balance 2.2" in overloaded and "limit of the balance 1.8" in short
    assert stray == "the zone of median a (row 0) has a stray piece of 2 clients: c, d"


def test_a_balance_holds_in_each_type_and_follows_p():
    demand = np.random.default_rng(0).integers(1, 9, (48, 2))
    points = np.column_stack(np.divmod(np.arange(48), 8))
    instance = mccp.Instance(
        points=points, demand=demand, p=9, balance=0.05, contiguous=True
    ).with_p(3)
    centres = solve(instance).centres_frame(instance)
    assert (
        np.abs(centres[["load_1", "load_2"]] / (demand.sum(axis=0) / 3) - 1).max(axis=None) <= 0.05
    )
    assert centres["capacity_1"].isna().all()


@pytest.mark.parametrize(
    ("demand", "cause", "tightest"),
    [([7, 1, 1, 1], "client 1 alone has 7", 0.4), ([3, 3, 3, 2], "shared so evenly", 1 / 11)],
)
def test_an_impossible_balance_says_why_and_what_would_work(demand, cause, tightest):
    result = solve(mccp.Instance(**ROW, demand=demand, balance=0.05))
    assert result.status == "infeasible" and cause in result.message
    assert result.details["tightest_balance"] == pytest.approx(tightest)
    advice = float(re.search(r"a plan with .*--balance ([.\d]*\d)", result.message)[1])
    assert solve(mccp.Instance(**ROW, demand=demand, balance=advice)).status == "optimal"


def test_a_plan_that_only_contiguity_forbids_is_told_apart():
    rules = {"capacity": 5, "min_load": 5, "contiguous": True}
    result = solve(mccp.Instance(**ROW, demand=[4, 4, 1, 1], **rules), "exact")
    assert result.status == "infeasible" and "Contiguity alone is the cause" in result.message
    result = solve(mccp.Instance(**ROW, demand=[4, 4, 2, 0], **rules), "exact")
    assert result.status == "infeasible" and "Contiguity alone" not in result.message


def test_what_cannot_keep_the_rules_refuses_them():
    with pytest.raises(mccp.InputError, match="greedy cannot keep the rule contiguity"):
        solve(mccp.Instance(**ROW, contiguous=True), "greedy")
    with pytest.raises(mccp.InputError, match="balance needs the number of centres"):
        mccp.Instance(points=ROW["points"], opening_cost=1, balance=0.1)
    with pytest.raises(mccp.InputError, match="table of neighbours"):
        mccp.Instance(distances=np.ones((3, 3)), p=1, contiguous=True)


def test_one_command_gives_each_zone_as_one_polygon(cli, tmp_path):
    blocks(8, 6).to_file(tmp_path / "tracts.gpkg")
    options = "tracts.gpkg", "-p", 5, "--balance", 0.02, "--contiguous"
    cli("solve", *options, *QUICK, "--out", "zones.gpkg")
    zones = pyogrio.read_dataframe(tmp_path / "zones.gpkg", layer="zones")
    assert list(zones.count_geometries()) == [1] * 5
    assert (zones["load"] / zones["load"].mean() - 1).abs().max() <= 0.02
    assert "ok: feasible" in cli("check", *options, "zones.gpkg")

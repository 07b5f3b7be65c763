"""Scenarios: what they change, what they learn from each other, and what they survive."""

import json
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from running import ROOT, wait_for
from studies import BASE, CLIENTS, SITES, compare, solve_in_this_process

import mccp
from mccp.io import sources
from mccp.io.distances import roads
from mccp.io.generators import tight_instance
from mccp.scenarios.definition import study_of

FILES = 'max_iterations = 300\n[base]\nclients = "c.csv"\np = 3\n'


@pytest.fixture
def done(monkeypatch):
    return solve_in_this_process(monkeypatch)


def test_growth_scales_the_weights_that_were_given():
    given = {"points": [[0, 0], [3, 4]], "demand": [10, 20], "p": 1, "scale_demand": 1.5}
    priced = mccp.Instance(**given, weight=[1.2, 2.4], distance_cost=2)
    assert priced.demand[:, 0].tolist() == [15, 30]
    assert mccp.evaluate(priced, [1, 1]).objective == pytest.approx(5 * 1.2 * 1.5 * 2)
    assert priced.replace(p=2).weight.tolist() == priced.weight.tolist()
    other = mccp.Instance(**given, weight=[2, 1])
    assert other.weight.tolist() == [3, 1.5]
    assert mccp.Instance(**given).replace(p=2).weight.tolist() == [1, 1]


def test_a_list_is_a_sweep_and_columns_change_role_by_role():
    study = study_of(
        {
            "base": BASE | {"budget": 900, "forbidden": "A"},
            "scenario": [
                {"name": "Now"},
                {"name": "More", "p": [4, 5], "scale_demand": [1.1, 1.2], "budget": "none"},
                {"forbidden": [["B"], ["B", 7]], "columns": {"demand": "x"}},
            ],
        }
    )
    now, more, *_, last = study.scenarios
    assert len(study.scenarios) == 7 and now.name == "Now" and now.options["forbidden"] == ["A"]
    assert more.name == "More, p = 4, scale demand = 1.1" and "budget" not in more.options
    assert last.name == "forbidden = B/7, demand = x" and last.options["forbidden"] == ["B", "7"]
    assert last.options["columns"] == BASE["columns"] | {"demand": "x"}


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("[base]\np = 3", "needs a table [base]"),
        (f"format_version = 2\n{FILES}", "Upgrade mccp"),
        (f"capacity = 3\n{FILES}", "belongs under [base]"),
        (f"{FILES}budget = [1, 2]", "A list to sweep belongs in a scenario"),
        (f"{FILES}[scenario]\np = 2", "two brackets"),
        (f"{FILES}[[scenario]]\nname = 'a'\ncapacty = 2", "scenario 'a': unknown key 'capacty'"),
        (f"{FILES}[[scenario]]\np = 'four'", "p is 'four'"),
        (f"{FILES}[[scenario]]\np = []", "empty list"),
        (f"{FILES}[[scenario]]\nname = 'base'\np = 2", "two scenarios are called"),
        (f"{FILES}[[scenario]]\nkeep_sites = 'Bsae'", "Did you mean 'Base'"),
        (f"{FILES}[[scenario]]\nname = 'a'\nkeep_sites = 'a'", "depends on it"),
        (f"{FILES}[[scenario]]\ntime_limit = -1", "time_limit is -1"),
        (f"failures = true\n{FILES}problem = 'cccp'", "cccp has none"),
    ],
)
def test_a_fault_of_the_file_stops_everything_with_its_place(cli, write, text, words):
    write("c.csv", CLIENTS.to_csv(index=False))
    assert words in cli("compare", write("s.toml", text), code=2)


def test_a_looser_scenario_never_costs_more_and_an_idle_change_moves_nobody(done):
    towns = tight_instance(150, 12, 0.9, seed=2)
    frame = pd.DataFrame(towns.points, columns=["x", "y"]).assign(demand=towns.demand[:, 0])
    capacities = (towns.capacity[0, 0] * np.array([1.01, 1.02, 1.03, 1.04, 1.05])).tolist()
    base = {"clients": frame, "p": 12, "capacity": float(towns.capacity[0, 0])}
    sweep = {"capacity": capacities, "method": "greedy"}, {"name": "idle", "seed": 7}
    found = compare(*sweep, base=base, max_iterations=20)
    *tight, idle = found.results.values()
    costs = [result.objective for result in tight]
    assert len(costs) == 6 and costs == sorted(costs, reverse=True)
    assert (idle.assignment == tight[0].assignment).all()
    assert all(mccp.check(found.instances[name], r).ok for name, r in found.results.items())


def test_the_base_takes_a_better_plan_that_a_tighter_scenario_has_found(done):
    base = {"clients": CLIENTS, "p": 5, "capacity": 7, "method": "greedy"}
    alone = compare(base=base).results["Base"]
    found = compare({"name": "far", "max_distance": 90, "method": "auto"}, base=base)
    assert found.results["Base"].objective == found.results["far"].objective < alone.objective
    assert mccp.check(found.instances["Base"], found.results["Base"]).ok


def test_kept_sites_serve_what_they_can_and_a_fault_stops_no_other(done):
    growth = {"scale_demand": 2, "keep_sites": "Base"}
    found = compare(
        {"name": "kept", **growth},
        {"name": "strict", **growth, "allow_unserved": False},
        {"name": "one more", **growth, "required": "F"},
        {"name": "after", "keep_sites": "strict"},
        {"name": "typo", "forbidden": "Z"},
        {"name": "missing", "sites": "nowhere.csv"},
        {"name": "refused", "method": "em"},
    )
    sites = {name: set(result.assignment) - {-1} for name, result in found.results.items()}
    assert sites["kept"] == sites["Base"] == sites["one more"] - {5} and 5 in sites["one more"]
    served = found.figures_frame().loc["Share of the demand served"]
    assert served["kept"] < served["one more"] < served["Base"] == 1
    assert "Change in total cost (EUR)" not in found.figures_frame().index  # they serve less
    causes = "Proven impossible", "which has no plan", "unknown site 'Z'", "nowhere.csv", "opening"
    assert all(cause in why for cause, why in zip(causes, found.reasons.values(), strict=True))


def test_failures_count_the_lost_demand_and_never_the_saved_rent(done):
    clients = pd.DataFrame({"x": [0, 1, 10, 11], "y": 0, "demand": [2, 2, 1, 1]})
    sites = pd.DataFrame({"id": ["W", "E"], "x": [0, 10], "y": 0, "capacity": [6, 2]})
    base = {"clients": clients, "sites": sites, "p": 2, "opening_cost": 100}
    table = compare(base=base, failures=True).failures_frame().set_index("Centre that fails")
    assert table["Demand lost"].to_dict() == {"W": 4, "E": 0}
    assert table["Extra cost"].to_dict() == {"W": 0, "E": 20}
    assert table["Clients that change centre"].to_dict() == {"W": 0, "E": 2}


def test_clusters_keep_their_names_and_other_clients_are_joined_by_id(done):
    base = {"clients": CLIENTS, "problem": "cccp", "p": 3}
    found = compare({"name": "fewer", "clients": CLIENTS[::-1][:-1], "seed": 5}, base=base)
    frame = found.clients_frame()
    assert frame["fewer"].isna().tolist() == [True] + [False] * 29
    moved = (frame["Base"] != frame["fewer"])[1:].sum()
    assert found.figures_frame().loc["Clients that change centre", "fewer"] == moved < 8


def test_files_and_roads_are_read_once(done, write, monkeypatch):
    calls = []
    for module, name in (sources, "_load"), (roads, "_routes"):
        real = getattr(module, name)
        monkeypatch.setattr(module, name, lambda *a, f=real, n=name: (calls.append(n), f(*a))[1])
    base = {
        "clients": write("c.csv", "id,now,later\na,1,2\nb,1,3\nc,1,1\n"), "p": 1,
        "roads": write("r.csv", "from,to,km\na,b,1\nb,c,2\n"), "columns": {"demand": "now"},
    }  # fmt: skip
    changes = {"p": 2}, {"capacity": 2}, {"max_distance": 2}, {"columns": {"demand": "later"}}
    found = compare(*changes, base=base)
    assert [result.objective for result in found.results.values()] == [3, 1, 3, 3]
    assert sorted(calls) == ["_load", "_load", "_routes"]


def test_scenarios_stand_in_a_sheet_of_the_input(done, cli, tmp_path):
    rows = {
        "Scenario": ["base", "Grow", "Shut"], "Scale demand": [None, "1,5", None],
        "Forbid": [None, None, "A; B"], "Column demand": ["Tonnes", None, None],
        "P": [4, 5, None], "Sites sheet": ["sites", None, None], "Notes": "any text",
    }  # fmt: skip
    with pd.ExcelWriter(tmp_path / "in.xlsx", engine="openpyxl") as book:
        for name, frame in ("Scenarios", pd.DataFrame(rows)), ("c", CLIENTS), ("sites", SITES):
            frame.to_excel(book, sheet_name=name, index=False)
    cli(
        "compare",
        "in.xlsx",
        "--sheet",
        "c",
        "--max-iterations",
        300,
        "--workers",
        1,
        "--out",
        "f.csv",
    )
    table = pd.read_csv(tmp_path / "f.csv", index_col=0)
    assert table.loc["Open centres"].to_dict() == {"Base": 4, "Grow": 5, "Shut": 4}
    assert table.loc["Demand (Tonnes)", "Grow"] == 1.5 * CLIENTS["Tonnes"].sum()


def test_only_what_is_missing_or_changed_is_solved_again(done, tmp_path):
    first = compare({"p": [4, 5]}, folder=tmp_path)
    done.clear()
    again = compare({"p": [4, 5, 6]}, folder=tmp_path)
    assert [task.recipe.instance.p for task in done] == [6]
    assert again.results["p = 5"].objective == first.results["p = 5"].objective


def test_a_kill_loses_no_finished_scenario(write, tmp_path, done):
    write("c.csv", CLIENTS.to_csv(index=False))
    slow = "[[scenario]]\nname = 'slow'\nmethod = 'sa'\nmax_iterations = 1_000_000_000_000\n"
    command = [sys.executable, "-m", "mccp", "compare", write("s.toml", FILES + slow)]
    with subprocess.Popen(command, cwd=tmp_path, stderr=subprocess.DEVNULL) as process:
        stored = wait_for(lambda: list(tmp_path.glob("runs/s/runs/[!.]*.json")))
        process.kill()
    found = mccp.compare(write("s.toml", FILES), folder=tmp_path / "runs/s")
    assert not done
    assert (
        found.results["Base"].objective == json.loads(stored[0].read_text())["result"]["objective"]
    )


def test_scenarios_run_on_dask():
    distributed = pytest.importorskip("distributed")
    options = {"n_workers": 1, "processes": False, "dashboard_address": None, "host": "127.0.0.1"}
    with distributed.LocalCluster(protocol="tcp", threads_per_worker=1, **options) as cluster:
        study = {"max_iterations": 300, "base": BASE, "scenario": [{"p": 6}]}
        found = mccp.compare(study, scheduler=cluster.scheduler_address)
    assert found.results["p = 6"].p == 6 and not found.reasons


def test_the_scenario_file_of_the_first_release_of_the_format_opens():
    study = study_of(ROOT / "tests/formats/scenarios-1.toml")
    assert [each.keep_sites for each in study.scenarios] == [None, None, "This year", None, None]
    assert study.scenarios[0].failures and study.scenarios[-1].options["budget"] == 170_000

"""No table or figure puts a method above one that wins or ties everywhere."""

import json

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from running import ROOT

from mccp.bench.charts import Looks
from mccp.bench.figures import mean_primal_gap, pictures
from mccp.bench.mathematics import NO_MATHEMATICS
from mccp.bench.planning import Entry, Plan
from mccp.bench.report import write_report
from mccp.bench.results import load_results
from mccp.bench.standings import standings
from mccp.bench.store import Store

NO_AIMS = {"first_aim": 0, "second_aim": 0, "seconds": 1}
STORED = json.loads(next((ROOT / "tests/formats/experiment-1/runs").glob("*.json")).read_text())


def store_runs(folder, objectives):
    """An experiment from {(instance, method): each seed's objective}. Every bound is 100."""
    store, entries = Store(folder), []
    (folder / "runs").mkdir()
    for (instance, method), values in objectives.items():
        for seed, value in enumerate(values):
            entries.append(Entry(key := str(len(entries)), instance, "all", "", method, seed))
            result = STORED["result"] | {
                "status": "feasible" if value else "unknown", "objective": value, "seconds": 2.0,
                "trace": [[1.0, value]] if value else [], "lower_bound": 100.0, "lbd_bound": 100.0,
                "lbd_kind": "nearest_site", "details": {"model_status": "infeasible"},
            }  # fmt: skip
            if value != "waiting":
                store.save(key, STORED | {"result": result})
    store.write_plan(Plan("made up", entries, {}, {}))
    return store


ONLY_THE_EASY_ONE = {
    ("easy", "weak"): [110.0, 110.0], ("easy", "strong"): [110.0, 110.0],
    ("hard", "weak"): [None, None], ("hard", "strong"): [300.0, 320.0],
}  # fmt: skip


def test_a_method_that_solves_only_the_easy_instance_is_listed_last_everywhere(tmp_path):
    store = store_runs(tmp_path, ONLY_THE_EASY_ONE)
    assert write_report(tmp_path).finding.startswith("strong ranks first")
    tables = {path.stem: pd.read_csv(path) for path in tmp_path.glob("tables/*.csv")}
    for slug in ("by-method", "by-group", "by-instance"):
        assert list(tables[slug]["method"][:2]) == ["strong", "weak"]
    for slug in ("quality-by-group", "seconds-by-group", "solved-by-group"):
        assert list(tables[slug].columns[2:]) == ["strong", "weak"]
    summary = tables["by-method"][["mean rank", "wins", "ties", "means over", "LBD %"]]
    assert summary.to_numpy().tolist() == [[1.25, 1, 1, 1, 10], [1.75, 0, 1, 1, 10]]
    printed = (tmp_path / "tables/quality-by-group.tex").read_text()
    assert r"all & 1 of 2 & \textbf{10.00} & 10.00 (1/2)" in printed
    assert tables["unsolved"].to_numpy().tolist() == [
        ["hard", "weak", "the reduced model is infeasible", 2]
    ]
    runs = load_results(store, store.read_plan())
    looks = Looks(["weak", "strong"], NO_MATHEMATICS)
    for picture in pictures(looks, runs, ["strong", "weak"], "lbd", "LBD", pd.DataFrame()):
        legends = (figure := picture.draw()).legends
        labels = legends[0].get_texts() if legends else figure.axes[0].get_yticklabels()
        assert [label.get_text() for label in labels] == ["strong", "weak"]
    weak = mean_primal_gap(runs[runs["method"] == "weak"], np.array([0.5, 1.5]))
    assert list(weak) == [100, 50]
    fonts = (tmp_path / "figures/time-to-target.pdf").read_bytes()
    assert b"/FontFile2" in fonts and b"/Type3" not in fonts


def test_an_instance_that_waits_for_a_run_is_not_held_against_its_method(tmp_path):
    finished = {("a", "group"): [120.0], ("a", "y"): [110.0]}
    store_runs(tmp_path, finished | {("b", "group"): [120.0], ("b", "y"): ["waiting"]})
    summary = write_report(tmp_path)
    assert summary.table.frame[["method", "mean rank"]].to_numpy().tolist() == [
        ["y", 1],
        ["group", 2],
    ]
    assert "1 of 4 runs are not done yet." in summary.notes


@given(st.data())
def test_a_method_that_is_never_better_neither_ranks_nor_averages_better(data):
    def draw(*choices):
        return np.array(data.draw(st.lists(st.sampled_from(choices), min_size=6, max_size=6)))

    strong = draw(1.0, 5.0, 9.0, np.nan)
    objectives = {
        "weak": strong + draw(0, 1, np.nan),
        "other": draw(2, 6, np.nan),
        "strong": strong,
    }
    runs = pd.DataFrame(objectives).assign(instance=list("aabbcc"))
    runs = runs.melt("instance", var_name="method", value_name="objective").assign(**NO_AIMS)
    standing = standings(runs)
    assert (standing.ranks["strong"] <= standing.ranks["weak"]).all()
    means = standing.comparable(runs).groupby("method")["objective"].mean()
    assert not means.get("weak", np.inf) < means.get("strong", np.inf) - 1e-9


def test_fewer_centres_come_before_a_lower_cost_where_runs_choose_p():
    runs = pd.DataFrame({"method": ["many", "few"], "objective": [1.0, 2.0], **NO_AIMS})
    assert standings(runs.assign(instance="a", first_aim=[9, 8])).methods == ["few", "many"]


def test_objectives_that_differ_by_rounding_tie():
    runs = pd.DataFrame({"method": list("xyz"), "objective": [0.1 + 0.2, 0.3, 0.31]})
    ranks = standings(runs.assign(instance="a", **NO_AIMS)).ranks
    assert list(ranks.loc["a"]) == pytest.approx([1.5, 1.5, 3])

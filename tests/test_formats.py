"""What a release has stored must open in every later one. Never edit the files in formats/."""

import json
import shutil

import pandas as pd
import pytest
from running import ROOT

import mccp
from mccp import reductions
from mccp.bench.planning import plan_experiment
from mccp.bench.report import write_report
from mccp.bench.store import Store
from mccp.io.plans import load_plan

FORMATS = ROOT / "tests/formats"


def test_a_result_of_format_1_holds_for_its_instance():
    result = mccp.load_result(FORMATS / "result-1.json")
    assert mccp.check(mccp.read(FORMATS / "instance.dat"), result).ok


@pytest.mark.parametrize("file", ["result-1.json", "6a2b1cc/result.json", "111528d/result.json"])
def test_a_result_of_format_1_opens_whole_and_saves_the_same(tmp_path, file):
    mccp.load_result(FORMATS / file).save(tmp_path / "again.json")
    stored, again = (
        json.loads(path.read_text()) for path in (FORMATS / file, tmp_path / "again.json")
    )
    assert stored.items() <= again.items()


@pytest.mark.parametrize(
    ("stored", "config", "methods"),
    [
        ("experiment-1", "config-1.toml", ["sr alpha=0.5", "auto"]),
        ("6a2b1cc/experiment", "6a2b1cc/config.toml", ["auto gap=0.01", "milp reduction=sr(0.9)"]),
    ],
)
def test_an_experiment_of_format_1_is_reported_and_needs_no_run_again(
    tmp_path, stored, config, methods
):
    folder = shutil.copytree(FORMATS / stored, tmp_path / "stored")
    write_report(folder)
    assert list(pd.read_csv(folder / "results.csv")["method"]) == methods
    assert all(Store(folder).load(key) for key in plan_experiment(FORMATS / config).tasks)


def test_a_config_with_a_parameter_that_is_gone_keeps_its_rows(write):
    shutil.copy(FORMATS / "instance.dat", write("instance.dat", ""))
    methods = (
        '{ name = "auto" }, { name = "auto", chains = [true, false], neighbourhoods = false }, '
        '{ name = "auto", label = "mine", neighbourhoods = [true, false] }'
    )
    plan = plan_experiment(write("c.toml", f'instances = ["instance.dat"]\nmethods = [{methods}]'))
    assert [entry.method for entry in plan.entries] == [
        "auto",
        "auto chains=True neighbourhoods=False",
        "auto chains=False neighbourhoods=False",
        "mine neighbourhoods=True",
        "mine neighbourhoods=False",
    ]


def test_a_run_of_another_release_is_kept_when_it_is_done_again(tmp_path):
    store = Store(shutil.copytree(FORMATS / "experiment-1", tmp_path / "stored"))
    entries = plan_experiment(FORMATS / "config-1.toml").entries
    key, stored_key = entries[-1].key, store.read_plan().entries[-1].key
    assert key != stored_key
    stored = store.load(key)
    store.save(key, {"outcome": "ok"})
    assert json.loads((store.folder / f"runs/superseded/{stored_key}.json").read_text()) == stored
    assert "task" not in Store(store.folder).load(key)


def test_newer_formats_are_refused(write, tmp_path):
    for read, path in [
        (mccp.load_result, write("r.json", '{"format_version": 99}')),
        (plan_experiment, write("c.toml", "format_version = 99")),
        (write_report, write("experiment.json", '{"format_version": 99}').parent),
    ]:
        with pytest.raises(mccp.InputError, match=r"format 99.*Upgrade"):
            read(path)


LATER = FORMATS / "6a2b1cc"
TOWNS = {
    "capacity": 8, "move_cost": 1, "unserved_cost": 9,
    "columns": {"opening_cost": "rent", "current": "today"},
}  # fmt: skip


@pytest.mark.parametrize("file", ["result.json", "plan.csv", "plan.xlsx", "plan.geojson"])
def test_plans_of_the_second_release_are_the_same_plans_today(file):
    instance = mccp.read(LATER / "towns.csv", **TOWNS)
    plan = load_plan(LATER / file, instance, [])
    assert getattr(plan, "assignment", plan).tolist() == [1, 1, 1, 4, 4, -1]
    assert instance.current.tolist() == [1, 1, 1, 3, 3, 3]
    assert file != "result.json" or mccp.check(instance, plan).ok


THIRD = FORMATS / "111528d"


def test_the_third_releases_result_and_experiment_open_and_are_not_mixed(cli, tmp_path):
    instance = mccp.read(THIRD / "towns.csv", p=2, capacity=9, goal="longest")
    assert mccp.check(instance, mccp.load_result(THIRD / "result.json")).ok
    folder = shutil.copytree(THIRD, tmp_path / "stored")
    config, out = folder / "config.toml", ("--out", folder / "experiment")
    assert "other code" in cli("run", config, *out)
    rows = pd.read_csv(folder / "experiment/results.csv")
    assert rows["objective"].notna().sum() == 4
    assert rows["help"].dropna().tolist() == ["mccp's own search settled the goal"]
    assert not (folder / "experiment/runs/superseded").exists()
    config.write_text(config.read_text() + "seeds = [0, 1]\n")
    assert "--redo" in cli("run", config, *out, code=2)


def test_the_third_releases_scenarios_model_and_tuning_open(cli, tmp_path):
    folder = shutil.copytree(THIRD, tmp_path / "stored")
    assert list(mccp.compare(folder / "scenarios.toml", workers=1).results) == ["Base", "Growth"]
    instance = mccp.read(folder / "towns.csv", p=3)
    learned = reductions.learned(folder / "learned.json")
    assert mccp.solve(instance, "milp", reduction=learned).objective < 10
    stored = json.loads((folder / "tuning/tuning.json").read_text())
    cli("tune", folder / "tuning.toml", "--out", folder / "tuning")
    assert json.loads((folder / "tuning/tuning.json").read_text()) == stored

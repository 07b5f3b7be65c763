"""Variants and goals in configs, on the command line, in scenarios and in reports."""

import json
import sys

import pandas as pd
import pytest
from running import ROOT
from town_variants import congestion, town

import mccp
from mccp.bench.planning import plan_experiment

pytestmark = pytest.mark.usefixtures("no_figures")

CONFIG = """
variant = ["mine:congestion", "mine:subsidy"]
time_limit = 60
max_iterations = 4000
bound = "simple"
generate = [{ family = "tight", clients = 20, p = 3, fill = 0.7 }]
methods = [{ name = "exact" }, { name = "vf", gamma = 0.9 }, { name = "mine:counting" }]
"""
COUNTING = """

def counting(instance, time_limit, seed):
    return mccp.solve(instance.replace(variant=None), "greedy"), {"rounds": 3, "seed": 9}
"""


@pytest.fixture
def mine(write, monkeypatch):
    monkeypatch.setattr("sys.path", [*sys.path])
    monkeypatch.delitem(sys.modules, "mine", raising=False)
    source = (ROOT / "tests/support/town_variants.py").read_text().replace("400 *", "4e5 *")
    return write("mine.py", source + COUNTING)


def test_an_experiment_ranks_by_the_variants_cost(cli, write, mine, tmp_path):
    path = write("study.toml", CONFIG)
    cli("run", path, "--out", "runs")
    runs = pd.read_csv(tmp_path / "runs/results.csv").set_index(["instance", "method"])
    assert (runs["outcome"] == "ok").all()
    subsidised = runs.loc["tight20_p3 subsidy"]
    assert subsidised.loc["exact", "objective"] == subsidised["objective"].min() < 0
    assert subsidised["gap"].between(0, 1e6).all() and subsidised.loc["exact", "gap"] == 0
    assert (
        runs.xs("mine:counting", level="method")[["rounds", "own seed"]].values.tolist()
        == [[3, 9]] * 2
    )
    assert pd.read_csv(tmp_path / "runs/tables/by-method.csv")["method"][0] == "exact"
    assert "rounds" in (tmp_path / "runs/tables/own-figures.md").read_text()

    before = set(plan_experiment(path).tasks)
    mine.write_text(mine.read_text().replace("price=20", "price=21"))
    assert before.isdisjoint(plan_experiment(path).tasks)


def test_generated_instances_take_a_goal(write):
    text = """
    generate = [
        { family = "tight", clients = 20, p = 3, goal = "coverage", max_distance = 50 },
        { family = "tight", clients = 20, p = 3, goal = "longest", capacity = 1e6 },
        { family = "tight", clients = 20, p = 3, cover = 0.9 },
    ]
    methods = [{ name = "milp" }]
    """
    plan = plan_experiment(write("goals.toml", text))
    covering, longest, fewest = (plan.tasks[each.key].recipe.build() for each in plan.entries)
    assert (covering.goal, covering.max_distance, longest.goal) == ("coverage", 50, "longest")
    assert fewest.count.is_free and plan.entries[1].instance == "tight20_p3 longest"


def test_the_command_solves_reports_and_checks(cli, mine, tmp_path):
    frame = pd.DataFrame(town().points, columns=["x", "y"]).assign(demand=town().demand[:, 0])
    frame.assign(id=range(1, 25), today=[1, 2, 3, 4] * 6).to_csv(tmp_path / "c.csv", index=False)
    given = "c.csv", "-p", 4, "--column", "current=today"
    variant = "--variant", "mine:congestion(price=30)"
    outs = "--out", "plan.json", "--out", "plan.html", "--out", "plan.csv"
    output = cli("solve", *given, *variant, "--max-iterations", 3000, *outs, "--tiles", "none")
    stored = json.loads((tmp_path / "plan.json").read_text())
    assert stored["values"] and ", variant " in output
    assert "of which the variant" in (tmp_path / "plan.html").read_text()
    assert f"objective {stored['objective']:.9g}"[:-1] in cli(
        "check", *given, "plan.json", *variant
    )
    assert ", variant " in cli("check", *given, "plan.csv", *variant)
    assert "--variant" in cli("check", *given, "plan.json", code=1)
    assert "no variant" in cli("app", *given, *variant, code=2)


def test_scenarios_take_a_function_of_a_notebook():
    frame = pd.DataFrame(town().points, columns=["x", "y"]).assign(demand=town().demand[:, 0])
    dear = lambda model, instance: congestion(model, instance, price=50)  # noqa: E731
    study = {
        "max_iterations": 4000,
        "base": {"clients": frame, "p": 4},
        "scenario": [{"name": "Dear", "variant": dear}],
    }
    found = mccp.compare(study, workers=1)
    result = found.results["Dear"]
    assert result.costs["variant"] > 0 and mccp.check(found.instances["Dear"], result).ok
    assert "of which the variant" in str(found.figures_frame().index.tolist())


def test_a_workbook_cannot_name_a_variant(tmp_path):
    with pd.ExcelWriter(tmp_path / "book.xlsx") as book:
        pd.DataFrame({"x": [0, 1], "y": [0, 1]}).to_excel(book, sheet_name="clients", index=False)
        rows = pd.DataFrame({"name": ["a"], "p": [1], "variant": ["town_variants:subsidy"]})
        rows.to_excel(book, sheet_name="scenarios", index=False)
    with pytest.raises(mccp.InputError, match="unknown option 'variant'"):
        mccp.compare(tmp_path / "book.xlsx")

"""From a config's solved runs to a model's file, and from that to a reduction."""

import json
import shutil

import pandas as pd
import pytest
from running import ROOT, solve
from samples import HEAD

import mccp
from mccp.bench.planning import plan_experiment
from mccp.io.generators import paper_instance, tight_instance
from mccp.problem.arcs import all_arcs
from mccp.reductions import learned, nearest

STORED = ROOT / "tests/formats/learned-1.json"
TRAINING = """bound = "simple"
max_iterations = 300
generate = [{ family = "paper", clients = 100, index = [1, 6], seed = [1, 2] }]
methods = [{ name = "auto" }]
"""


def test_a_model_from_small_instances_keeps_a_larger_ones_best_arcs(cli, write, tmp_path):
    pytest.importorskip("sklearn")
    cli("run", write("train.toml", TRAINING), "--out", "train")
    assert "4 instances" in cli("learn", "train", "--out", "model.json")
    cli("learn", "train", "--out", "again.json")
    assert (tmp_path / "model.json").read_text() == (tmp_path / "again.json").read_text()
    instance = paper_instance(1, 3, seed=9)
    best, start = solve(instance).assignment, solve(instance, "greedy")

    def recall(reduction):
        arcs = reduction(instance, all_arcs(instance), start.assignment)
        return arcs.used_by(best).sum() / instance.n_clients

    assert recall(learned(tmp_path / "model.json", k=3)) > 0.1 + recall(nearest(3))


def test_a_folder_without_a_plan_is_refused(cli, config):
    pytest.importorskip("sklearn")
    cli("run", config(f'{HEAD}methods = [{{ name = "own:overload" }}]'), "--out", "out")
    assert "no solved instance" in cli("learn", "out", "--out", "model.json", code=2)


@pytest.mark.parametrize("problem", ["cpmp", "cccp", "mccp"])
def test_a_model_of_format_1_reduces_any_problem(problem):
    instance = tight_instance(60, 6, 0.7, sites=20 * (problem == "mccp"), problem=problem)
    result = solve(instance, "milp", reduction=learned(STORED, k=3))
    assert result.objective < result.details["start"]["objective"]
    assert result.details["arcs_kept"] <= 6 * 60 and result.details["model_status"] == "optimal"


def test_features_do_not_depend_on_the_units():
    small = tight_instance(60, 6, 0.8, sites=20)
    large = mccp.Instance(
        points=small.points * 1024, site_points=small.site_points * 1024, p=6,
        demand=small.demand * 64, capacity=small.capacity * 64,
    )  # fmt: skip
    start = solve(small, "greedy").assignment
    tables = [mccp.features(each, start).of_arcs(all_arcs(each)) for each in (small, large)]
    assert (tables[0] - tables[1]).abs().mean().max() < 0.02 < tables[0].std().median()


def test_a_config_finds_its_model_beside_it_and_a_new_model_is_a_new_run(config, cli, tmp_path):
    model = shutil.copy(STORED, tmp_path / "model.json")
    path = config(f"{HEAD}methods = [{{ name = 'milp', reduction = \"learned('model.json')\" }}]")
    (task,) = (before := plan_experiment(path)).tasks.values()
    assert "code/model.json" in task.files()
    cli("run", path, "--out", "out")
    assert list(pd.read_csv(tmp_path / "out/results.csv")["outcome"]) == ["ok"]
    model.write_text(model.read_text().replace('"seed": 0', '"seed": 1'))
    assert plan_experiment(path).tasks.keys() != before.tasks.keys()


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"format_version": 99}, "format 99.*Upgrade"),
        ({"kind": "other"}, "is not a learned reduction"),
        ({"features": ["cost"]}, "other features"),
        ({"layers": []}, "damaged"),
        ({"layers": [{"weights": [[1]], "bias": [0]}]}, "damaged"),
        ({"layers": "__import__('os')"}, "damaged"),
    ],
)
def test_a_damaged_model_is_named(write, change, cause):
    with pytest.raises(mccp.InputError, match=cause):
        learned(write("model.json", json.dumps(json.loads(STORED.read_text()) | change)))


def test_a_pickle_is_not_opened(write):
    with pytest.raises(mccp.InputError, match=r"model\.pkl"):
        learned(write("model.pkl", b"\x80\x04K\x01."))

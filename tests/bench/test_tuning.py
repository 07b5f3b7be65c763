"""`mccp tune` searches on one set, judges on another, and resumes."""

import json

import pandas as pd
import pytest

pytestmark = pytest.mark.usefixtures("no_figures")

pytest.importorskip("optuna")

TUNING = """max_iterations = 50
trials = 2
[method]
name = "vf"
[search]
gamma = { low = 0.0, high = 0.04 }
[[train.generate]]
family = "tight"
clients = 30
sites = 10
p = 4
fill = 0.6
seed = [1, 2]
[[test.generate]]
family = "tight"
clients = 40
sites = 10
p = 4
fill = 0.6
seed = [3, 4]
"""


def test_the_winner_is_judged_on_the_other_set_and_a_second_call_runs_nothing(cli, write, tmp_path):
    path, folder = write("tune.toml", TUNING), tmp_path / "out"
    assert "gamma = 0.0" in cli("tune", path, "--out", folder)
    found = json.loads((folder / "tuning.json").read_text())
    train, test = (pd.read_csv(folder / part / "results.csv") for part in ("train", "test"))
    assert not set(train["instance"]) & set(test["instance"]) and len(train) == 6
    costs = test.pivot(index="instance", columns="method", values="objective")
    change = 100 * (costs["tuned"] / costs["defaults"] - 1).mean()
    assert found["test"]["percent"] == pytest.approx(change) and change < 0
    runs = {each: each.stat().st_mtime_ns for each in folder.glob("*/runs/*.json")}
    cli("tune", path, "--out", folder)
    assert runs == {each: each.stat().st_mtime_ns for each in folder.glob("*/runs/*.json")}
    assert json.loads((folder / "tuning.json").read_text()) == found


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("clients = 40\nsites = 10\np = 4\nfill = 0.6\nseed = [3",
         "clients = 30\nsites = 10\np = 4\nfill = 0.6\nseed = [2", "in both [train] and [test]"),
        ("high = 0.04", "high = 7.0", "gamma"),
        ("high = 0.04", "high = -1.0", "low must be below high"),
        ("gamma =", "gama =", "gamma"),
        ("gamma =", "time_limit =", "only comparable"),
        ('name = "vf"', 'name = "vf"\nsolver = ["highs", "scip"]', "belong under [search]"),
    ],
)  # fmt: skip
def test_a_bad_file_is_refused_before_anything_runs(cli, write, tmp_path, old, new, cause):
    path = write("tune.toml", TUNING.replace(old, new))
    assert cause in " ".join(cli("tune", path, "--out", "out", code=2).split())
    assert not (tmp_path / "out").exists()

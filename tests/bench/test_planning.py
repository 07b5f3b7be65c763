"""From a config to its runs."""

import sys

import pytest
from running import ROOT
from samples import HEAD
from towns import saved, shops

import mccp
from mccp.bench.planning import plan_experiment
from mccp.bench.tasks import Recipe, Task


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (HEAD + 'time_limt = 3\n[[methods]]\nname = "sr"', "top level.*Did you mean 'time_limit'"),
        (HEAD + '[[methods]]\nname = "sr"\n[[methods]]\nname = "hsrv"', r"methods\[2\].*'hsrvf'"),
        (HEAD + '[[methods]]\nname = "sr"\nalpa = 1', r"methods\[1\].*'alpha'"),
        (HEAD + '[[methods]]\nname = "sr"\nalpha = [0.2, 7]', "alpha = 7"),
        (HEAD + '[[methods]]\nname = "sr"\nwarmstart = "em"', "'warm_start'"),
        (HEAD + '[[methods]]\nname = "own:missing"', "cannot be loaded"),
        (
            'instances = ["smal.dat"]\n[[methods]]\nname = "sr"',
            r"instances\[1\].*nothing.*'small.dat'",
        ),
        (
            HEAD
            + f"seeds = {list(range(2000))}\n"
            + f'[[methods]]\nname = "sa"\nrestarts = {list(range(1, 2000))}',
            "past the limit",
        ),
    ],
    ids=range(8),
)
def test_a_faulty_config_names_the_place_and_the_nearest_choice(config, text, message):
    with pytest.raises(mccp.InputError, match=message):
        plan_experiment(config(text))


def test_a_changed_instance_or_parameter_is_a_new_run_but_a_label_is_not(config, write):
    def keys(more=""):
        return set(plan_experiment(config(f'{HEAD}[[methods]]\nname = "sr"\n{more}')).tasks)

    first = keys()
    assert keys('label = "other"\nalpha = 0.2') == first != keys("alpha = 0.3")
    write("small.dat", "1 1\n0 0 1 1\n")
    assert keys() != first


def test_the_papers_study_has_16_settings_on_100_instances():
    entries = plan_experiment(ROOT / "experiments/mccp-study.toml").entries
    assert (len({e.method for e in entries}), len({e.instance for e in entries})) == (16, 100)


def test_an_inner_list_composes_reductions_and_the_outer_one_is_a_grid(config, write):
    write("blocks.py", "def near(instance, arcs, start, k): return arcs")
    text = 'reduction = [["sr(0.3)", "blocks:near(k=2)"], "safe"]\ngap = 0.01\n'
    text += "solver_options = { presolve = 'off' }"
    plan = plan_experiment(config(f'{HEAD}[[methods]]\nname = "milp"\nlabel = "m"\n{text}'))
    labels = [entry.method for entry in plan.entries]
    assert labels == ["m reduction=sr(0.3) + blocks:near(k=2)", "m reduction=safe"]
    first = plan.tasks[plan.entries[0].key]
    assert list(first.code) == ["blocks.py"]
    assert first.options == {"gap": 0.01, "solver_options": {"presolve": "off"}}


def test_the_parts_of_a_shapefile_travel_with_it_and_count_in_its_key(tmp_path):
    recipe = Recipe("read", {"p": 2}, {"source": saved(shops(), tmp_path / "shops.shp")})
    task = Task(recipe, "auto", {}, 0, "highs", None, 1.0, None, 1, None, {})
    for name, path in task.files_to_ship().items():
        (tmp_path / "worker" / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / "worker" / name).write_bytes(path.read_bytes())
    moved = task.without_paths().moved_to(tmp_path / "worker")
    assert moved.recipe.build().fingerprint() == recipe.build().fingerprint()
    saved(shops().assign(demand=1), tmp_path / "shops.shp")
    assert task.key() != moved.key()


def test_one_process_follows_a_module_to_another_folder_and_through_an_edit(tmp_path, monkeypatch):
    monkeypatch.setattr("sys.path", list(sys.path))
    for folder, function in ("a", "first"), ("b", "second"), ("a", "third_one"):
        (home := tmp_path / folder).mkdir(exist_ok=True)
        (home / "edited.py").write_text(f"def {function}(instance, time_limit, seed): pass")
        text = f'[[generate]]\nfamily = "paper"\n[[methods]]\nname = "edited:{function}"'
        (home / "study.toml").write_text(text)
        assert plan_experiment(home / "study.toml").entries[0].method == f"edited:{function}"

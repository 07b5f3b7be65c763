"""A run's key covers all of the researcher's files that it depends on."""

import sys

import pytest
from samples import HEAD

import mccp
from mccp.bench import child
from mccp.bench.planning import plan_experiment

METHOD = "def run(instance, time_limit, seed):\n    import first_helper\n"


def keys(path):
    return [entry.key for entry in plan_experiment(path).entries]


def test_a_helper_or_a_listed_file_that_changes_gives_a_new_key(config, write):
    write("with_helpers.py", METHOD)
    write("first_helper.py", "from second_helper import SCALE\n")
    path = config(
        f'{HEAD}methods = [{{ name = "with_helpers:run", depends_on = ["*.npz"] }}, '
        '{ name = "own:slow" }, { name = "sr" }]'
    )
    write("second_helper.py", "SCALE = 1\n")
    write("model.npz", "1")
    seen = [keys(path)]
    for name in "second_helper.py", "model.npz", "unrelated.py":
        write(name, "SCALE = 22\n")
        seen.append(keys(path))
    assert seen[2] == seen[3] and len({each[0] for each in seen}) == 3
    assert all(each[1:] == seen[0][1:] for each in seen)
    task = plan_experiment(path).tasks[seen[3][0]]
    assert "depends_on" not in task.parameters and "code/model.npz" in task.files()


@pytest.mark.parametrize(("name", "cause"), [("none.bin", "matches no file"), ("../a", "must lie")])
def test_a_file_that_cannot_be_sent_along_is_refused(config, name, cause):
    with pytest.raises(mccp.InputError, match=cause):
        plan_experiment(config(f'{HEAD}methods = [{{ name = "own:slow", depends_on = "{name}" }}]'))


def test_a_reduction_is_imported_before_the_clock_starts(config, write, monkeypatch):
    write("late_import.py", "def keep(instance, arcs, start):\n    return arcs\n")
    path = config(f'{HEAD}methods = [{{ name = "milp", reduction = "late_import:keep" }}]')
    (task,) = plan_experiment(path).tasks.values()
    del sys.modules["late_import"]
    monkeypatch.setattr(child, "allot_threads", lambda _: None)
    loaded = {}
    child._carry_out(task, lambda event, _: loaded.update({event: "late_import" in sys.modules}))
    assert loaded == {"started": True}

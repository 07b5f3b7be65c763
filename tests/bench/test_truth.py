"""An experiment credits each method with its own work, and mixes and deletes nothing."""

import json

import pandas as pd
import pytest

import mccp
from mccp.bench import isolation
from mccp.bench.planning import plan_experiment

LINE = "id,x,y\n" + "".join(f"c{x},{x},0\n" for x in (0, 1, 2, 3, 9, 40))
METHODS = """
def cheap(instance, time_limit, seed):
    return [2, 2, 2, 2, 2, 5]

def short(instance, time_limit, seed):
    return [3, 3, 3, 3, 3, 5]

def many(instance, time_limit, seed):
    return [1, 1, 1, 1, 4, 5]

def nothing(instance, time_limit, seed):
    return None
"""


@pytest.fixture
def run(cli, write, tmp_path):
    write("line.csv", LINE)
    write("plans.py", METHODS)

    def run_methods(options, methods, *flags, code=0):
        listed = ", ".join(f'{{ name = "{name}" }}' for name in methods)
        config = f'instances = [{{ path = "line.csv", {options} }}]\nmethods = [{listed}]\n'
        write("study.toml", config + 'max_iterations = 100\nbound = "simple"')
        return cli("run", "study.toml", "--workers", 1, *flags, code=code)

    return run_methods


def table(folder, name):
    return pd.read_csv(folder / f"runs/study/{name}.csv").set_index("method")


def test_the_goal_ranks_before_the_cost_and_help_is_named(run, no_figures, tmp_path):
    run(
        'p = 2, goal = "longest"', ["plans:cheap", "plans:short", "plans:nothing", "milp", "greedy"]
    )
    ranked, rows = table(tmp_path, "tables/by-method"), table(tmp_path, "results")
    assert ranked["mean rank"].to_dict() == {
        "plans:short": 1.5, "milp": 1.5, "plans:cheap": 3, "plans:nothing": 4.5, "greedy": 4.5,
    }  # fmt: skip
    assert ranked.loc["plans:cheap", ["goal value", "goal bound"]].tolist() == [7, 6]
    assert ranked.loc["plans:cheap", "above best found %"] == pytest.approx(100 / 6)
    assert ranked["help"].dropna().index.tolist() == ["milp"]
    assert rows.loc["greedy", "outcome"] == "refused"
    assert pd.isna(rows.loc["plans:nothing", "goal_value"])


def test_with_opening_costs_fewer_centres_are_no_merit(run, no_figures, tmp_path):
    run("opening_cost = 1", ["plans:cheap", "plans:many"])
    assert table(tmp_path, "tables/by-method").index.tolist() == ["plans:many", "plans:cheap"]


@pytest.mark.parametrize("field", ["mccp_code", "reading"])
def test_runs_of_other_code_or_another_reading_are_not_mixed_unasked(
    run, no_figures, tmp_path, field
):
    run("p = 2", ["greedy"])
    (path,) = tmp_path.glob("runs/study/runs/*.json")
    path.write_text(earlier := json.dumps(json.loads(path.read_text()) | {field: "other"}))
    refusal = run("p = 2", ["greedy", "plans:cheap"], code=2)
    assert "--redo" in refusal and "--mix" in refusal
    assert "THE RUNS MIX" in run("p = 2", ["greedy", "plans:cheap"], "--mix")
    assert path.read_text() == earlier
    assert "THE RUNS MIX" not in run("p = 2", ["greedy", "plans:cheap"], "--redo")
    assert (path.parent / "superseded" / path.name).read_text() == earlier != path.read_text()


def test_a_worker_reads_the_files_under_their_names_and_confirms_its_reading(write):
    write("homes.csv", "id\n1\n2\n")
    write("posts.csv", "id\n1\n2\n")
    write("ways.csv", "post,home,minutes\n1,1,1\n1,2,2\n2,1,8\n2,2,9\n")
    files = 'path = "homes.csv", sites = "posts.csv", distances = "ways.csv"'
    config = f'instances = [{{ {files}, p = 1 }}]\nbound = "simple"\n[[methods]]\nname = "greedy"'
    (task,) = plan_experiment(write("study.toml", config)).tasks.values()

    def shipped(**expected):
        files = task.files_to_ship()
        sent = task._replace(**expected).without_paths()
        return isolation.execute_shipped(
            sent, list(files), *(p.read_bytes() for p in files.values())
        )

    try:
        assert shipped(reading=task.recipe.build().fingerprint())["result"]["objective"] == 3
        assert (
            shipped(reading="other")["outcome"]
            == shipped(mccp_code="other")["outcome"]
            == "foreign"
        )
    finally:
        isolation.close_all()


def test_a_record_has_the_notes_on_its_files(run, no_figures, write, tmp_path):
    write("line.csv", "x,y,capacity\n0,0,1\n1,0,1\n")
    assert "--capacity replaces" in run("p = 1, capacity = 2", ["greedy"])
    assert "--capacity replaces" in table(tmp_path, "results").loc["greedy", "notes"]


def test_a_report_deletes_only_what_a_report_wrote(run, cli, tmp_path):
    run("p = 2", ["greedy", "plans:nothing"])
    folder = tmp_path / "runs/study"
    own = [folder / name for name in ("figures/convergence.py", "tables/tests.docx")]
    own += [folder / "tables/failures.csv", folder / "figures/view-1.svg"]
    for path in own:
        path.write_text("mine")
    assert (folder / "tables/unsolved.csv").exists()
    run("p = 2", ["greedy"])
    assert not (folder / "tables/unsolved.csv").exists()
    assert "is not from a report" in run('p = 2, goal = "longest"', ["greedy"], code=2)
    assert all(path.read_text() == "mine" for path in own)


def test_two_studies_with_one_stem_get_two_folders(run, no_figures, cli, write, tmp_path):
    run("p = 2", ["greedy"])
    (tmp_path / "other").mkdir()
    write("other/study.toml", 'max_iterations = 50\n[base]\nclients = "../line.csv"\np = 1')
    for _ in range(2):
        assert "study-2" in cli("compare", "other/study.toml", "--workers", 1)
    assert not list(tmp_path.glob("runs/study/comparison.*"))
    assert "study-" not in run("p = 2", ["greedy"])


def test_a_stored_scenario_is_not_reused_after_its_ids_change(write, tmp_path):
    for name in "Old", "New":
        path = write("c.csv", f"id,x,y,demand\n{name},0,0,9\nb,1,0,1\n")
        study = {"base": {"clients": path, "p": 2, "capacity": 5}, "max_iterations": 50}
        assert name in mccp.compare(study, folder=tmp_path / "kept", workers=1).reasons["Base"]

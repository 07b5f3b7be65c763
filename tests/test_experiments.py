"""Configs, isolated runs, the store, Dask and the report."""

import json
import os
import signal
import socket
import subprocess
import sys

import numpy as np
import pandas as pd
import psutil
import pytest
from conftest import ROOT
from test_faults import wait_for

import mccp
from mccp.bench.planning import plan_experiment
from mccp.bench.statistics import compare, complete_cases, holm
from mccp.bench.store import Store
from mccp.bench.tables import Table

HEAD = 'instances = ["*.dat"]\nbound = "simple"\n'
OWN = """
import os, time
def crash(instance, time_limit, seed):
    print("last words")
    os._exit(7)
def hang(instance, time_limit, seed): time.sleep(999)
def overload(instance, time_limit, seed): return [0] * 10 + [10, 11]
def hog(instance, time_limit, seed):
    held = b"x" * 700_000_000
    time.sleep(999)
def slow(instance, time_limit, seed):
    time.sleep(0.5)
    import mccp
    return mccp.solve(instance, "sa", max_iterations=50, seed=seed)
"""


@pytest.fixture
def config(write):
    write("small.dat", (ROOT / "tests/formats/instance.dat").read_text())
    write("own.py", OWN)
    return lambda text: write("config.toml", text)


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


def test_failures_are_recorded_and_the_rest_go_on(config, cli, tmp_path):
    names = ("own:crash", "own:hang", "own:overload", "own:hog", "own:slow")
    text = "".join(
        f'[[methods]]\nname = "{n}"\ntime_limit = {0.1 if "hang" in n else 200}\n' for n in names
    )
    path = config(f"{HEAD}memory_limit_gb = 0.7\n{text}")
    cli("run", path, "--out", "out")
    table = pd.read_csv(tmp_path / "out/results.csv")
    assert list(table["outcome"]) == ["crashed", "hung", "invalid", "out_of_memory", "ok"]
    assert "overloaded" in table["error"][2]
    assert "last words" in Store(tmp_path / "out").load(table["key"][0])["log"]
    path = config(f'{HEAD}memory_limit_gb = 0.7\n[[methods]]\nname = "own:crash"\ntime_limit = 200')
    assert "to do" not in cli("run", path, "--out", "out")
    assert "1 to do" in cli("run", path, "--out", "out", "--retry-failed")


def test_a_killed_experiment_resumes_and_redoes_nothing(config, cli, tmp_path):
    path = config(f'{HEAD}seeds = [1, 2, 3, 4, 5]\n[[methods]]\nname = "own:slow"')

    def stored():
        return {file.name: file.stat().st_mtime_ns for file in tmp_path.glob("out/runs/[!.]*")}

    command = [sys.executable, "-m", "mccp", "run", path, "--out", "out", "--workers", "1"]
    with subprocess.Popen(
        command, cwd=tmp_path, start_new_session=True, stderr=subprocess.DEVNULL
    ) as process:
        wait_for(stored)
        os.killpg(process.pid, signal.SIGKILL)
    before = stored()
    assert f"{5 - len(before)} to do" in cli("run", path, "--out", "out")
    assert before.items() < stored().items()
    assert list(pd.read_csv(tmp_path / "out/results.csv")["seed"]) == [1, 2, 3, 4, 5]
    with Store(tmp_path / "out").locked():
        assert "another mccp run" in cli("run", path, "--out", "out", code=2)


def test_dask_matches_a_local_run_although_a_worker_is_killed(config, cli, write, tmp_path):
    pytest.importorskip("distributed")
    write("small.dat", "60 9\n" + "".join(f"{k * 37 % 101} {k * k % 53} 8 1\n" for k in range(60)))
    path = config(
        f"{HEAD}seeds = [1, 2, 3]\nmax_iterations = 50\n"
        '[[methods]]\nname = "own:slow"\n[[methods]]\nname = "sa"'
    )
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    address, dask = f"tcp://127.0.0.1:{port}", [sys.executable, "-m", "dask"]
    local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    commands = [[*dask, "scheduler", "--port", str(port), *local]]
    commands += [[*dask, "worker", address, "--nthreads", "1", "--no-nanny", *local]] * 2
    (elsewhere := tmp_path / "elsewhere").mkdir()
    cluster = [
        subprocess.Popen(command, cwd=elsewhere, stderr=subprocess.DEVNULL) for command in commands
    ]
    try:
        command = [
            sys.executable,
            "-m",
            "mccp",
            "run",
            path,
            "--out",
            "far",
            "--scheduler",
            address,
        ]
        cluster.append(run := subprocess.Popen(command, cwd=tmp_path, stdout=subprocess.DEVNULL))
        wait_for(psutil.Process(cluster[1].pid).children)  # it has taken a run
        (tmp_path / "small.dat").rename(tmp_path / "hidden")  # the workers cannot be reading it
        cluster[1].kill()
        assert run.wait(400) == 0
    finally:
        for process in cluster:
            process.kill()
            process.wait()
    (tmp_path / "hidden").rename(tmp_path / "small.dat")
    cli("run", path, "--out", "near")
    far, near = (pd.read_csv(tmp_path / name / "results.csv") for name in ("far", "near"))
    assert list(far["outcome"]) == ["ok"] * 6
    assert list(far["objective"]) == list(near["objective"])
    assert far["objective"].nunique() > 1


def test_the_report_uses_one_bound_and_keeps_names_as_text(config, cli, tmp_path):
    text = 'instances = ["*.dat"]\ntime_limit = 20\n'
    text += '[[methods]]\nname = "vf"\nlabel = "=<b>50%_a|$x^$"\n[[methods]]\nname = "milp"'
    assert "LBD %" in cli("run", config(text), "--out", "out")
    table = pd.read_csv(tmp_path / "out/results.csv")
    best = table["objective"][1]
    assert list(table["lower_bound"]) == pytest.approx([best, best])
    assert table["lbd"][0] == pytest.approx(100 * (table["objective"][0] / best - 1))
    assert table["method"][0].startswith("'=")
    page = (tmp_path / "out/report.html").read_text()
    assert "=&lt;b&gt;50%" in page
    assert "Too few data" in page
    assert (
        r"=\textless{}b\textgreater{}50\%\_a\textbar{}\$x"
        in (tmp_path / "out/tables/by-method.tex").read_text()
    )
    record = json.loads((tmp_path / "out/runs" / f"{table['key'][1]}.json").read_text())
    assert {"assignment", "trace", "instance_hash", "versions", "parameters"} <= record[
        "result"
    ].keys()


def test_own_code_example_runs(cli, tmp_path):
    cli("run", ROOT / "experiments/own-method.toml", "--out", "out")
    table = pd.read_csv(tmp_path / "out/results.csv")
    assert table["objective"].notna().all()
    assert table["arcs_removed"][2] > 45


def test_markdown_cells_stay_in_their_column():
    assert r"| a\|b c |" in Table("", "", pd.DataFrame({"name": ["a|b\nc"]}), 1).markdown()


def test_tukey_matches_the_nist_handbook():
    """NIST/SEMATECH e-Handbook of Statistical Methods, section 7.4.7.1."""
    groups = [
        [6.9, 5.4, 5.8, 4.6, 4.0],
        [8.3, 6.8, 7.8, 9.2, 6.5],
        [8.0, 10.5, 8.1, 6.9, 9.3],
        [5.8, 3.8, 6.1, 5.6, 6.2],
    ]
    comparison = compare(pd.DataFrame(dict(enumerate(groups, 1))))
    intervals = comparison.pairs.set_index(["method", "minus"])[["Tukey 95% low", "Tukey 95% high"]]
    published = {
        (1, 2): (-4.47, -0.29),
        (1, 3): (-5.31, -1.13),
        (1, 4): (-2.25, 1.93),
        (3, 4): (0.97, 5.15),
    }
    for pair, interval in published.items():
        assert tuple(intervals.loc[pair]) == pytest.approx(interval, abs=0.01)
    between, within = (
        5 * np.var(np.mean(groups, axis=1), ddof=1),
        np.var(groups, axis=1, ddof=1).mean(),
    )
    assert comparison.overall["statistic"][0] == pytest.approx(between / within)


def test_friedman_and_wilcoxon_match_textbook_examples():
    """Bioestadística para las ciencias de la salud (18.95), and Darwin's maize (p = 0.0413)."""
    scores = ["435353254443", "221231232113", "243343344121", "354344333444"]
    friedman = compare(pd.DataFrame({k: map(int, row) for k, row in enumerate(scores)})).overall
    assert friedman["statistic"][1] == pytest.approx(18.95, abs=0.01)
    maize = [6, 8, 14, 16, 23, 24, 28, 29, 41, -48, 49, 56, 60, -67, 75]
    pairs = compare(pd.DataFrame({"crossed": maize, "selfed": 0})).pairs
    assert pairs["Wilcoxon p-value"][0] == pytest.approx(0.0413, abs=1e-4)
    assert holm(np.array([0.01, 0.04, 0.03, 0.005])) == pytest.approx([0.03, 0.06, 0.06, 0.02])


def test_runs_without_a_solution_are_counted_and_left_out():
    runs = pd.DataFrame(
        {"instance": list("aabbcc"), "method": list("xyxyxy"), "objective": [1, 2, 3, None, 5, 6]}
    )
    values, remarks = complete_cases(runs, "objective")
    assert values.to_dict("index") == {"a": {"x": 1, "y": 2}, "c": {"x": 5, "y": 6}}
    assert remarks[0].startswith("1 of 6 runs")

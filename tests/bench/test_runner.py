"""Runs are isolated, resumed and spread over Dask workers."""

import contextlib
import socket
import subprocess
import sys

import pandas as pd
import psutil
import pytest
from running import ROOT, wait_for
from samples import HEAD

from mccp.bench.store import Store

pytestmark = pytest.mark.usefixtures("no_figures")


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
    with subprocess.Popen(command, cwd=tmp_path, stderr=subprocess.DEVNULL) as process:
        wait_for(stored)
        process.kill()  # its children end with it
    before = stored()
    assert f"{5 - len(before)} to do" in cli("run", path, "--out", "out")
    assert before.items() < stored().items()
    assert list(pd.read_csv(tmp_path / "out/results.csv")["seed"]) == [1, 2, 3, 4, 5]
    with Store(tmp_path / "out").locked():
        assert "another mccp run" in cli("run", path, "--out", "out", code=2)


def is_a_run(process):
    """A worker also starts small programs, to learn about its machine."""
    with contextlib.suppress(psutil.Error):
        return process.cmdline()[1:3] == ["-u", "-c"]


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
        worker = psutil.Process(cluster[1].pid)
        wait_for(lambda: any(map(is_a_run, worker.children())))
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


def test_own_code_example_runs(cli, tmp_path):
    cli("run", ROOT / "experiments/own-method.toml", "--out", "out")
    table = pd.read_csv(tmp_path / "out/results.csv")
    assert table["objective"].notna().all()
    assert table["arcs_removed"][2] > 45


WRAPPER = """
import sys
import mccp

def wrapper(instance, time_limit, seed, report_solution):
    before = set(sys.modules)
    result = mccp.solve(instance, "vf", threads=7, on_solution=report_solution)
    late = [name for name in set(sys.modules) - before if name.startswith(("mccp", "numba"))]
    print(f"threads {result.threads}, late imports {late}, incumbents {len(result.trace)}")
"""


def test_a_plug_in_is_warmed_up_keeps_to_the_threads_and_reports_incumbents(config, cli, write):
    folder = write("wrapping.py", WRAPPER).parent / "out"
    text = (
        'instances = ["small.dat"]\nbound_time_limit = 0.2\n[[methods]]\nname = "wrapping:wrapper"'
    )
    progress = cli("run", config(text), "--out", "out")
    (row,) = pd.read_csv(folder / "results.csv").itertuples()
    record = Store(folder).load(row.key)
    count = len(record["result"]["trace"])
    assert count and f"threads 1, late imports [], incumbents {count}" in record["log"]
    assert row.time_to_best <= row.seconds
    assert "cores" in record["machine"]
    bound = Store(folder).load(Store(folder).read_plan().bounds["small"])["result"]["lower_bound"]
    assert f"small, bound: {bound:.10g} in" in progress

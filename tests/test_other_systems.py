"""What is known to break on Windows, on macOS and inside GIS programs, each by simulation."""

import concurrent.futures
import pickle
import sys
import tempfile
import threading
import time
from pathlib import Path

import pytest
from running import HARD, QUICK, solve

import mccp
from mccp.bench.runner import _RemoteTask
from mccp.bench.tasks import Recipe, Task
from mccp.io.atomic import ensure_writable
from mccp.models import supervisor
from mccp.runtime import child, compiled
from mccp.runtime.threads import Executor, as_completed

POINTS = "x,y\n0,0\n1,0\n9,0\n"


def held_open(monkeypatch, method, name, place):
    """As Windows answers while Excel has the file; `place` is that of the path in the call."""
    original = getattr(Path, method)

    def refusing(*arguments, **options):
        if Path(arguments[place]).name == name and "rb" not in arguments[1:]:
            raise PermissionError(13, "The process cannot access the file")
        return original(*arguments, **options)

    monkeypatch.setattr(Path, method, refusing)


def test_an_output_that_is_open_is_refused_before_the_solve(cli, write, monkeypatch):
    table, _ = write("t.csv", POINTS), write("z.xlsx", "old")
    held_open(monkeypatch, "open", "z.xlsx", 0)
    output = cli("solve", table, "-p", 2, "--out", "z.xlsx", code=2)
    assert "open in another program" in output and "objective" not in output


def test_an_output_that_is_opened_during_the_solve_is_kept_under_another_name(
    cli, write, monkeypatch, tmp_path
):
    table, old = write("t.csv", POINTS), write("z.csv", "old")
    held_open(monkeypatch, "replace", "z.csv", 1)
    assert "z (2).csv" in cli("solve", table, "-p", 2, "--out", "z.csv", *QUICK, code=2)
    assert old.read_text() == "old" and (tmp_path / "z.centres.csv").exists()
    assert "objective 1" in cli("check", table, "z (2).csv", "-p", 2)


def test_no_probe_leaves_a_folder_that_denies_writes_to_tempfile(monkeypatch, tmp_path):
    """On Windows it would try two billion names there."""
    denied, opened, temporary = Path(__file__).parent.parent, Path.open, tempfile.TemporaryFile

    def opening(path, mode="r", *arguments, **options):
        if "x" in mode and path.is_relative_to(denied):
            raise PermissionError(13, "Access is denied")
        return opened(path, mode, *arguments, **options)

    def hanging(*arguments, dir=None, **options):
        assert not Path(dir).is_relative_to(denied)
        return temporary(*arguments, dir=dir, **options)

    def doubled(number):
        return 2 * number

    monkeypatch.setattr(Path, "open", opening)
    monkeypatch.setattr(tempfile, "TemporaryFile", hanging)
    monkeypatch.setattr("numba.config.CACHE_DIR", "")
    monkeypatch.setattr("platformdirs.user_cache_path", lambda _: tmp_path)
    monkeypatch.setattr(compiled, "cache_folder", compiled.cache_folder.__wrapped__)
    with pytest.raises(mccp.InputError, match="Access is denied"):
        ensure_writable(denied / "zones.csv")
    assert compiled.kernel(doubled)(2) == 4 and any(tmp_path.rglob("*doubled*"))


def test_the_main_thread_never_waits_without_a_timeout(monkeypatch):
    """On Windows such a wait cannot be ended by Ctrl-C."""
    wait, endless = threading.Condition.wait, []

    def watched(condition, timeout=None):
        caller = sys._getframe(1).f_code.co_filename
        if timeout is None and threading.current_thread() is threading.main_thread():
            endless.extend([caller] * (Path(caller).parent.name == "futures"))
        return wait(condition, timeout)

    monkeypatch.setattr(threading.Condition, "wait", watched)
    solve(HARD, threads=2, max_iterations=10_000, prove=False)
    with Executor(1) as executor:
        assert len(list(as_completed([executor.submit(time.sleep, 0.2)]))) == 1
    assert not endless
    with concurrent.futures.ThreadPoolExecutor(1) as executor:
        executor.submit(time.sleep, 0.2).result()
    assert endless


def test_a_task_for_dask_holds_no_path_of_this_system(write):
    table, code = write("t.csv", POINTS), {"own.py": write("own.py", "")}
    recipe = Recipe("read", {"p": 2}, {"source": table})
    task = Task(recipe, "auto", {}, 0, "highs", None, 1.0, None, 1, None, code, table)
    sent = pickle.dumps(_RemoteTask(task, list(task.files())))
    assert type(table).__name__.encode() not in sent.replace(b"PurePosixPath", b"")


def test_solvers_start_inside_a_program_that_is_not_python(monkeypatch, tmp_path):
    instance = mccp.Instance(points=[[0], [1], [9], [7]], p=2, capacity=3)
    supervisor.close_idle()
    monkeypatch.setattr(sys, "executable", str(tmp_path / "qgis-bin.exe"))
    assert solve(instance, "milp").status == "optimal"
    supervisor.close_idle()
    monkeypatch.setattr(child, "python_executable", lambda: str(tmp_path / "missing"))
    assert "no Python starts" in solve(instance, "milp").warnings[0]

"""Interruptions and failures lose nothing, and leave nothing behind."""

import signal
import subprocess
import sys
import threading
import time
from pathlib import Path

import psutil
import pytest

import mccp
from mccp.io.atomic import replacing
from mccp.io.generators import tight_instance, write_folder
from mccp.models.supervisor import close_idle

HARD = tight_instance(300, 20, 0.97)


def wait_for(condition, seconds=300):
    until = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < until
        time.sleep(0.05)
    return value


@pytest.mark.parametrize(("number", "method"), [(signal.SIGINT, "auto"), (signal.SIGTERM, "vf")])
def test_a_signal_saves_the_best_answer_and_leaves_no_child(tmp_path, number, method):
    write_folder(HARD, tmp_path / "hard")
    command = [sys.executable, "-m", "mccp", "solve", "hard", "--method", method, "--out", "r.json"]
    command += ["--time-limit", "3000"] + ["--param", "gamma=0"] * (method == "vf")
    # A shell's background jobs ignore Ctrl-C, and would pass that on.
    inherited = signal.signal(signal.SIGINT, signal.default_int_handler)
    with subprocess.Popen(
        command, cwd=tmp_path, stderr=subprocess.PIPE, stdout=subprocess.DEVNULL, text=True
    ) as process:
        signal.signal(signal.SIGINT, inherited)
        try:
            next(line for line in process.stderr if "best" in line)
            children = wait_for(psutil.Process(process.pid).children)
            process.send_signal(number)
            assert process.wait(300) == 0
        finally:
            process.kill()
    result = mccp.load_result(tmp_path / "r.json")
    assert result.interrupted
    assert mccp.check(HARD, result).ok
    assert not any(child.is_running() for child in children)


def test_a_killed_solver_leaves_the_start_and_a_warning():
    close_idle()
    start, before = mccp.solve(HARD, "sa", max_iterations=20_000), set(psutil.Process().children())
    threading.Thread(
        target=lambda: wait_for(lambda: set(psutil.Process().children()) - before).pop().kill()
    ).start()
    result = mccp.solve(HARD, "milp", warm_start=start)
    assert result.objective == start.objective
    assert "highs failed" in result.warnings[0]


def test_a_script_without_a_main_guard_runs_once(write):
    script = write(
        "plain.py",
        "import mccp\nprint(mccp.solve(mccp.Instance(points=[[0], [2]], p=1), 'milp').status)\n",
    )
    assert (
        subprocess.run([sys.executable, script], capture_output=True, text=True).stdout
        == "optimal\n"
    )


def test_a_failed_write_keeps_the_old_file(write, tmp_path):
    path = write("result.json", "old")
    with pytest.raises(mccp.InputError, match="No space left"), replacing(path) as scratch:
        scratch.write_text("half")
        raise OSError(28, "No space left on device")
    assert [(file.name, file.read_text()) for file in tmp_path.iterdir()] == [
        ("result.json", "old")
    ]


@pytest.mark.parametrize(
    ("name", "rows"),
    [("a.xlsx", 4), ("a.xlsx", 40), ("a.xlsx", 2000), ("a.csv", 2000), ("a.geojson", 2000)],
)
def test_a_disk_that_fills_up_gives_one_error_and_no_traceback(write, name, rows):
    """A workbook of 4 rows fails as it is packed, and longer ones in their temporary files."""
    resource = pytest.importorskip("resource")
    table = write("points.csv", "x,y\n" + "".join(f"{k},{k % 7}\n" for k in range(rows)))
    out = write(name, "old")
    arguments = "solve", table, "-p", "2", "--method", "greedy", "--bound", "simple", "--out", out
    ended = subprocess.run(
        [sys.executable, "-m", "mccp", *arguments],
        capture_output=True,
        text=True,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (3000, 3000)),
    )
    assert ended.returncode == 2 and f"{name}: cannot be written" in ended.stderr
    assert "Traceback" not in ended.stderr
    assert out.read_text() == "old" and set(out.parent.iterdir()) == {table, out}


def test_many_solves_leave_no_threads_or_children():
    def counts():
        for method in ("auto", "milp") * 10:
            mccp.solve(tight_instance(10, 2), method, max_iterations=200, threads=2)
        return threading.active_count(), len(psutil.Process().children())

    first, second = counts(), counts()
    assert second[0] <= first[0]
    assert second[1] <= first[1]


def test_a_closed_pipe_does_not_cost_the_result(tmp_path):
    write_folder(tight_instance(20, 3), tmp_path / "small")
    command = [
        sys.executable,
        "-m",
        "mccp",
        "solve",
        "small",
        "--max-iterations",
        "100",
        "--out",
        "r.json",
    ]
    with subprocess.Popen(
        command, cwd=tmp_path, stdout=subprocess.PIPE, stderr=subprocess.STDOUT
    ) as process:
        process.stdout.close()
    assert mccp.load_result(tmp_path / "r.json").assignment is not None


def test_a_false_infeasible_from_one_solver_is_overruled_by_the_other(monkeypatch):
    from mccp.models import highs
    from mccp.models.program import Options
    from mccp.models.worker import AssignmentJob, carry_out
    from mccp.problem.arcs import all_arcs

    monkeypatch.setattr(highs, "solve", lambda *_: "infeasible")
    instance, heard = mccp.Instance(points=[[0], [2], [3]], p=1), {}
    job = AssignmentJob(instance, all_arcs(instance), None)
    assert carry_out(job, Options("highs"), heard.__setitem__) == "optimal"
    assert (heard["solution"].tolist(), heard["bound"]) == ([1, 1, 1], pytest.approx(3))


def test_a_full_disk_under_the_compilers_cache_costs_nothing(monkeypatch):
    from numba.core.caching import IndexDataCacheFile

    from mccp.runtime.compiled import kernel

    def no_room(*_):
        raise OSError(28, "No space left on device")

    def doubled(number):
        return 2 * number

    monkeypatch.setattr(IndexDataCacheFile, "_save_data", no_room)
    compiled = kernel(doubled)
    assert compiled(4) == 8
    assert not Path(compiled._cache._cache_file._index_path).exists()

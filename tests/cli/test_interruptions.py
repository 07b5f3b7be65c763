"""Signals and closed pipes lose nothing, and leave nothing behind."""

import signal
import subprocess
import sys

import psutil
import pytest
from running import HARD, wait_for

import mccp
from mccp.io.generators import tight_instance, write_folder


@pytest.mark.skipif(sys.platform == "win32", reason="Windows cannot send these signals")
@pytest.mark.parametrize(("name", "method"), [("INT", "auto"), ("TERM", "vf"), ("HUP", "vf")])
def test_a_signal_saves_the_best_answer_and_leaves_no_child(tmp_path, name, method):
    number = getattr(signal, f"SIG{name}")
    write_folder(HARD, tmp_path / "hard")
    command = [sys.executable, "-m", "mccp", "solve", "hard", "--method", method, "--out", "r.json"]
    command += ["--time-limit", "3000"] + ["--param", "gamma=0"] * (method == "vf")
    # A shell's background jobs ignore Ctrl-C, and would pass that on; so does nohup.
    inherited = signal.signal(number, signal.default_int_handler)
    with subprocess.Popen(
        command, cwd=tmp_path, stderr=subprocess.PIPE, stdout=subprocess.DEVNULL, text=True
    ) as process:
        signal.signal(number, inherited)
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

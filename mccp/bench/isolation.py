"""Do a run in a child process, and turn whatever happens to it into a record."""

import contextlib
import tempfile
import threading
import time
from pathlib import Path
from typing import Any

import psutil

from mccp.bench.tasks import Task
from mccp.runtime.child import Child, Pool

_SETUP_SECONDS = 900.0
_OVERRUN = 1.1, 5.0
_LOG_BYTES = 20_000
# After a larger run, or foreign code, the next run gets a new process.
_REUSABLE_MB = 600


class _Runner(Child):
    """A child whose output is kept, and whose own children end with it."""

    def __init__(self) -> None:
        self.log = tempfile.TemporaryFile("a+b")  # noqa: SIM115 (it lives as long as the child)
        super().__init__("mccp.bench.child", self.log)

    def family(self) -> list[psutil.Process]:
        try:
            head = psutil.Process(self.process.pid)
            return [head, *head.children(recursive=True)]
        except psutil.Error:
            return []

    def close(self) -> None:
        for process in self.family():
            with contextlib.suppress(psutil.Error):
                process.kill()
        super().close()
        self.log.close()

    def take_log(self) -> str:
        self.log.seek(max(0, self.log.seek(0, 2) - _LOG_BYTES))
        text = self.log.read().decode(errors="replace").replace("\0", "")  # Windows pads the cut
        self.log.truncate(0)
        return text


_RUNNERS = Pool(_Runner)
close_all = _RUNNERS.close


def execute(task: Task, stop: threading.Event | None = None) -> dict[str, Any]:
    """The run's outcome, result, log and peak memory."""
    runner, is_reusable = _RUNNERS.take(fresh=task.has_own_code), False
    try:
        record = _watch(runner, task, stop or threading.Event())
        record["log"] = runner.take_log()
        is_small = record["peak_memory_mb"] < _REUSABLE_MB
        is_reusable = record["outcome"] == "ok" and is_small and not task.has_own_code
        return record
    finally:
        _RUNNERS.release(runner, is_reusable)


def execute_shipped(task: Task, names: list[str], *contents: bytes) -> dict[str, Any]:
    """`execute` on a machine that does not have the task's files."""
    with tempfile.TemporaryDirectory() as folder:
        for name, content in zip(names, contents, strict=True):
            (Path(folder) / name).parent.mkdir(parents=True, exist_ok=True)
            (Path(folder) / name).write_bytes(content)
        return execute(task.moved_to(Path(folder)))


def _megabytes(family: list[psutil.Process]) -> float:
    total = 0
    for process in family:
        with contextlib.suppress(psutil.Error):
            total += process.memory_info().rss
    return total / 1e6


def _watch(runner: _Runner, task: Task, stop: threading.Event) -> dict[str, Any]:
    runner.submit(task)
    began = time.perf_counter()
    due, listed, family = began + _SETUP_SECONDS, 0.0, []
    record: dict[str, Any] = {
        "outcome": None,
        "error": None,
        "result": None,
        "size": None,
        "peak_memory_mb": 0,
    }
    while record["outcome"] is None:
        kind, content = runner.receive(0.1)
        now = time.perf_counter()
        if now > listed + 1 or kind != "nothing":
            listed, family = now, runner.family()
        record["peak_memory_mb"] = max(record["peak_memory_mb"], round(_megabytes(family)))
        if kind == "started":
            began, record = now, record | content
            due = now + _OVERRUN[0] * task.time_limit + _OVERRUN[1]
        elif kind == "paused":
            due += content
        elif kind == "ended":
            record |= content
        elif kind == "died":
            record |= {"outcome": "crashed", "error": f"the process ended with code {content}"}
        if record["peak_memory_mb"] > 1000 * (task.memory_limit_gb or float("inf")):
            cause = f"it took {record['peak_memory_mb']} MB, of {task.memory_limit_gb:g} GB"
            record |= {"outcome": "out_of_memory", "error": cause, "result": None}
        elif record["outcome"] is None and (now > due or stop.is_set()):
            record |= {"outcome": "hung", "error": f"no answer after {now - began:.0f} s"}
    return record | {"wall_seconds": time.perf_counter() - began}

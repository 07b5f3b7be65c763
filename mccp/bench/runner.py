"""Do the missing runs of an experiment, on this machine or on a Dask cluster."""

import contextlib
import threading
import time
from collections.abc import Callable, Generator, Iterator
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from mccp.bench import isolation
from mccp.bench.planning import Plan
from mccp.bench.provenance import ForeignRuns, code_hash, reading_of
from mccp.bench.store import Store, why_unsolved
from mccp.bench.tasks import BOUND, Task
from mccp.methods.entry.conclusion import versions
from mccp.methods.entry.request import available_cores
from mccp.problem.errors import InputError
from mccp.problem.mentions import mention
from mccp.problem.wording import counted, listed
from mccp.runtime.threads import Executor, as_completed

Finished = Generator[tuple[str, dict[str, Any]], None, None]


def default_workers(plan: Plan) -> int:
    return max(1, available_cores() // max(task.threads for task in plan.tasks.values()))


def ensure_workers(workers: int | None, scheduler: str | None) -> None:
    if workers is not None and (workers < 1 or scheduler):
        raise InputError(
            f"{mention('workers')} is at least 1, and is for runs without {mention('scheduler')}."
        )


def run_missing(
    plan: Plan,
    folder: Path,
    workers: int | None,
    scheduler: str | None,
    retry_failed: bool,
    progress: Callable[[int, int, float, str], None],
    foreign: ForeignRuns = "refuse",
) -> None:
    """`foreign` says what becomes of stored runs from other code, or of another reading."""
    ensure_workers(workers, scheduler)
    store = Store(folder)
    with store.locked():
        todo = _to_do(plan, store, retry_failed, foreign)
        store.write_plan(plan)
        if not todo:
            return
        names = {key: f"{instance}, bound" for instance, key in plan.bounds.items()}
        names |= {e.key: f"{e.instance}, {e.method}, seed {e.seed}" for e in plan.entries}
        workers, done, spent = workers or default_workers(plan), len(plan.tasks) - len(todo), 0.0
        work, began = sum(task.time_limit for task in todo.values()), time.perf_counter()
        progress(done, len(plan.tasks), work / workers, f"{len(todo)} to do")
        with (
            warm_workers(),
            contextlib.closing(finish_tasks(todo, store, workers, scheduler)) as finished,
        ):
            for key, record in finished:
                done, spent = done + 1, spent + todo[key].time_limit
                left = max(0.0, work - spent) * (time.perf_counter() - began) / spent
                progress(done, len(plan.tasks), left, f"{names[key]}: {_in_short(record)}")


def _to_do(plan: Plan, store: Store, retry_failed: bool, foreign: ForeignRuns) -> dict[str, Task]:
    """The missing tasks, each with the code and the reading that its worker must confirm."""
    recipes = {repr(task.recipe): task.recipe for task in plan.tasks.values()}
    # So a bad file stops the experiment now, and not in the night.
    readings = {name: recipe.build().fingerprint() for name, recipe in recipes.items()}
    todo, misread, of_other_code = {}, set[str](), set[str]()
    for key, task in plan.tasks.items():
        task = task._replace(reading=readings[repr(task.recipe)])
        task = task._replace(mccp_code=None if foreign == "mix" else code_hash())
        record = store.load(key)
        if record is None or (retry_failed and record["outcome"] != "ok"):
            todo[key] = task
            continue
        if reading_of(record) not in (None, task.reading):
            misread.add(key)
        if record.get("mccp_code") != code_hash():
            of_other_code.add(key)
        if foreign == "redo" and (key in misread or key in of_other_code):
            todo[key] = task
    if foreign == "refuse" and (misread or (todo and of_other_code)):
        names = listed(dict.fromkeys(e.instance for e in plan.entries if e.key in misread))
        cause = f"another reading of {names or 'the files'}" if misread else "other code of mccp"
        raise InputError(
            f"{store.folder}: holds {counted(len(misread or of_other_code), 'run')} from {cause}. "
            f"{mention('redo', True)} runs them anew, and keeps the old ones in runs/superseded. "
            f"{mention('mix', True)} goes on beside them. Or choose another folder with "
            f"{mention('out')}."
        )
    return todo


@contextlib.contextmanager
def warm_workers() -> Iterator[None]:
    """Local processes go on from one batch of tasks to the next, and end with the block."""
    try:
        yield
    finally:
        isolation.close_all()


def finish_tasks(
    todo: dict[str, Task], store: Store, workers: int, scheduler: str | None
) -> Finished:
    """Each task's record, as soon as it is stored."""
    descriptions = {key: task.description() for key, task in todo.items()}
    with contextlib.closing(_references_first(todo, store, workers, scheduler)) as finished:
        for key, record in finished:
            if record["outcome"] == "foreign":
                raise InputError(f"{record['error']}. The finished runs are saved.")
            when = datetime.now(UTC).isoformat(timespec="seconds")
            about: dict[str, Any] = {
                "task": descriptions[key],
                "finished": when,
                "versions": versions(),
            }
            about |= {"mccp_code": code_hash(), "reading": todo[key].reading}
            record = about | record | {"workers": None if scheduler else workers}
            store.save(key, record)
            yield key, record


def _references_first(
    todo: dict[str, Task], store: Store, workers: int, scheduler: str | None
) -> Finished:
    """The runs that are diagnosed come last, as they need the plans of others."""

    def with_plan(task: Task) -> Task:
        record = store.load(task.reference_key) if task.reference_key else None
        return task._replace(reference_plan=((record or {}).get("result") or {}).get("assignment"))

    for is_diagnosed in False, True:
        part = {k: with_plan(t) for k, t in todo.items() if bool(t.reference_key) == is_diagnosed}
        if part:
            yield from _on_dask(part, scheduler) if scheduler else _locally(part, workers)


def _in_short(record: dict[str, Any]) -> str:
    if record["outcome"] != "ok":
        return f"{record['outcome']} ({record['error']})"
    result = record["result"]
    took = f"in {result['seconds']:.1f} s"
    if record["task"]["method"] == BOUND and result["status"] != "infeasible":
        bound = result["lower_bound"]
        return f"none {took}" if bound is None else f"{bound:.10g} {took}"
    if result["objective"] is None:
        return f"no solution {took} ({why_unsolved(record)})"
    return f"{result['status']} {result['objective']:.10g} {took}"


def _locally(todo: dict[str, Task], workers: int) -> Finished:
    stop, executor = threading.Event(), Executor(workers)
    try:
        keys = {executor.submit(isolation.execute, task, stop): key for key, task in todo.items()}
        for future in as_completed(list(keys)):
            yield keys.pop(future), future.result()
    finally:
        stop.set()
        executor.shutdown(cancel_futures=True)


def _on_dask(todo: dict[str, Task], address: str) -> Finished:
    try:
        import distributed
    except ImportError:
        raise InputError(f'{mention("scheduler")} needs Dask: pip install ".[dask]"') from None
    try:
        client = distributed.Client(address, timeout=20)
    except (OSError, ValueError) as error:
        raise InputError(f"no Dask scheduler answers at {address} ({error}).") from None
    with client:
        # A file travels inside a task of its own, so the scheduler can resend it to any worker.
        paths = {path for task in todo.values() for path in task.files_to_ship().values()}
        shipped = {path: client.submit(bytes, path.read_bytes()) for path in paths}
        keys = {}
        for key, task in todo.items():
            files = task.files_to_ship()
            contents = [shipped[path] for path in files.values()]
            keys[client.submit(_RemoteTask(task, list(files)), *contents, pure=False)] = key
        for future in distributed.as_completed(list(keys)):
            try:
                record = future.result()
            except distributed.KilledWorker as error:
                record = {"outcome": "crashed", "error": str(error), "result": None}
            except Exception as error:
                raise InputError(
                    f"the cluster failed ({error!r}); finished runs are saved."
                ) from None
            yield keys.pop(future), record


class _RemoteTask:
    """Wraps a task, whose tuples and dictionaries Dask would otherwise take apart."""

    def __init__(self, task: Task, names: list[str]) -> None:
        self._task, self._names = task.without_paths(), names

    def __call__(self, *contents: bytes) -> dict[str, Any]:
        return isolation.execute_shipped(self._task, self._names, *contents)

"""Solves on the bench's executors. Each is stored when it ends, and is never done twice."""

import contextlib
import hashlib
import json
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from mccp.bench.provenance import code_hash
from mccp.bench.runner import finish_tasks
from mccp.bench.store import Store
from mccp.bench.tasks import Recipe, Task
from mccp.io.dataset import without_tables
from mccp.io.result import result_from
from mccp.methods.entry.request import Request, available_cores
from mccp.problem.arrays import Ints
from mccp.problem.instance import Instance
from mccp.problem.result import Result
from mccp.problem.solution import Solution

_LONGEST_SECONDS = 1e6  # stands for no limit, under a limit of iterations


class Job(NamedTuple):
    label: str
    instance: Instance
    request: Request
    start: Ints | Solution | Result | None = None
    share: float = 1.0  # of the request's time and iterations
    least_seconds: float = 0.0
    depends_on_start: bool = False  # else a stored solve from any start will do


@dataclass
class Solves:
    store: Store
    workers: int | None
    scheduler: str | None
    tell: Callable[[str], object]
    has_solved: bool = False  # else all was stored already

    def __call__(self, jobs: Sequence[Job]) -> list[Result | str]:
        """For each job its result, or why there is none."""
        workers = min(self.workers or available_cores(), max(1, len(jobs)))
        threads = 1 if self.scheduler else max(1, available_cores() // workers)
        tasks = [_task(job, threads) for job in jobs]
        keys = [
            task._replace(threads=job.request.threads or 0).key()
            for task, job in zip(tasks, jobs, strict=True)
        ]
        labels = dict(zip(keys, (job.label for job in jobs), strict=True))
        records = {key: self.store.load(key) for key in keys}
        todo = {
            k: task
            for k, task in zip(keys, tasks, strict=True)
            if (records[k] or {}).get("outcome") != "ok"
        }
        for key in (key for key in records if key not in todo):
            self.tell(f"{labels[key]}: solved earlier")
        if self.workers is None:
            workers = max(1, available_cores() // max((task.threads for task in tasks), default=1))
        with contextlib.closing(finish_tasks(todo, self.store, workers, self.scheduler)) as ended:
            for key, record in ended:
                records[key], self.has_solved = record, True
                self.tell(f"{labels[key]}: {_in_short(record)}")
        return [_outcome(records[key] or {}) for key in keys]


def _task(job: Job, threads: int) -> Task:
    request, instance, start = job.request, job.instance, job.start
    whole = min(request.seconds_for(instance), _LONGEST_SECONDS)
    seconds = max(job.share * whole, min(job.least_seconds, whole))
    steps = request.max_iterations and max(1, round(job.share * request.max_iterations))
    about = {"hash": instance.fingerprint(), "names": _hash_of_names(instance), "mccp": code_hash()}
    if job.depends_on_start and start is not None:
        about["start"] = hashlib.sha256(
            np.asarray(getattr(start, "assignment", start)).tobytes()
        ).hexdigest()
    # Threads change the answer, so under a limit of iterations they do not follow the machine.
    threads = request.threads or (1 if steps else threads)
    return Task(
        Recipe("given", about, instance=without_tables(instance)), str(request.method), {},
        request.seed, request.solver, None, seconds, steps, threads, None, {},
        options={} if request.gap is None else {"gap": request.gap}, start_plan=start,
    )  # fmt: skip


def _hash_of_names(instance: Instance) -> str:
    """A result's messages and notes name the clients and the sites."""
    clients = list(map(instance.client_id, range(instance.n_clients)))
    sites = list(map(instance.site_id, range(instance.n_sites)))
    names = clients, sites, instance.type_names, instance.locations.names, instance.notes
    return hashlib.sha256(json.dumps(names).encode()).hexdigest()


def _in_short(record: dict[str, Any]) -> str:
    if record["outcome"] != "ok":
        return f"failed ({record['error']})"
    result = record["result"]
    return f"{'no plan' if result['objective'] is None else 'a plan'} in {result['seconds']:.1f} s"


def _outcome(record: dict[str, Any]) -> Result | str:
    if record["outcome"] == "ok":
        return result_from(record["result"], "a stored run")
    if record["outcome"] == "refused":
        return str(record["error"])
    return f"The solve failed ({record['outcome'].replace('_', ' ')}): {record['error']}."

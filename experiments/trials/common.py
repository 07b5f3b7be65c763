"""What the trials share: a measured run of a command, and a table of outcomes."""

import csv
import os
import resource
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

EXPERIMENTS = Path(__file__).resolve().parent.parent
MCCP = sys.executable, "-m", "mccp"
Rows = Iterator[dict[str, Any]]


class Ended(NamedTuple):
    code: int
    output: str
    seconds: float
    megabytes: float


def instance_path(name: str) -> Path:
    found = sorted((EXPERIMENTS / "instances").glob(f"**/{name}"))
    if not found:
        sys.exit(f"{name} is not under experiments/instances: see docs/benchmarks/running.md.")
    return found[0]


def measured(*command: object, memory_cap: int | None = None, **options: Any) -> Ended:
    def cap() -> None:
        if memory_cap:
            resource.setrlimit(resource.RLIMIT_AS, (memory_cap, memory_cap))

    with tempfile.TemporaryFile("w+") as log:
        began = time.perf_counter()
        words = list(map(str, command))
        process = subprocess.Popen(words, stdout=log, stderr=log, preexec_fn=cap, **options)
        _, status, usage = os.wait4(process.pid, 0)
        seconds, process.returncode = time.perf_counter() - began, os.waitstatus_to_exitcode(status)
        log.seek(0)
        return Ended(process.returncode, log.read(), round(seconds, 2), usage.ru_maxrss // 1000)


def conclude(name: str, rows: list[dict[str, Any]]) -> None:
    """Keep the rows, and exit with 1 if any row's `met` is false."""
    sys.exit(not _keep(name, rows))


def conclude_parts(name: str, parts: Mapping[str, Callable[[], Rows]]) -> None:
    """Run the parts that the arguments name, or all. Each has a table of its own."""
    met = []
    for part in sys.argv[1:] or parts:
        rows = []
        for row in parts[part]():
            print(part, *row.values(), flush=True)
            rows.append(row)
        met.append(_keep(f"{name}-{part}", rows))
    sys.exit(not all(met))


def _keep(name: str, rows: list[dict[str, Any]]) -> bool:
    """Write experiments/results/NAME.csv, and say whether every row met its target."""
    with (EXPERIMENTS / "results" / f"{name}.csv").open("w", newline="") as file:
        writer = csv.DictWriter(file, list(rows[0]), lineterminator="\n")
        writer.writeheader()
        writer.writerows(rows)
    missed = [row for row in rows if not row["met"]]
    print(f"{len(rows) - len(missed)} of {len(rows)} met their target.", *missed, sep="\n")
    return not missed

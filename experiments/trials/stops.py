"""How soon a solve obeys a stop, and whether a range of p keeps its deadline."""

import signal
import subprocess
import tempfile
import threading
import time
from pathlib import Path

from common import MCCP, Rows, conclude_parts, measured

import mccp
from mccp.io.generators import tight_instance, write_folder

MOST_SECONDS = 1.0
SIZES = {200: (20, (0.05, 0.3, 1.5)), 100_000: (1000, (0.3, 1, 2.5, 6))}  # p, and when to stop
LIMIT = 20  # short enough that the stops fall into different stages


def cases(clients: int) -> dict[str, tuple[mccp.Instance, dict[str, str]]]:
    instance = tight_instance(clients, p := SIZES[clients][0], 0.95)
    found = {name: (instance, {"method": name}) for name in ("auto", "exact", "cs")}
    for solver in ("highs", "scip") if clients <= 1000 else ():
        found[f"milp, {solver}"] = instance, {"method": "milp", "solver": solver}
    found["fewest centres"] = instance.replace(p=None), {}
    found["most served"] = instance.replace(p=p * 4 // 5, allow_unserved=True), {}
    return found


def stopped(instance: mccp.Instance, after: float, **options: str) -> tuple[float, bool]:
    """The delay, and whether the result has the last plan that was reported."""
    stop, seen = threading.Event(), [None]
    threading.Timer(after, stop.set).start()
    due = time.perf_counter() + after
    result = mccp.solve(
        instance, time_limit=LIMIT, stop=stop, on_solution=lambda s: seen.append(s.objective),
        **options,
    )  # fmt: skip
    return max(0.0, time.perf_counter() - due), result.objective == seen[-1]


def interrupted_range(folder: Path, p: int) -> tuple[float, bool]:
    command = [*MCCP, "solve", folder, "-p", f"{p}-{p + 50}", "--time-limit", "300"]
    with subprocess.Popen(
        command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True
    ) as job:
        next(line for line in job.stderr if "best" in line)
        time.sleep(1)
        began = time.perf_counter()
        job.send_signal(signal.SIGTERM)
        shown = job.communicate()[0]
    return time.perf_counter() - began, "feasible" in shown or "optimal" in shown


def delays() -> Rows:
    for options in cases(200).values():  # loads the code
        stopped(options[0], 3, **options[1])
    for clients, (p, moments) in SIZES.items():
        found = {
            name: [stopped(instance, after, **options) for after in moments]
            for name, (instance, options) in cases(clients).items()
        }
        with tempfile.TemporaryDirectory() as folder:
            write_folder(tight_instance(clients, p), source := Path(folder) / "instance")
            found["range of p"] = [interrupted_range(source, p)]
        for name, outcomes in found.items():
            longest, is_kept = max(outcomes)[0], all(kept for _, kept in outcomes)
            yield {
                "clients": clients, "case": name, "longest_delay": round(longest, 2),
                "has_best_plan": is_kept, "met": longest <= MOST_SECONDS and is_kept,
            }  # fmt: skip


def ranges() -> Rows:
    for clients in 1000, 10_000:
        with tempfile.TemporaryDirectory() as folder:
            write_folder(tight_instance(clients, 50), source := Path(folder) / "instance")
            ended = measured(*MCCP, "solve", source, "-p", "50-150", "--time-limit", 3)
        solved = ended.output.count("feasible") + ended.output.count("optimal")
        is_met = ended.seconds <= 3 + MOST_SECONDS
        yield {"clients": clients, "seconds": ended.seconds, "solved": solved, "met": is_met}


if __name__ == "__main__":
    conclude_parts("stops", {"delays": delays, "ranges": ranges})

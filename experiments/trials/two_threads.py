"""Two threads beside one."""

import math
import statistics
from typing import Any

from common import conclude, instance_path

import mccp

SEEDS = range(1, 11)  # three seeds differ by more than the thread counts do


def beside_one_thread(seconds: float) -> dict[str, Any]:
    """A cooling fills its time limit, so two threads get two thirds, and must end no worse."""
    instance = mccp.read(instance_path("P3038_600.dat"))

    def mean_objective(threads: int, limit: float) -> float:
        results = (mccp.solve(instance, time_limit=limit, threads=threads, seed=s) for s in SEEDS)
        return round(statistics.mean(result.objective or math.inf for result in results), 2)

    one, two = mean_objective(1, seconds), mean_objective(2, seconds / 1.5)
    return {
        "seconds_of_one": seconds, "one": one, "seconds_of_two": seconds / 1.5, "two": two,
        "met": two <= one,
    }  # fmt: skip


if __name__ == "__main__":
    conclude("two_threads", [beside_one_thread(seconds) for seconds in (3, 6, 15)])

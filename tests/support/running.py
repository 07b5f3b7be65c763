"""Small instances, and ways to run things, that several test files share."""

import time
from pathlib import Path

import mccp
from mccp.io.generators import tight_instance

ROOT = Path(__file__).parents[2]


SOLVERS = ["highs", "scip"]


SMALL = {
    "cpmp": tight_instance(16, 3, 0.8, seed=1),
    "cccp": tight_instance(12, 3, 0.8, seed=1, problem="cccp"),
    "mccp": tight_instance(20, 3, 0.7, sites=6, types=2, seed=1),
}


def solve(instance, method="auto", **options):
    return mccp.solve(instance, method, **{"max_iterations": 2000, "threads": 1, **options})


SCHOOLS = {"points": [[0, 0], [1, 0], [2, 0]], "site_points": [[1, 0], [100, 0]], "capacity": 10}


HARD = tight_instance(300, 20, 0.97)


def wait_for(condition, seconds=300):
    until = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < until
        time.sleep(0.05)
    return value


QUICK = ("--max-iterations", 2000, "--threads", 1)

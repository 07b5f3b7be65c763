"""Fill the cache of compiled code, in two processes that each take about half of it."""

from concurrent.futures import ProcessPoolExecutor

import mccp
from mccp.io.generators import tight_instance

HALVES = [("auto", 900, 3)], [("cs", 30, 3), ("sa", 30, 3), ("em", 30, 3), ("greedy", 30, 3)]


def solve_each(jobs):
    for method, clients, p in jobs:
        mccp.solve(tight_instance(clients, p, problem="cccp"), method, max_iterations=20, threads=1)


if __name__ == "__main__":
    with ProcessPoolExecutor(2) as pool:
        list(pool.map(solve_each, HALVES))

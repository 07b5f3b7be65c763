"""Fill the cache of compiled code, in two processes that each take about half of it."""

from concurrent.futures import ProcessPoolExecutor

import mccp
from mccp.io.generators import tight_instance

HALVES = (
    [("auto", 900, 3, "cccp", "simple")],
    [("greedy", 900, 3, "cpmp", "lagrangian")]
    + [(method, 30, 3, "cccp", "simple") for method in ("cs", "sa", "em")],
)


def solve_each(jobs):
    for method, clients, p, problem, bound in jobs:
        instance = tight_instance(clients, p, problem=problem)
        mccp.solve(instance, method, bound=bound, max_iterations=20, threads=1)


if __name__ == "__main__":
    with ProcessPoolExecutor(2) as pool:
        list(pool.map(solve_each, HALVES))

"""Fill the cache of compiled code, in two processes that share the jobs, the longest first."""

from concurrent.futures import ProcessPoolExecutor

import numpy as np

import mccp
from mccp.heuristics import packing
from mccp.heuristics.cells.search import CellSearch
from mccp.heuristics.layout import first_layout
from mccp.io.generators import paper_instance, tight_instance
from mccp.runtime.budget import Budget

RNG, STEPS = np.random.default_rng(0), {"max_iterations": 20, "threads": 1}


def cells_and_bounds():
    points, budget = tight_instance(900, 3).points, Budget(iterations=20)
    instance = mccp.Instance(points=points, p=3, max_distance=900)
    CellSearch(instance, RNG, 1).run(first_layout(instance, RNG), budget, budget, id)
    for problem in "cpmp", "cccp":
        mccp.solve(tight_instance(900, 3, problem=problem), "greedy", bound="lagrangian", **STEPS)


def annealing():
    instance = tight_instance(30, 3)
    mccp.solve(instance, prove=False, **STEPS)
    packing.pack(instance, first_layout(instance, RNG), RNG, Budget(iterations=1))


def papers_heuristics():
    for method in "cs", "sa", "em":
        mccp.solve(tight_instance(30, 3, problem="cccp"), method, **STEPS)


def kmeans_and_interchange():
    points = RNG.random((12_000, 5))
    mccp.solve(mccp.Instance(problem="cccp", metric="squared", points=points, p=40), **STEPS)
    mccp.solve(paper_instance(1), prove=False, **STEPS)


if __name__ == "__main__":
    with ProcessPoolExecutor(2) as pool:
        jobs = cells_and_bounds, annealing, papers_heuristics, kmeans_and_interchange
        for job in [pool.submit(job) for job in jobs]:
            job.result()

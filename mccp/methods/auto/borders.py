"""Let a solver redraw the borders between the best solution's centres.

Where clusters are large and their limits tight, the best assignment is a matter of which demands
add up. A solver finds such sums where a search among neighbours does not.
"""

import numpy as np

from mccp.methods.run import Run
from mccp.models.worker import AssignmentJob
from mccp.problem.arcs import arcs_of, propagate
from mccp.problem.solution import open_sites
from mccp.runtime.budget import Budget

_NEAR_CENTRES = 4  # a client hardly ever belongs in a farther one


def redraw_borders(run: Run, budget: Budget) -> bool:
    """Reassign the clients among their nearest open sites. True if that was solved optimally."""
    instance, best = run.instance, run.best
    assert best is not None
    rows, m = np.arange(instance.n_clients), instance.n_sites
    sites = open_sites(instance, best.assignment)
    if not len(sites):
        return True
    near, _ = instance.distances.nearest_sites(sites, min(_NEAR_CENTRES, len(sites)))
    offered = np.column_stack([near, best.assignment, instance.current])
    pairs = np.unique((rows[:, None] * m + offered)[np.isin(offered, sites)])
    arcs = propagate(instance, arcs_of(instance, *np.divmod(pairs, m)))
    job = AssignmentJob(instance, arcs, best.assignment)
    outcome = run.solve(job, run.options(nodes=budget.iterations), budget, run.offer)
    return outcome.ending == "optimal"

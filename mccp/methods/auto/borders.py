"""Let a solver redraw the borders between the best solution's centres.

Where clusters are large and their limits tight, the best assignment is a matter of which demands
add up. A solver finds such sums where a search among neighbours does not.
"""

import numpy as np

from mccp.methods.assignment import arcs_among, assign
from mccp.methods.run import Run
from mccp.problem.solution import open_sites
from mccp.runtime.budget import Budget

_NEAR_CENTRES = 4  # a client hardly ever belongs in a farther one


def redraw_borders(run: Run, budget: Budget) -> bool:
    """Reassign the clients among their nearest open sites. True if that was solved optimally."""
    instance, best = run.instance, run.best
    assert best is not None
    sites = open_sites(instance, best.assignment)
    if not len(sites):
        return True
    near, _ = instance.distances.nearest_sites(sites, min(_NEAR_CENTRES, len(sites)))
    offered = np.column_stack([near, best.assignment, instance.current])
    arcs = arcs_among(instance, np.where(np.isin(offered, sites), offered, -1))
    options = run.options(nodes=budget.iterations)
    outcome = assign(run, sites, arcs, best.assignment, options, budget, run.offer)
    return outcome.ending == "optimal"

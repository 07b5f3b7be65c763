"""The solver's assignment of clients to centres that are given.

The compiled searches for the same job are in `heuristics/assignment/`.
"""

from collections.abc import Callable

import numpy as np

from mccp.methods.run import Run
from mccp.models.program import Options
from mccp.models.supervisor import Outcome
from mccp.models.worker import AssignmentJob
from mccp.problem.arcs import Arcs, arcs_of, propagate
from mccp.problem.arrays import Ints
from mccp.problem.instance import Instance
from mccp.problem.transformations import with_required
from mccp.runtime.budget import Budget


def with_open_sites(instance: Instance, sites: Ints) -> Instance:
    """Restrict the instance to the plans that open these sites."""
    return with_required(instance, np.isin(np.arange(instance.n_sites), sites))


def arcs_among(instance: Instance, offered: Ints) -> Arcs:
    """`offered` has a row of sites for each client, with -1 in the places that it leaves empty."""
    pairs = np.arange(instance.n_clients)[:, None] * instance.n_sites + offered
    return arcs_of(instance, *np.divmod(np.unique(pairs[offered >= 0]), instance.n_sites))


def assign(
    run: Run, sites: Ints, arcs: Arcs, start: Ints | None, options: Options, budget: Budget,
    found: Callable[[Ints], object],
) -> Outcome:  # fmt: skip
    """Pass each better assignment over these arcs to `found`. Its bound holds for them alone."""
    instance = with_open_sites(run.instance, sites)
    return run.solve(
        AssignmentJob(instance, propagate(instance, arcs), start), options, budget, found
    )

"""The arcs of a small model around a plan."""

import numpy as np

from mccp.problem.arcs import Arcs, arcs_of, propagate
from mccp.problem.arrays import Array, Flags, Ints
from mccp.problem.instance import Instance


def arcs_around(
    instance: Instance, plan: Ints, client: Array, site: Array, fixed: Flags | None = None
) -> Arcs:
    """These pairs and the plan's, ready for a model. The `fixed` clients stay as in the plan."""
    m, served = np.int64(instance.n_sites), np.flatnonzero(plan >= 0)
    keys = [client * m + site, served * m + plan[served]]
    if instance.centres.are_medians:
        keys.append(np.unique(site) * (m + 1))
    arcs = arcs_of(instance, *np.divmod(np.unique(np.concatenate(keys)), m))
    if fixed is not None:
        if instance.centres.are_medians:  # a new median must be free to serve itself
            fixed = fixed & ~np.isin(np.arange(instance.n_clients), site[plan[site] != site])
        arcs = arcs.fix(fixed[arcs.client] & arcs.used_by(plan))
        arcs = arcs.keep(~fixed[arcs.client])
    return propagate(instance, arcs)

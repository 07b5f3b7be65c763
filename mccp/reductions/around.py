"""The arcs of a small model around a plan."""

from dataclasses import replace

import numpy as np

from mccp.problem.arcs import Arcs, arcs_of, joined, propagate
from mccp.problem.arrays import Array, Flags, Ints
from mccp.problem.instance import Instance
from mccp.problem.quantities import Flows


def arcs_around(
    instance: Instance, plan: Ints, client: Array, site: Array, fixed: Flags | None = None
) -> Arcs:
    """These pairs and the plan's, ready for a model. The `fixed` clients stay as in the plan."""
    m, served = np.int64(instance.n_sites), np.flatnonzero(plan >= 0)
    keys = [client * m + site, served * m + plan[served]]
    if instance.medians_serve_themselves:
        keys.append(np.unique(site) * (m + 1))
    arcs = arcs_of(instance, *np.divmod(np.unique(np.concatenate(keys)), m))
    if fixed is not None:
        if instance.medians_serve_themselves:  # a new median must be free to serve itself
            fixed = fixed & ~np.isin(np.arange(instance.n_clients), site[plan[site] != site])
        arcs = arcs.fix(fixed[arcs.client] & arcs.used_by(plan))
        arcs = arcs.keep(~fixed[arcs.client])
    return propagate(instance, arcs)


def with_split_clients_free(instance: Instance, arcs: Arcs, flows: Flows) -> Arcs:
    """A reduction sees only each client's largest share, and must not cut off the others."""
    split, m = flows.split_clients(), np.int64(instance.n_sites)
    if not len(split):
        return arcs
    arcs = replace(arcs, fixed=arcs.fixed & ~np.isin(arcs.client, split))
    client, site, _ = flows.used()
    own = (client * m + site)[np.isin(client, split)]
    lacking = np.setdiff1d(own, arcs.client * m + arcs.site)
    return joined([arcs, arcs_of(instance, *np.divmod(lacking, m))])

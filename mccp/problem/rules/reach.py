"""Proofs of infeasibility where clients can reach only some of the sites."""

from typing import Any

import numpy as np

from mccp.problem.arrays import Floats, Ints
from mccp.problem.core import Core
from mccp.problem.rules.loads import fits
from mccp.problem.wording import listed

# These proofs come before every solve, so they give up past about a second's work.
_MOST_PAIRS, _MOST_ARCS = 30_000_000, 1_000_000
_AXES_PER_PAIR, _MOST_SECONDS = 8, 1.0
_FLOW_UNITS = 2**30  # SciPy's maximum flow takes 32-bit integers


def reach_impossibility(instance: Core) -> str | None:
    """A client with no site in reach, too few centres for the spread, or a region short of room."""
    if instance.may_leave_out:
        return None
    if cause := _stranded_client(instance):
        return cause
    reach = _reach(instance)
    if reach is None:
        return None
    if (stuck := np.flatnonzero(np.diff(reach.indptr) == 0)).size:
        return (
            f"client {instance.client_id(stuck[0])} fits into none of the sites that it can reach. "
            "Raise a capacity near it, or allow a longer distance."
        )
    loners = _far_apart(reach)
    if len(loners) > instance.p:
        return (
            f"no two of the clients {listed(map(instance.client_id, loners))} can share a centre "
            f"within reach, so they need {len(loners)} centres, but p is {instance.p}. Raise p to "
            f"at least {len(loners)}, or allow a longer distance."
        )
    return None if instance.centres.are_free else _short_region(instance, reach)


def fewest_by_reach(instance: Core) -> int:
    """A number of centres below which some client is out of reach."""
    restricted = instance.distances.has_gaps or instance.max_distance is not None
    restricted &= not instance.may_leave_out
    reach = _reach(instance) if restricted and len(instance.usable_sites) else None
    return 1 if reach is None else max(1, len(_far_apart(reach)))


def _stranded_client(instance: Core) -> str | None:
    if instance.centres.are_free or instance.distances.listing_seconds > _MOST_SECONDS:
        return None
    sites, distance = (
        part[:, 0] for part in instance.distances.nearest_sites(instance.usable_sites, 1)
    )
    stranded = np.flatnonzero(np.isinf(distance) | (distance > instance.reach))
    if not stranded.size:
        return None
    i = stranded[distance[stranded].argmax()]
    who = f"no site is in reach of client {listed(map(instance.client_id, stranded))}"
    if np.isinf(distance[i]):
        return f"{who}: {instance.client_id(i)} has no distance to any site that may open. Add one."
    return (
        f"{who}: the nearest to {instance.client_id(i)} is {instance.site_id(sites[i])}, at "
        f"{distance[i]:.10g}. Raise the longest distance from {instance.max_distance:.10g} to that."
    )


def _reach(instance: Core) -> Any:
    """Clients x usable sites, true where the pair is possible. None if too large to list."""
    from scipy import sparse

    sites, parts = instance.usable_sites, []
    axes = getattr(instance.distances, "clients", np.empty((0, 0))).shape[1]
    if instance.n_clients * len(sites) * max(1, axes / _AXES_PER_PAIR) > _MOST_PAIRS:
        return None
    if len(getattr(instance.distances, "keys", ())) > _MOST_ARCS:
        return None
    if instance.centres.are_free:
        return _neighbours_by_centroid(instance)
    for clients, block in instance.distances.blocks(sites):
        allowed = np.isfinite(block) & (block <= instance.reach)
        parts.append(sparse.csr_array(allowed & fits(instance, clients[:, None], sites[None])))
        if sum(part.nnz for part in parts) > _MOST_ARCS:
            return None
    return sparse.vstack(parts, format="csr")


def _neighbours_by_centroid(instance: Core) -> Any:
    """Two clients of one cluster are at most twice the reach apart; here each marks the other."""
    from scipy import sparse

    span = instance.reach * (4 if instance.metric == "squared" else 2)
    blocks = instance.distances.blocks(instance.usable_sites)
    return sparse.vstack([sparse.csr_array(block <= span) for _, block in blocks], format="csr")


def _far_apart(reach: Any) -> list[int]:
    """Clients of which no two have a site in common."""
    claimed, loners = np.zeros(reach.shape[1], dtype=bool), []
    for i in np.argsort(np.diff(reach.indptr), kind="stable").tolist():
        sites = reach.indices[reach.indptr[i] : reach.indptr[i + 1]]
        if not claimed[sites].any():
            claimed[sites] = True
            loners.append(i)
    return sorted(loners)


def _short_region(instance: Core, reach: Any) -> str | None:
    for k in range(instance.n_types):
        demand, room = instance.demand[:, k], instance.loads.most[instance.usable_sites, k]
        clients = _starved_clients(reach, demand, room)
        sites = instance.usable_sites[np.unique(reach[clients].indices)]
        # The flow ran on rounded numbers and only suggests the region; these sums prove it.
        needed = demand[clients].sum()
        if needed > instance.loads.most[sites, k].sum():
            held = instance.capacity[sites, k].sum()
            return (
                f"a region lacks capacity: the clients {listed(map(instance.client_id, clients))} "
                f"need {needed:.10g}{instance.of_type(k)}, but the sites that they can reach "
                f"({listed(map(instance.site_id, sites))}) hold {held:.10g}. Add "
                f"{needed - held:.10g} there, or allow a longer distance."
            )
    return None


def _starved_clients(reach: Any, demand: Floats, room: Floats) -> Ints:
    """The clients on the source's side of a minimum cut, if demand could be split."""
    from scipy import sparse
    from scipy.sparse import csgraph

    (n, m), unit = reach.shape, max(demand.sum(), 1e-290) / _FLOW_UNITS
    client, site = reach.nonzero()
    source, sink = n + m, n + m + 1
    tails = np.concatenate([np.full(n, source), client, n + np.arange(m)])
    heads = np.concatenate([np.arange(n), n + site, np.full(m, sink)])
    sizes = [np.floor(demand / unit), np.full(len(client), _FLOW_UNITS + 1), np.ceil(room / unit)]
    ends = (tails.astype(np.int32), heads.astype(np.int32))
    graph = sparse.csr_array((np.concatenate(sizes).astype(np.int32), ends), shape=(sink + 1,) * 2)
    residual = (graph - csgraph.maximum_flow(graph, source, sink).flow) > 0
    reached = csgraph.breadth_first_order(residual, source, return_predecessors=False)
    return np.sort(reached[reached < n]).astype(np.int64)

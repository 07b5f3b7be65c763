"""Complete a plan without a search: open more centres, and serve those who fit."""

import numpy as np

from mccp.problem.arrays import Ints
from mccp.problem.graphs import neighbours_of
from mccp.problem.instance import Instance
from mccp.problem.rules.unserved import UNSERVED, left_out_costs
from mccp.problem.site_rules import may_open_too
from mccp.problem.solution import (
    assess,
    centres_near,
    cluster_sizes,
    loads,
    open_sites,
    served_distance,
)

_SITES_TRIED = 16  # for each client, the nearest
_MOST_PAIRS = 4_000_000  # of clients and open centres, up to which every centre is tried
_CHECKED_CLIENTS = 20_000_000  # CCCP: each addition is evaluated, until so many clients have been


def with_more_centres(instance: Instance, assignment: Ints) -> Ints:
    """Open centres until there are p, each for one client: the unserved first, then the farthest.

    Only its own client moves to a new centre, and where that can be, to a nearer one.
    """
    is_open = np.isin(np.arange(instance.n_sites), open_sites(instance, assignment))
    if (
        (lacking := instance.p - int(is_open.sum())) <= 0
        or instance.count.is_free
        or instance.count.by_cost
    ):
        return assignment
    assignment, closed = assignment.copy(), np.flatnonzero(~is_open & ~instance.forbidden)
    if not len(closed):
        return assignment
    now = np.nan_to_num(served_distance(instance, assignment), nan=np.inf)
    clients, size = np.arange(instance.n_clients), cluster_sizes(instance, assignment)
    site = (
        clients[:, None] if instance.centres.are_medians else np.zeros((len(clients), 1), np.int64)
    )
    if instance.centres.are_sites:
        site = instance.distances.nearest_sites(
            closed, min(len(closed), _SITES_TRIED, 1 + _MOST_PAIRS // len(clients))
        )[0]
    distance = instance.distances.between(clients[:, None], site) * (not instance.centres.are_free)
    is_free = ~(instance.pinned | instance.must_link.is_grouped)
    client, rank = np.nonzero((distance <= instance.reach) & (distance < np.inf) & is_free[:, None])
    longer = np.where(distance[client, rank] <= now[client], 0, distance[client, rank])
    for at in np.lexsort((-now[client], longer)).tolist():
        i, old = client[at], assignment[client[at]]
        j = (
            closed[-lacking if instance.today.is_given else lacking - 1]
            if instance.centres.are_free
            else site[i, rank[at]]
        )
        may_leave = old == UNSERVED or size[old] > 1 or instance.sites.may_stay_empty[old]
        if (
            may_leave
            and not (is_open[j] or instance.forbidden[j])
            and (instance.demand[i] <= instance.loads.most[j]).all()
            and may_open_too(instance, is_open, j)
        ):
            assignment[i], is_open[j], size[j], lacking = j, True, 1, lacking - 1
            size[old] -= old != UNSERVED
            if not lacking:
                break
    return assignment


def with_all_that_fit(instance: Instance, assignment: Ints) -> Ints:
    """Serve each client that an open centre can take as it is, and that is worth serving."""
    assignment, checks = assignment.copy(), _CHECKED_CLIENTS // instance.n_clients
    is_single, rivals = (
        instance.demand.any(axis=1) & ~instance.must_link.is_grouped,
        instance.cannot_link.rivals(),
    )
    while (rows := np.flatnonzero((assignment == UNSERVED) & is_single)).size:
        if not len(open_sites(instance, assignment)):
            break
        rows = rows[np.argsort(-instance.demand[rows].sum(axis=1), kind="stable")]
        site, distance = centres_near(
            instance, assignment, rows, max(_SITES_TRIED, _MOST_PAIRS // instance.n_clients)
        )
        cost = instance.weighted(rows[:, None], distance) + instance.today.moving_costs(
            rows[:, None], site
        )
        price = np.inf if instance.allow_unserved else left_out_costs(instance)[rows, None]
        room, added = instance.loads.most - loads(instance, assignment), 0
        may = (cost < price) & (instance.demand[rows, None] <= room[site]).all(axis=2)
        for at, rank in zip(*np.nonzero(may), strict=True):
            i, j = rows[at], site[at, rank]
            if assignment[i] != UNSERVED or (instance.demand[i] > room[j]).any():
                continue
            if instance.cannot_link.has_sets and j in assignment[neighbours_of(rivals, i)]:
                continue
            if instance.contiguous and j not in assignment[instance.adjacency[[i]].indices]:
                continue
            assignment[i] = j
            checks -= (centre_moves := instance.centres.are_free)  # perhaps out of another's reach
            if centre_moves and (checks < 0 or not assess(instance, assignment).feasible):
                assignment[i] = UNSERVED
                continue
            room[j], added = room[j] - instance.demand[i], added + 1
        if not (added and (instance.contiguous or instance.centres.are_free)):
            break
    return assignment

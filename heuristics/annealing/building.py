"""Build the arrays of a search from an instance."""

import math

import numpy as np

from mccp.heuristics.annealing import state
from mccp.heuristics.annealing.links import links_of
from mccp.heuristics.annealing.state import NEIGHBOUR, Search
from mccp.heuristics.layouts.layout import LEFT_OUT, Layout
from mccp.heuristics.primitives.random_numbers import new_stream
from mccp.problem.arrays import Array, Floats, Ints, frozen, power_of_two, sum_by
from mccp.problem.distances import PointDistances
from mccp.problem.impossibility import p_range
from mccp.problem.instance import Instance
from mccp.problem.metric import metric_of
from mccp.problem.parts.base import TOLERANCE
from mccp.problem.renumbering import todays_numbers
from mccp.problem.rules.fleet import is_fleet
from mccp.problem.rules.loads import has_one_type_each, typical_demand
from mccp.problem.rules.unserved import left_out_costs
from mccp.problem.site_rules import site_rules_of

_MOST_LISTED = 16_000_000  # entries of a neighbour list, at 8 bytes each
_LISTED_PER_SECOND, _QUICKLY_LISTED = 4_000_000, 1_000_000
_SHORT_LIST = 16
_SPARE_FACTOR, _SPARE_CLUSTERS = 2, 32  # room to open more centres than were expected
# A client lists the sites of this many clusters, a site the clients of that many, and each a few.
_SITE_LIST_CLUSTERS, _CLIENT_LIST_CLUSTERS, _LIST_EXTRA = 4, 2.5, 12
# Past these clusters' sizes, looking at every cluster is faster than walking a list.
_SCANNED_SITES, _SCANNED_CENTROID_SIZE = 8, 60


def new_search(
    instance: Instance, rng: np.random.Generator, least_listed: int = 0, dummies: int = 0,
    seconds: float = math.inf,
) -> Search:  # fmt: skip
    """Where the lists would take more `seconds` to make, every cluster is looked at instead."""
    n, p, usable = instance.n_clients, instance.p, instance.usable_sites
    least_listed = min(least_listed, _MOST_LISTED // n)
    site_count = min(
        len(usable), max(least_listed, int(_SITE_LIST_CLUSTERS * len(usable) / p) + _LIST_EXTRA)
    )
    client_count = min(n, max(least_listed, int(_CLIENT_LIST_CLUSTERS * n / p) + _LIST_EXTRA))
    geometric = isinstance(instance.distances, PointDistances)
    if not geometric:  # a matrix need not be metric: a site's cheap clients can be anywhere
        client_count = min(n, 2 * client_count)
    most_listed = min(_MOST_LISTED, max(_QUICKLY_LISTED, _LISTED_PER_SECOND * seconds))
    scanning = n * site_count > most_listed and len(usable) > _SCANNED_SITES * p
    scanning |= instance.centres.are_free and n > _SCANNED_CENTROID_SIZE * p
    if scanning:
        site_count, client_count = min(len(usable), _SHORT_LIST), min(n, _SHORT_LIST)
    sites, to_sites = instance.distances.near_sites(usable, site_count)
    if geometric and not instance.centres.are_sites and len(usable) == n:
        clients, to_clients = sites[:, :client_count], to_sites[:, :client_count]
    else:
        clients, to_clients = instance.distances.near_clients(client_count)
    slots = max(p, min(p_range(instance)[1], _SPARE_FACTOR * p + _SPARE_CLUSTERS))
    metric, unset, count = metric_of(instance), np.empty(0), slots + dummies
    unit = np.array([power_of_two(value) for value in typical_demand(instance)])
    demand, cluster = (
        frozen(sum_by(instance.must_link.leader, instance.demand, n) / unit),
        np.zeros(count, state.CLUSTER),
    )
    cluster["origin"] = state.UNTOUCHED
    centre = np.zeros((count, metric.rows.shape[1] if instance.centres.are_free else 0))
    search = Search(
        has_medians=instance.centres.are_medians,
        has_free_centres=instance.centres.are_free,
        has_sites=instance.centres.are_sites,
        has_geometric_medians=instance.centres.are_geometric_medians,
        scanning=bool(scanning),
        has_minimum=bool(instance.min_load.any()),
        is_fleet=is_fleet(instance),
        one_type_each=has_one_type_each(demand) and instance.cannot_link.sets is None,
        has_move_prices=instance.today.has_prices,
        p_by_cost=instance.count.by_cost,
        has_groups=instance.must_link.has_groups,
        has_rivals=instance.cannot_link.has_sets,
        first_spare_site=instance.n_sites,
        first_dummy=slots,
        type_size=unit / allowance_unit(instance),
        metric=metric,
        links=links_of(instance, metric),
        site_rules=site_rules_of(instance),
        demand=demand,
        limits=_limits(instance, unit, count),
        near_sites=_listed(sites, instance.weighted(np.arange(n)[:, None], to_sites)),
        near_clients=_listed(
            instance.must_link.leader[clients], instance.weighted(clients, to_clients)
        ),
        halt=np.zeros(1, np.int64),
        urgency=np.ones(n),
        client=_clients(instance, demand, metric.forbidden_cost),
        cluster=cluster,
        site=_sites(instance, count),
        load=np.zeros((count, instance.n_types)),
        centre=centre,
        gradient=centre.copy(),
        totals=unset,
        stream=unset,
        client_lists=unset,
        cluster_lists=unset,
        scratch=unset,
    )
    return own_thread(search, rng)


def own_solution(s: Search, rng: np.random.Generator) -> Search:
    """A search of the same instance that shares only the neighbour lists with `s`."""
    names = ("halt", "limits", "urgency", "client", "cluster", "site", "load", "centre", "gradient")
    return own_thread(s._replace(**{name: getattr(s, name).copy() for name in names}), rng)


def take_subproblem(s: Search, number: int, clusters: Ints, clients: Ints, price: float) -> None:
    """Give the thread a subproblem, in which it knows no solution yet."""
    s.cluster_lists[state.SUBPROBLEM, : len(clusters)] = clusters
    s.client_lists[state.SUBPROBLEM, : len(clients)] = clients
    totals = s.totals[0]
    totals["subproblem"], totals["best"], totals["price"] = number, np.inf, price
    totals["subproblem_clusters"], totals["subproblem_clients"] = len(clusters), len(clients)
    totals["focus"] = len(clients)
    totals["dummy"] = clusters[-1] if clusters[-1] >= s.first_dummy else state.NOBODY
    # Gains below the rounding error of a priced cost are not gains.
    totals["epsilon"] = 4e-15 * max(s.metric.forbidden_cost, price)


def take_whole(s: Search, price: float) -> None:
    take_subproblem(s, 0, np.arange(len(s.cluster)), np.arange(len(s.client)), price)


def kept_layout(s: Search) -> Layout:
    """The best feasible solution that the search has committed."""
    return layout_of(s, s.cluster["kept"], s.client["kept"])


def layout_of(s: Search, sites: Array, labels: Array) -> Layout:
    """Without the spare clusters."""
    is_open = sites[: s.first_dummy] < s.first_spare_site
    number = np.full(len(sites), LEFT_OUT)
    number[np.flatnonzero(is_open)] = np.arange(is_open.sum())
    return Layout(sites[: s.first_dummy][is_open].astype(np.int64), number[labels[s.links.leader]])


def take_layout(s: Search, instance: Instance, layout: Layout) -> None:
    """Its clusters come first, and the others are spare."""
    count, clusters = len(layout.sites), np.arange(len(s.cluster))
    s.cluster["site"] = np.append(layout.sites, s.first_spare_site + clusters[count:])
    s.client["cluster"] = np.where(layout.labels == LEFT_OUT, s.first_dummy, layout.labels)
    s.site["cluster"] = state.NOBODY
    s.site["cluster"][s.cluster["site"]] = clusters
    if s.has_move_prices and instance.centres.are_free:
        cluster_of = np.full(instance.n_sites + 1, state.NOBODY)
        cluster_of[todays_numbers(instance, layout.labels, count)] = clusters[:count]
        # Today's clusters that the layout lacks wait in the spare ones.
        lost = np.unique(
            instance.current[(instance.current >= 0) & (cluster_of[instance.current] < 0)]
        )
        lost = lost[: s.first_dummy - count]
        cluster_of[lost] = clusters[count : count + len(lost)]
        s.client["home"] = cluster_of[instance.current]


def allowance_unit(instance: Instance) -> float:
    """About a client's demand, of all types together."""
    return power_of_two(float(instance.demand.sum()) / instance.n_clients)


def own_thread(s: Search, rng: np.random.Generator) -> Search:
    """A search that works on the solution of `s`, from another thread."""
    return s._replace(
        totals=np.zeros(2, state.TOTALS)[:1],
        stream=new_stream(rng),
        client_lists=np.zeros((6, len(s.client)), np.int32),
        cluster_lists=np.zeros((5, len(s.cluster) + 2 * state.MOST_NEARBY), np.int32),
        scratch=np.zeros((3, max(s.centre.shape[1], state.MOST_NEARBY))),
    )


def _listed(index: Ints, cost: Floats) -> Array:
    neighbours = np.empty(index.shape, NEIGHBOUR)
    neighbours["index"], neighbours["cost"] = index, np.minimum(cost, 3e38)
    return neighbours


def _clients(instance: Instance, demand: Floats, forbidden_cost: float) -> Array:
    client = np.zeros(instance.n_clients, state.CLIENT)
    client["origin"], client["type"] = state.UNTOUCHED, demand.argmax(axis=1)
    client["home"] = instance.current if instance.today.has_prices else state.NOBODY
    client["move_price"] = np.minimum(instance.today.move_price, forbidden_cost)
    left_out = np.bincount(instance.must_link.leader, left_out_costs(instance), len(client))
    client["left_out"] = np.minimum(left_out, 3 * forbidden_cost)
    return client


def _sites(instance: Instance, parking_sites: int) -> Array:
    site = np.zeros(instance.n_sites + parking_sites, state.SITE)
    site["may_stay_empty"], real = 1, site[: instance.n_sites]
    real["required"], real["forbidden"] = instance.required, instance.forbidden
    real["may_stay_empty"], real["opening"] = instance.sites.may_stay_empty, instance.opening_cost
    return site


def _limits(instance: Instance, unit: Floats, parking_sites: int) -> Array:
    limits = np.empty((instance.n_sites + parking_sites, instance.n_types), state.LIMITS)
    limits["most"], limits["least"], real = np.inf, -np.inf, limits[: instance.n_sites]
    limits["urgency"] = 1
    # Half the tolerance absorbs the drift of running sums; the evaluator allows all of it.
    real["most"] = instance.loads.most * (1 - TOLERANCE / 2) / unit + 1e-12
    least = instance.loads.least * (1 + TOLERANCE / 2) / unit - 1e-12
    real["least"] = np.where(least > 0, least, -np.inf)
    return limits

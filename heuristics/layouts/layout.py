"""First solutions, and the split of a solution into compact subproblems.

Both use recursive inertial bisection (Simon 1991): cut the points across a direction of large
spread into halves of equal demand, and cut each half again.
"""

from typing import NamedTuple

import numpy as np

from mccp.problem.arrays import Array, Floats, Ints, group_by, sum_by
from mccp.problem.distances import PointDistances, to_sphere
from mccp.problem.instance import Instance
from mccp.problem.renumbering import renumbered
from mccp.problem.reshaping import with_distances
from mccp.problem.rules.fleet import is_fleet
from mccp.problem.rules.unserved import UNSERVED
from mccp.problem.solution import centroids, open_sites

_TRADED = 12  # points on each side of a cut, among which a pair can be traded
_FLEET_ROUNDS = 8
_SITE_CHOICES = 8  # near sites per group, so that few groups end at a random one


# The labels of a client that is not placed yet, and of one that is not served.
UNPLACED, LEFT_OUT = -1, -2


class Layout(NamedTuple):
    """A solution by clusters."""

    sites: Ints
    labels: Ints


def to_assignment(instance: Instance, layout: Layout) -> Ints:
    labels = np.maximum(layout.labels, UNSERVED)
    if not instance.centres.are_free:
        return np.append(layout.sites, UNSERVED)[labels]
    return renumbered(instance, labels) if instance.today.has_prices else labels


def from_assignment(instance: Instance, assignment: Ints) -> Layout:
    sites = open_sites(instance, assignment)
    labels = np.where(assignment == UNSERVED, LEFT_OUT, np.searchsorted(sites, assignment))
    return Layout(central_members(instance, labels) if instance.centres.are_free else sites, labels)


def central_members(instance: Instance, labels: Ints) -> Ints:
    """Each cluster's member nearest to its centroid."""
    if labels.max() < 0:
        return np.empty(0, np.int64)
    offset = instance.distances.arrays()[0] - centroids(instance, labels)[np.maximum(labels, 0)]
    order = np.lexsort((np.einsum("ij,ij->i", offset, offset), labels))
    return order[np.searchsorted(labels[order], np.arange(labels.max() + 1))]


def client_sizes(instance: Instance) -> Floats:
    """One positive size per client, for all types together."""
    share = instance.demand / np.maximum(instance.demand.sum(axis=0), 1e-300)
    return share.sum(axis=1) + 1e-6 / instance.n_clients


def bisect(points: Floats, mass: Floats, parts: int, rng: np.random.Generator) -> Ints:
    """Cut the points into non-empty parts of about equal mass, by straight cuts."""
    labels = np.zeros(len(points), np.int64)
    pending = [(np.arange(len(points)), 0, parts)]
    while pending:
        rows, first, count = pending.pop()
        if count == 1:
            labels[rows] = first
            continue
        # Of a few random directions, cut across the one in which the points spread most.
        heights = (points[rows] - points[rows[0]]) @ _directions(points.shape[1], rng)
        rows = rows[np.argsort(heights[:, heights.var(axis=0).argmax()], kind="stable")]
        left, running = count // 2, np.cumsum(mass[rows])
        cut = int(np.searchsorted(running - mass[rows] / 2, running[-1] * left / count))
        cut = min(max(cut, left), len(rows) - (count - left))
        _even_out(rows, cut, mass, running[cut - 1] - running[-1] * left / count)
        pending += [(rows[:cut], first, left), (rows[cut:], first + left, count - left)]
    return labels


def _even_out(rows: Ints, cut: int, mass: Floats, surplus: float) -> None:
    """Trade two points at the cut to meet the mass exactly, so that full parts still fit."""
    before = np.arange(cut - 1, max(-1, cut - 1 - _TRADED), -1)
    after = np.arange(cut, min(len(rows), cut + _TRADED))
    miss = np.abs(surplus - mass[rows[before], None] + mass[rows[after]])
    a, b = divmod(int((miss <= miss.min() * (1 + 1e-6)).argmax()), len(after))
    if miss[a, b] < abs(surplus) * (1 - 1e-6):
        rows[before[a]], rows[after[b]] = rows[after[b]], rows[before[a]]


def _directions(dimensions: int, rng: np.random.Generator) -> Floats:
    directions = rng.normal(size=(dimensions, 3))
    return directions / np.sqrt((directions**2).sum(axis=0))


def first_layout(
    instance: Instance, rng: np.random.Generator, keeping_cuts: bool = False
) -> Layout:
    """Centres that follow the demand: by cuts where there are coordinates, else by sampling.

    With sites the clients are left to be placed, unless it is `keeping_cuts`.
    """
    if (places := _places(instance)) is None or instance.p > instance.n_clients:
        nearest = instance.distances.nearest_sites(instance.usable_sites, 1)[0][:, 0]
        mass = client_sizes(instance)
        count = min(instance.p, instance.n_clients)
        wishes = nearest[rng.choice(len(mass), count, replace=False, p=mass / mass.sum())]
        return with_seed_clients(instance, distinct_sites(instance, wishes[:, None], rng))
    labels = bisect(places.clients, client_sizes(instance), instance.p, rng)
    if instance.centres.are_free and instance.pinned.any():
        labels = _around_pins(instance, labels)
    elif is_fleet(instance):
        labels = _by_size(instance, labels)
    placed = with_distances(instance, places)
    if not instance.centres.are_free and (keeping_cuts or instance.required.any()):
        sites = _site_of_each(placed, labels, must_hold=keeping_cuts)
        return with_seed_clients(instance, sites, labels if keeping_cuts else None)
    return layout_of_groups(placed, labels, rng)


def _site_of_each(instance: Instance, labels: Ints, must_hold: bool) -> Ints:
    """A distinct site near each group. The required ones choose first.

    With `must_hold`, a group takes a site with room for it, for as long as each finds one.
    """
    loads = np.column_stack([np.bincount(labels, each, instance.p) for each in instance.demand.T])
    means, sites = centroids(instance, labels), np.full(instance.p, -1)
    places, is_free = instance.distances.arrays()[1], ~instance.forbidden & ~instance.required
    for site in np.flatnonzero(instance.required)[: instance.p]:
        sites[np.where(sites < 0, ((means - places[site]) ** 2).sum(axis=1), np.inf).argmin()] = (
            site
        )
    count = min(_SITE_CHOICES, len(instance.usable_sites))
    wishes = PointDistances(means, places, "squared").nearest_sites(instance.usable_sites, count)[0]
    for c in np.flatnonzero(sites < 0):
        free = wishes[c][is_free[wishes[c]]]
        if must_hold:
            roomy = _holding(instance, free, loads[c])
            roomy = roomy if len(roomy) else _holding(instance, np.flatnonzero(is_free), loads[c])
            must_hold = bool(len(roomy))
            free = roomy if must_hold else free
        free = free if len(free) else np.flatnonzero(is_free)
        sites[c] = free[((places[free] - means[c]) ** 2).sum(axis=1).argmin()]
        is_free[sites[c]] = False
    return sites


def _holding(instance: Instance, sites: Ints, load: Floats) -> Ints:
    return sites[(instance.loads.most[sites] >= load).all(axis=1)]


def _by_size(instance: Instance, labels: Ints) -> Ints:
    """A fleet's largest members go where a few rounds of k-means make large clusters."""
    points, p = instance.distances.arrays()[0], instance.p
    for _ in range(0 if instance.distances.listing_seconds else _FLEET_ROUNDS):
        around = PointDistances(points, centroids(instance, labels), "squared")
        nearest = around.nearest_sites(np.arange(p), 1)[0][:, 0]
        labels = nearest if len(np.unique(nearest)) == p else labels
    total = np.maximum(instance.demand.sum(axis=0), 1e-300)
    room = ((instance.loads.most + instance.loads.least)[:p] / total).sum(axis=1)
    rank = np.argsort(np.argsort(np.bincount(labels, client_sizes(instance))))
    return np.argsort(room, kind="stable")[rank][labels]


def _places(instance: Instance) -> PointDistances | None:
    """The distances of the coordinates, which a table may have beside it."""
    if isinstance(instance.distances, PointDistances):
        return instance.distances
    points, sites = instance.points, instance.site_points
    if points is None or sites is None or (len(points), len(sites)) != instance.distances.shape:
        return None
    if instance.geometry.in_degrees:
        points, sites = to_sphere(points), to_sphere(sites)
    return PointDistances(points, sites, "euclidean") if points.shape[1] == sites.shape[1] else None


def _around_pins(instance: Instance, cuts: Ints) -> Ints:
    """Clusters around their pinned clients. The others take the cuts that are farthest off."""
    points, rows = instance.distances.arrays()[0], np.flatnonzero(instance.pinned)
    numbers, own = np.unique(instance.current[rows], return_inverse=True)
    if len(numbers) > instance.p:
        return cuts
    numbers = numbers if numbers[-1] < instance.p else np.arange(len(numbers))
    centres, free = centroids(instance, cuts), np.setdiff1d(np.arange(instance.p), numbers)
    pinned = sum_by(own, points[rows], len(numbers)) / np.bincount(own)[:, None]
    away = PointDistances(centres, pinned, "squared").nearest_sites(np.arange(len(pinned)), 1)[1]
    centres[free], centres[numbers] = centres[np.argsort(-away[:, 0])[: len(free)]], pinned
    around = PointDistances(points, centres, "squared")
    labels = around.nearest_sites(np.arange(instance.p), 1)[0][:, 0]
    labels[rows] = numbers[own]
    return labels if len(np.unique(labels)) == instance.p else cuts


def layout_of_groups(instance: Instance, labels: Ints, rng: np.random.Generator) -> Layout:
    """Give each of p groups of points a distinct site near its centroid."""
    if not instance.centres.are_sites and not (instance.required | instance.forbidden).any():
        return Layout(central_members(instance, labels), labels)
    around = PointDistances(centroids(instance, labels), instance.distances.arrays()[1], "squared")
    wishes, _ = around.nearest_sites(
        instance.usable_sites, min(_SITE_CHOICES, len(instance.usable_sites))
    )
    return with_seed_clients(instance, distinct_sites(instance, wishes, rng))


def distinct_sites(instance: Instance, wishes: Ints, rng: np.random.Generator) -> Ints:
    """p usable sites: the required ones, each row's first free wish, then random ones."""
    chosen = dict.fromkeys(np.flatnonzero(instance.required).tolist())
    for row in rng.permutation(wishes).tolist():
        chosen.update(dict.fromkeys([j for j in row if j not in chosen][:1]))
    if len(chosen) < instance.p:
        chosen.update(dict.fromkeys(rng.permutation(instance.usable_sites).tolist()))
    return np.array(list(chosen)[: instance.p], dtype=np.int64)


def with_seed_clients(instance: Instance, sites: Ints, labels: Ints | None = None) -> Layout:
    """Give a client to each site that needs one, and make each median its own."""
    labels = np.full(instance.n_clients, UNPLACED) if labels is None else labels.copy()
    if not instance.centres.are_sites:
        labels[sites] = np.arange(len(sites))
        return Layout(sites, labels)
    group = np.maximum(labels, UNPLACED) + 1
    sizes = np.bincount(group, minlength=len(sites) + 1)
    sizes[0] = 2 * instance.n_clients  # a client that is not placed is always free to go
    sizes[1:][instance.sites.may_stay_empty[sites]] = instance.n_clients + 1
    for c in np.flatnonzero(sizes[1:] == 0):
        free = np.flatnonzero(sizes[group] > 1)
        seed_client = free[np.argmin(instance.distances.between(free, sites[c]))]
        sizes[group[seed_client]] -= 1
        labels[seed_client], group[seed_client], sizes[c + 1] = c, c + 1, 1
    return Layout(sites, labels)


def with_nearest(instance: Instance, layout: Layout) -> Layout:
    """Send each client that is in no cluster to its nearest site, whatever the load."""
    rows, source, labels = (
        np.flatnonzero(layout.labels < 0),
        instance.distances,
        layout.labels.copy(),
    )
    if not len(rows):
        return layout
    cluster_at, sites = np.zeros(instance.n_sites, np.int64), np.sort(layout.sites)
    cluster_at[layout.sites] = np.arange(len(sites))
    if isinstance(source, PointDistances):
        own = PointDistances(source.clients[rows], source.sites, source.metric, source.radius)
        labels[rows] = cluster_at[own.nearest_sites(sites, 1)[0][:, 0]]
    else:
        labels[rows] = cluster_at[source.nearest_sites(sites, 1)[0][rows, 0]]
    return Layout(layout.sites, labels)


def jittered(mass: Array, rng: np.random.Generator) -> Floats:
    """Random masses around the given ones, so that `bisect` never cuts twice in one place."""
    return mass * rng.uniform(0.5, 1.5, len(mass))


def split_into_subproblems(
    instance: Instance, layout: Layout, subproblems: int, rng: np.random.Generator
) -> Ints:
    """A subproblem for each cluster. The cuts differ from call to call."""
    clients, sites = instance.distances.arrays()
    sizes = np.bincount(layout.labels, minlength=len(layout.sites))
    means = sum_by(layout.labels, clients, len(sizes)) / np.maximum(sizes, 1)[:, None]
    means[sizes == 0] = sites[layout.sites[sizes == 0]]
    return bisect(means, jittered(sizes, rng), subproblems, rng)


def subproblem_members(subproblem_of_cluster: Ints, labels: Ints) -> list[tuple[Ints, Ints]]:
    """The clusters and the clients of each subproblem."""
    count = int(subproblem_of_cluster.max()) + 1
    clients = group_by(subproblem_of_cluster[labels], count)
    return list(zip(group_by(subproblem_of_cluster, count), clients, strict=True))


def with_the_nearest_that_fit(instance: Instance, sites: Ints) -> Layout:
    """Each site takes its nearest clients until it is full, and the others are left out."""
    seeded = with_seed_clients(instance, sites)
    labels, rows = with_nearest(instance, seeded).labels, np.arange(instance.n_clients)
    cost = np.where(seeded.labels >= 0, -1, instance.costs(rows, sites[labels]))
    for site, members in zip(sites, group_by(labels.copy(), len(sites)), strict=True):
        members = members[np.argsort(cost[members], kind="stable")]
        fits = (instance.demand[members].cumsum(axis=0) <= instance.loads.most[site]).all(axis=1)
        labels[members[~fits | np.isinf(cost[members])]] = LEFT_OUT
    return Layout(sites, labels)

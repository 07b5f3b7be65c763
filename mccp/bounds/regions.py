"""Regions of sites, to branch on how many centres each one gets.

Where sites lie close together, closing one changes nothing, as its neighbour takes over. So the
regions are the nodes of a Ward tree (Ward 1963), down to single sites.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from scipy.cluster import hierarchy
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from mccp.bounds.selection import Limits
from mccp.problem.arrays import Floats, Ints
from mccp.problem.distances import PointDistances
from mccp.problem.instance import Instance

_MOST_LEAVES = 2000  # Ward's method takes their square in time and memory
_PROFILE_CLIENTS = 300  # a table places each site by its distances to so many clients
# Where the closest sites are typically this far apart, as a share of any two, there is no geometry.
_SHAPELESS = 0.6


class Count(NamedTuple):
    """Of the sites from place `first` to just before `last` in the order, so many open."""

    first: int
    last: int
    least: int
    most: int


class Regions(NamedTuple):
    order: Ints  # the sites, so that each region is a run
    first: Ints
    last: Ints
    extent: Floats  # about how far apart a region's sites are

    def totals(self, per_site: Floats) -> Floats:
        running = np.append(0, np.cumsum(per_site[self.order]))
        return running[self.last] - running[self.first]


def _places(instance: Instance, sites: Ints) -> Floats | None:
    """Coordinates for the sites, or None if they have no geometry."""
    if isinstance(instance.distances, PointDistances):
        return instance.distances.sites[sites]
    clients = np.arange(0, instance.n_clients, 1 + instance.n_clients // _PROFILE_CLIENTS)
    profile = instance.distances.between(clients[None], sites[:, None])
    # Numbers that stand for "unreachable" would hide all other differences.
    known = profile[np.isfinite(profile)]
    profile = np.minimum(profile, 2 * np.quantile(known, 0.5) if known.size else 1.0)
    apart = np.sort(cdist(profile[:: 1 + len(sites) // 100], profile), axis=1)
    return None if np.median(apart[:, 1]) > _SHAPELESS * np.median(apart) else profile


def regions_of(instance: Instance, sites: Ints, openness: Floats) -> Regions:
    """Of many sites, those with most `openness` make the tree, and the rest join the nearest."""
    places, singles = _places(instance, sites) if len(sites) > 2 else None, np.arange(len(sites))
    if places is None or not (span := float(np.ptp(places, axis=0).max())):
        return single_sites(sites)
    places, leaf = (places - places[0]) / span, singles.copy()
    leaves = np.sort(np.argsort(-openness, kind="stable")[:_MOST_LEAVES])
    if (count := len(leaves)) < len(sites):
        leaf = KDTree(places[leaves]).query(places)[1]
        leaf[leaves] = np.arange(count)
    merges = hierarchy.ward(places[leaves])
    pairs, size = merges[:, :2].astype(np.int64), np.bincount(leaf, minlength=2 * count - 1)
    for node, (left, right) in enumerate(pairs, count):
        size[node] = size[left] + size[right]
    first, extent = np.zeros(len(size), np.int64), np.append(np.zeros(count), merges[:, 2])
    for node, (left, right) in reversed(list(enumerate(pairs, count))):
        first[left], first[right] = first[node], first[node] + size[left]
        for child in (left, right):
            extent[child] = extent[node] / 2 if child < count else extent[child]
    order, several = np.argsort(first[leaf], kind="stable"), (size > 1) & (size < len(sites))
    first, size = np.append(singles, first[several]), np.append(singles * 0 + 1, size[several])
    return Regions(
        sites[order], first, first + size, np.append(extent[leaf[order]], extent[several])
    )


def single_sites(sites: Ints) -> Regions:
    places = np.arange(len(sites))
    return Regions(sites, places, places + 1, np.ones(len(sites)))


def limits_of(whole: Limits, order: Ints, required: Ints, counts: Iterable[Count]) -> Limits:
    """Narrow the whole problem's limits. `counts` are for regions of `order`, which nest."""
    by_place, around = np.zeros(len(order), np.int64), [(0, len(order))]
    rows = [(-1, whole.least[0], whole.most[0])]
    for first, last, least, most in sorted(counts, key=lambda count: (count.first, -count.last)):
        while around[-1][1] < last:
            around.pop()
        by_place[first:last] = len(rows)
        rows.append((around[-1][0], least, most))
        around.append((len(rows) - 1, last))
    region, flags = np.zeros_like(whole.region), np.zeros_like(whole.required)
    region[order], flags[required] = by_place, True
    parent, least, most = np.array(rows).T.copy()
    return Limits(flags, region, parent, least, most, whole.size, whole.needed)

"""The sites that are worth a first look, where most of those on offer are not."""

import math
from collections.abc import Callable

import numpy as np
from scipy.spatial import KDTree

from mccp.methods.goals.pursuit import prepare, ranking_by_aims
from mccp.methods.run import Run
from mccp.problem.arrays import Flags
from mccp.problem.distances import PointDistances
from mccp.problem.instance import Instance
from mccp.problem.transformations import with_forbidden

_SHARE = 0.8  # of the time
_FEWEST_SITES, _MOST_KEPT = 100, 0.6  # with fewer sites, or more of them kept, nothing is gained
_NEAREST = 5  # sites for each client
_SPARE = 2  # times the centres, and the room, that a plan needs
# A site is undercut by one that is so many times better, among this share of a cluster's sites.
_UNDERCUT, _NEARBY_SHARE, _MOST_NEARBY, _PASSES = 3.0, 0.25, 40, 3


def solve_promising_sites(run: Run, solve: Callable[[Run], None]) -> None:
    """Spend most of the time on them. The solve with all sites then has the bound to make."""
    if (is_kept := promising_sites(run.instance)) is None:
        return
    inner = run.beside(with_forbidden(run.instance, ~is_kept), run.budget.share(_SHARE))
    with ranking_by_aims(run):
        if prepare(inner):
            solve(inner)
    run.details["promising_sites"] = int(is_kept.sum())


def promising_sites(instance: Instance) -> Flags | None:
    """Mark a much smaller choice of sites, or return None. It may well lack the best plan."""
    usable = instance.usable_sites
    if instance.centres.are_free or instance.is_network or len(usable) < _FEWEST_SITES:
        return None
    if instance.distances.listing_seconds or instance.sites_are_given:
        return None
    is_kept = ~instance.forbidden & (instance.price <= instance.site_budget.most_spent)
    for _ in range(_PASSES):  # each looks farther, as fewer sites are left
        is_kept &= ~_is_undercut(instance, is_kept)
    if instance.centres.are_sites and is_kept.sum() > _NEAREST:
        site, distance = instance.distances.nearest_sites(np.flatnonzero(is_kept), _NEAREST)
        is_kept = np.zeros(instance.n_sites, bool)
        is_kept[site[np.isfinite(distance) & (distance <= instance.reach)]] = True
    is_kept |= instance.required
    is_kept[instance.current[instance.current >= 0]] = True
    is_kept &= ~instance.forbidden
    room = instance.loads.most[is_kept].sum(axis=0)
    has_room = instance.may_leave_out or (room >= _SPARE * instance.demand.sum(axis=0)).all()
    fewest = _SPARE * (instance.p if instance.count.is_given else 1)
    return is_kept if has_room and fewest <= is_kept.sum() <= _MOST_KEPT * len(usable) else None


def _is_undercut(instance: Instance, is_usable: Flags) -> Flags:
    """Mark the sites near which another is far cheaper and as large, or far larger and as cheap."""
    source, sites = instance.distances, np.flatnonzero(is_usable)
    is_undercut = np.zeros(instance.n_sites, bool)
    if not (isinstance(source, PointDistances) and len(sites)):
        return is_undercut
    price, room = instance.price[sites], instance.loads.most[sites]
    merit = np.column_stack([room, 1 / price.clip(1e-100)])
    if (merit.max(axis=0) <= _UNDERCUT * merit.min(axis=0)).all():
        return is_undercut
    centres = instance.p
    if instance.budget is not None and not instance.count.is_given:
        centres = max(1, int((np.sort(price).cumsum() <= instance.budget).sum()))
    count = min(_MOST_NEARBY, len(sites), math.ceil(_NEARBY_SHARE * len(sites) / centres) + 1)
    places = source.sites[sites]
    for near in KDTree(places).query(places, range(1, count + 1))[1].T:
        is_far_better = (merit[near] > _UNDERCUT * merit).any(axis=1)
        is_undercut[sites] |= is_far_better & (merit[near] >= merit).all(axis=1)
    return is_undercut

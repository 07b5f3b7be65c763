"""Make a layout keep its groups whole, and keep its sites from clashing, without a search."""

import numpy as np

from mccp.heuristics.layouts.layout import LEFT_OUT, UNPLACED, Layout
from mccp.problem.arrays import Flags, Ints
from mccp.problem.instance import Instance
from mccp.problem.rules.unserved import left_out_costs
from mccp.problem.site_rules import clashing, has_clashes


def within_rules(instance: Instance, layout: Layout) -> Layout:
    return with_whole_groups(instance, with_compatible_sites(instance, layout))


def with_compatible_sites(instance: Instance, layout: Layout) -> Layout:
    """Replace each site that an earlier one rules out by one nearby, as far as there are any."""
    shares_groups = instance.must_link.has_groups and instance.centres.are_medians
    if not (shares_groups or has_clashes(instance)):
        return layout
    sites, usable, leader = layout.sites.copy(), instance.usable_sites, instance.must_link.leader

    def excludes(site: int, others: Ints) -> Flags:
        found = clashing(instance, np.array(site), others) | (others == site)
        return found | (leader[others] == leader[site]) if shares_groups else found

    kept = np.zeros(len(sites), bool)
    for c in np.argsort(~instance.required[sites], kind="stable"):
        kept[c] = instance.required[sites[c]] or not excludes(sites[c], sites[kept]).any()
    if kept.all():
        return layout
    # A shared site or group is a graver fault than a clash: no search could start from it.
    faults, labels = np.zeros(len(usable)), layout.labels.copy()

    def count(site: int) -> None:
        same = leader[usable] == leader[site] if shares_groups else usable == site
        faults[:] += excludes(site, usable) + len(sites) * same

    for site in sites[kept]:
        count(site)
    for c in np.flatnonzero(~kept):
        free = usable[faults == faults.min()]
        sites[c] = free[_way_from(instance, sites[c], np.flatnonzero(labels == c), free).argmin()]
        count(sites[c])
    if instance.centres.are_medians:
        labels[sites] = np.arange(len(sites))
    return Layout(sites, labels)


def _way_from(instance: Instance, site: int, members: Ints, others: Ints) -> np.ndarray:
    source = instance.distances
    if instance.centres.are_sites:
        rows = members if len(members) else np.arange(instance.n_clients)
        site = rows[source.between(rows, np.array(site)).argmin()]
    return source.between(np.array(site), others)


def with_whole_groups(instance: Instance, layout: Layout) -> Layout:
    """Each group joins its median, or else its leader. No cluster that needs a client is empty."""
    if not instance.must_link.has_groups:
        return layout
    sites, leader, labels = layout.sites, instance.must_link.leader, layout.labels.copy()
    must_be_served = np.bincount(leader, np.isinf(left_out_costs(instance)), len(leader)) > 0
    labels[(labels == LEFT_OUT) & must_be_served] = UNPLACED
    if instance.centres.are_medians:
        labels[leader[sites]] = np.arange(len(sites))
    leaders = np.unique(leader)
    size = np.bincount(labels[leaders].clip(-1) + 1, minlength=len(sites) + 1)[1:]
    for c in np.flatnonzero((size == 0) & ~instance.sites.may_stay_empty[sites]):
        home = labels[leaders]
        free = leaders[
            (home < 0)
            | (size[home.clip(0)] > 1)
            | instance.sites.may_stay_empty[sites[home.clip(0)]]
        ]
        if len(free):
            way = instance.distances.between(free, sites[c])
            seed = free[np.lexsort((way, instance.pinned[free]))[0]]
            size[labels[seed].clip(0)] -= labels[seed] >= 0
            labels[seed], size[c] = c, 1
    return Layout(sites, labels[leader])

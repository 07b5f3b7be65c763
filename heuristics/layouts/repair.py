"""Turn any assignment into a layout that a search can start from, changing as little as it can."""

import numpy as np

from mccp.heuristics.layouts.layout import Layout, central_members, with_seed_clients
from mccp.problem.arrays import Ints
from mccp.problem.impossibility import p_range
from mccp.problem.instance import Instance
from mccp.problem.rules.fleet import is_fleet


def nearest_layout(instance: Instance, assignment: Ints, rng: np.random.Generator) -> Layout:
    """As many sites as p allows: the required ones, those with most clients, then new ones.

    Clients of the other sites, and those that are at -1, are left for the search to place.
    """
    assignment, placed = assignment.copy(), assignment >= 0
    if is_fleet(instance) and instance.p <= instance.n_clients:
        return _of_fleet(instance, assignment, rng)
    if instance.centres.are_free and placed.any():  # a cluster's site is its central member
        labels = np.unique(assignment, return_inverse=True)[1]
        assignment[placed] = central_members(instance, labels)[labels[placed]]
    sizes = np.bincount(assignment[placed], minlength=instance.n_sites)
    usable = rng.permutation(instance.usable_sites)
    # A new centre is most useful at a client that has none.
    homeless = ~placed[usable] if not instance.centres.are_sites else np.zeros(len(usable), bool)
    fewest, most = p_range(instance)
    in_use = int(((sizes > 0) | instance.required)[usable].sum())
    count = max(1, min(max(in_use, fewest), most))  # one, even if the rules allow none
    if instance.centres.are_free:  # a cluster with a pinned client is as good as required
        sizes[assignment[placed & instance.pinned]] += instance.n_clients
    sites = usable[np.lexsort((~homeless, -sizes[usable], ~instance.required[usable]))[:count]]
    cluster_at = np.full(instance.n_sites, -1)
    cluster_at[sites] = np.arange(len(sites))
    return with_seed_clients(instance, sites, np.where(placed, cluster_at[assignment], -1))


def _of_fleet(instance: Instance, assignment: Ints, rng: np.random.Generator) -> Layout:
    """Each cluster keeps its number, which stands for its limits. An empty one gets a client."""
    labels = np.where(assignment < instance.p, assignment, -1)
    for c in np.setdiff1d(np.arange(instance.p), labels):
        is_spare = (labels < 0) | (np.bincount(labels + 1)[labels + 1] > 1)
        order = np.lexsort((rng.random(len(labels)), labels >= 0, instance.pinned, ~is_spare))
        labels[order[0]] = c
    return Layout(central_members(instance, labels), labels)

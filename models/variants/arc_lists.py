"""Which arcs a variant's model holds: all of them, or in a large instance the likely ones."""

import math
import re
from collections.abc import Iterable

import numpy as np

from mccp.problem import limits
from mccp.problem.arcs import Arcs, arcs_of, blocks_of_arcs, joined
from mccp.problem.arrays import Array, Ints
from mccp.problem.instance import Instance

MOST_WHOLE_ARCS = 170_000  # Pyomo takes a few seconds for a variant over so many
# A client lists the sites of so many clusters. Where that is too many, sites are thinned out.
_LISTED_CLUSTERS, _LEAST_LISTED, _MOST_LISTED = 6, 12, 250_000
_RANDOM_SITES, _MOST_PAIRS_OF_CENTRES = 2, 150  # in the sample of far arcs
_PAIR_IN_NAME = re.compile(r"\[(\d{1,9}),(\d{1,9})[,\]]")

Pairs = tuple[Array, Array]  # clients and sites


def every_arc(instance: Instance, most: float) -> Arcs | None:
    """Return all pairs within reach, unless they are more than `most`."""
    pairs = instance.n_clients * len(instance.usable_sites)
    if pairs > limits.REDUCED_ARCS.most:
        return None
    blocks, count = [], 0
    for block in blocks_of_arcs(instance, math.inf):
        if (count := count + len(block)) > most:
            return None
        blocks.append(block)
    return joined(blocks)


def arcs_with(instance: Instance, *parts: Pairs) -> Arcs:
    """Return those of these pairs that are within reach, sorted, and each once."""
    keys = [np.ravel(client.astype(np.int64) * instance.n_sites + site) for client, site in parts]
    client, site = np.divmod(np.unique(np.concatenate(keys)), instance.n_sites)
    is_usable = ~instance.forbidden[site]
    return arcs_of(instance, client[is_usable], site[is_usable])


def pairs_of(instance: Instance, plan: Ints, names: Iterable[str] = ()) -> Pairs:
    """Return a plan's arcs, and those by which the variables of these names may be indexed."""
    found = [match.groups() for match in map(_PAIR_IN_NAME.search, names) if match]
    client, site = np.array(found, np.int64).reshape(-1, 2).T
    exists, served = (client < instance.n_clients) & (site < instance.n_sites), plan >= 0
    return np.append(np.flatnonzero(served), client[exists]), np.append(plan[served], site[exists])


def candidate_sites(instance: Instance, plan: Ints) -> Ints:
    """Return the sites that get lists: the plan's, their nearest, and others at random."""
    usable, centres = instance.usable_sites, np.unique(plan[plan >= 0])
    per_client = max(_LEAST_LISTED, _MOST_LISTED // instance.n_clients)
    p = len(centres) or instance.p
    count = max(2, per_client // min(_LISTED_CLUSTERS, p)) * p
    if count >= len(usable):
        return usable
    rank = np.random.default_rng(0).random(instance.n_sites)
    if instance.centres.are_medians:
        served = np.flatnonzero(plan >= 0)
        distance = instance.distances.between(served, plan[served])
        mean = np.bincount(plan[served], distance) / np.bincount(plan[served]).clip(1)
        rank[served] *= distance / mean[plan[served]].clip(1e-300)
    rank[centres] = rank[instance.required] = -1
    return np.sort(usable[np.argsort(rank[usable])[: max(count, int((rank < 0).sum()))]])


def near_pairs(instance: Instance, plan: Ints) -> list[Pairs]:
    """Return each client's near candidates and near centres, and an arc for every site."""
    clients, sites = np.arange(instance.n_clients)[:, None], candidate_sites(instance, plan)
    centres = np.unique(plan[plan >= 0])
    length = max(_LEAST_LISTED, _LISTED_CLUSTERS * len(sites) // (len(centres) or instance.p))
    parts = [_each_sites_nearest(instance)]
    for among, count in (sites, length), (centres, _LISTED_CLUSTERS):
        if len(among):
            near = instance.distances.nearest_sites(among, min(count, len(among)))[0]
            parts.append((clients, near))
    return parts


def far_pairs(instance: Instance, plan: Ints) -> list[Pairs]:
    """Return a sample of the other arcs: to any site, to any centre, and between centres."""
    rng, clients = np.random.default_rng(0), np.arange(instance.n_clients)[:, None]
    centres = np.unique(plan[plan >= 0])
    parts = [_each_sites_nearest(instance)]
    for among in instance.usable_sites, centres:
        if len(among):
            parts.append((clients, rng.choice(among, (len(clients), _RANDOM_SITES))))
    if instance.centres.are_medians:
        some = rng.permutation(centres)[:_MOST_PAIRS_OF_CENTRES]
        parts.append((some[:, None], some[None]))
    return parts


def _each_sites_nearest(instance: Instance) -> Pairs:
    """So that the variant sees every site, and no sum over a site's clients is empty."""
    sites = instance.usable_sites
    if instance.centres.are_medians:
        return sites, sites
    return instance.distances.nearest_clients(1)[0][sites, 0], sites

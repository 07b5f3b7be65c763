"""Cross two solutions by area: the clusters near one client come from the second, the rest stay."""

import numpy as np

from mccp.heuristics.layouts.layout import UNPLACED, Layout, with_seed_clients
from mccp.problem.arrays import Flags, Floats, Ints
from mccp.problem.instance import Instance
from mccp.problem.rules.fleet import is_fleet

_SMALLEST, _LARGEST = 0.15, 0.5  # shares of the clusters that are replaced
_LEEWAY = 3  # clusters more or fewer, to find a border on which both solutions agree


def crossed(
    instance: Instance, first: Layout, second: Layout, rng: np.random.Generator
) -> Layout | None:
    """Clients that neither part serves are left to be placed. None if the parts do not fit."""
    seed = np.array(rng.integers(instance.n_clients))
    near, other_near = (instance.distances.between(seed, each.sites) for each in (first, second))
    count = _count(np.sort(near), np.sort(other_near), rng)
    old, new = np.argsort(near)[:count], np.argsort(other_near)[:count]
    if instance.count.by_cost:
        new = _of_like_capacity(instance, first.sites[old], second, np.argsort(other_near))
    if is_fleet(instance):  # a cluster's number stands for its limits
        old, new = (each[np.argsort(instance.loads.most[each, 0])] for each in (old, new))
    is_kept = ~np.isin(np.arange(len(first.sites)), old)
    sites = np.append(first.sites[is_kept], second.sites[new])
    if (
        len(np.unique(sites)) < len(sites)
        or instance.required[sites].sum() < instance.required.sum()
    ):
        return None
    kept = np.flatnonzero(is_kept)
    numbers = np.arange(len(sites)) if instance.count.by_cost else np.append(kept, old)
    of_first, of_second = np.full(len(first.sites), UNPLACED), np.full(len(second.sites), UNPLACED)
    of_first[kept], of_second[new] = numbers[: len(kept)], numbers[len(kept) :]
    labels = np.where(is_kept[first.labels], of_first[first.labels], of_second[second.labels])
    return with_seed_clients(instance, sites[np.argsort(numbers)], labels)


def _count(near: Floats, other_near: Floats, rng: np.random.Generator) -> int:
    """A random number of clusters, with the widest ring between them and the others."""
    most = min(len(near), len(other_near)) - 1
    middle = round(rng.uniform(_SMALLEST, _LARGEST) * most)
    counts = np.arange(max(1, middle - _LEEWAY), min(most, middle + _LEEWAY) + 1)
    if not len(counts):
        return 1
    inner = np.maximum(near[counts - 1], other_near[counts - 1])
    outer = np.minimum(near[counts], other_near[counts])
    return int(counts[np.argmax(outer - np.minimum(inner, np.finfo(float).max))])


def _of_like_capacity(instance: Instance, replaced: Ints, second: Layout, order: Ints) -> Ints:
    """The first clusters in `order` that hold about as much as the replaced sites."""
    held = np.cumsum(instance.loads.most[second.sites[order]].sum(axis=1))
    return order[: 1 + np.abs(held - instance.loads.most[replaced].sum()).argmin()]


def in_new_clusters(parents: tuple[Layout, Layout], child: Layout) -> Flags:
    """The clients of the clusters that neither parent has."""
    keys = np.random.default_rng(0).integers(2**40, size=len(child.labels))
    known = np.concatenate([np.bincount(each.labels, keys) for each in parents])
    return ~np.isin(np.bincount(child.labels, keys), known)[child.labels]


def difference(first: Layout, second: Layout) -> float:
    """The share of the clients that are not with most of their cluster in the other solution."""
    shape = len(first.sites), len(second.sites)
    shared = np.bincount(first.labels * shape[1] + second.labels, minlength=shape[0] * shape[1])
    return 1 - float(shared.reshape(shape).max(axis=1).sum()) / len(first.labels)

"""For the bound, a group's leader has the demand and the costs of all its members."""

import numpy as np

from mccp.problem.arrays import frozen, sum_by
from mccp.problem.distances import MatrixDistances
from mccp.problem.instance import Instance, altered, without_links

MOST_MERGED_PAIRS = 12_000_000  # it takes a table; past this, the bound leaves the groups out


def with_groups_merged(instance: Instance) -> Instance:
    """A relaxation without links, in which each solution costs the same. It keeps `leader`."""
    n, m, leader = instance.n_clients, instance.n_sites, instance.leader
    if not instance.has_groups:
        return instance
    if n * m > MOST_MERGED_PAIRS:
        return without_links(instance)
    leads, table = leader == np.arange(n), np.zeros((n, m))
    weight = np.bincount(leader, instance.weight, n)
    weight[leads & (weight == 0)] = 1
    for rows, _ in instance.distances.blocks(np.arange(m)):
        leaders, group = np.unique(leader[rows], return_inverse=True)
        cost = instance.costs(rows[:, None], np.arange(m)[None])
        table[leaders] += sum_by(group, cost, len(leaders)) / weight[leaders, None]
    surcharge = np.bincount(leader, instance.move_price + instance.unserved_surcharge, n)
    return altered(
        instance, has_groups=False, apart_sets=None, contiguous=False, metric="euclidean",
        distances=MatrixDistances(table), weight=frozen(weight), max_distance=None, reach=np.inf,
        demand=frozen(sum_by(leader, instance.demand, n)), has_move_prices=False, move_cost=0.0,
        move_price=frozen(np.zeros(n)), unserved_surcharge=frozen(surcharge),
    )  # fmt: skip

"""Links in annealing. A group moves as its leader, which has the demand and costs of them all.

The other members are in no list. A pair of rivals in one cluster counts towards its excess.
"""

from typing import NamedTuple

import numpy as np

from mccp.problem.arrays import Array, Floats, Ints, frozen, sum_by
from mccp.problem.instance import Instance
from mccp.problem.metric import Metric


class Links(NamedTuple):
    leader: Ints
    mate: Ints  # the next member of a client's group, from the leader on; -1 after the last
    members: Ints  # of a leader's group
    first_rival: Ints  # a leader's place in `rival`
    rival: Ints
    # With free centres: the mass of a leader's group, and its coordinates times their masses.
    mass: Floats
    sums: Floats


def links_of(instance: Instance, metric: Metric) -> Links:
    leader, rivals = instance.must_link.leader, instance.cannot_link.rivals(by_group=True)
    mate: Array = np.full(instance.n_clients, -1)
    for i in instance.must_link.followers.tolist():
        mate[i], mate[leader[i]] = mate[leader[i]], i
    parts = leader, mate, np.bincount(leader, minlength=len(mate)), rivals.indptr, rivals.indices
    mass, sums = frozen(np.bincount(leader, metric.mass, len(leader))), metric.rows
    if instance.centres.are_free and (mass != 1).any():
        sums = frozen(sum_by(leader, sums, len(leader), metric.mass))
    return Links._make([*(frozen(part, np.int64) for part in parts), mass, sums])

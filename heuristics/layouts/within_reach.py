"""Plans that keep a longest distance wherever their free centres stand, with many centres."""

from collections.abc import Iterator

import numpy as np
from scipy.spatial import KDTree

from mccp.problem.arrays import Ints
from mccp.problem.instance import Instance
from mccp.problem.solution import compacted


def plans_within_reach(instance: Instance) -> Iterator[Ints]:
    """Small balls of clients, and then each one alone. There are none unless centres are free."""
    if instance.centres.are_free and instance.max_distance is not None:
        yield _balls(instance, instance.max_distance)
        yield compacted(instance.must_link.leader)


def _balls(instance: Instance, reach: float) -> Ints:
    """A mean lies in any ball that holds the members, so the ball may be as wide as the reach."""
    points, room = instance.distances.arrays()[0], instance.loads.most.min(axis=0)
    radius = 0.499 * (np.sqrt(reach) if instance.metric == "squared" else reach)
    tree, labels = KDTree(points), np.full(instance.n_clients, -1)
    for seed in tree.indices:
        if labels[seed] < 0:
            near = np.array(tree.query_ball_point(points[seed], radius))
            near = np.append(seed, near[(labels[near] < 0) & (near != seed)])
            fits = (instance.demand[near].cumsum(axis=0) <= room).all(axis=1)
            labels[near[fits]] = labels[seed] = seed
    return compacted(labels)

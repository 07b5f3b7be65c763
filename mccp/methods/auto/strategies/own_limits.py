"""Sites or vehicles with minimum loads of their own: cells choose, and exchanges assign.

Another site there means other loads for all its neighbours, which no step of annealing reaches.
"""

import numpy as np

from mccp.methods.auto.stages import Stages
from mccp.methods.auto.strategies.base import Stage
from mccp.methods.auto.strategies.small_clusters import MediumClusters
from mccp.problem.instance import Instance

_LEAST_SIZE = 8  # clients; smaller clusters are a matter of packing
_FEWEST_CLIENTS = 100  # fewer are soon proven
_LONGER, _MOST_SECONDS_PER_CLIENT = 2.0, 0.02  # than a usual start, and at most


def has_own_limits(instance: Instance) -> bool:
    rows = np.arange(instance.p) if instance.centres.are_free else instance.usable_sites
    is_large = instance.n_clients >= max(_FEWEST_CLIENTS, _LEAST_SIZE * instance.p)
    return is_large and bool(np.ptp(instance.min_load[rows], axis=0).any())


class OwnLimits(MediumClusters):
    name = "own limits"

    def start(self, share: float) -> list[Stage]:
        most = _MOST_SECONDS_PER_CLIENT * self.clients
        return self.with_repairs([Stage(Stages.cells, _LONGER * share, most)])

"""Tables often hold 999999999 for "unreachable". A search cannot see small gains beside that."""

import numpy as np

from mccp.problem.distances import Distances, MatrixDistances, SparseDistances
from mccp.problem.instance import Instance
from mccp.problem.metric import most_extra_cost
from mccp.problem.reshaping import with_distances

# Values within this factor of the largest are the dear ones. They stay at least this much above
# the rest, so that a search still avoids them.
_GAP = 1000.0


def with_large_numbers_lowered(instance: Instance) -> Instance:
    """For heuristics only: the same solutions, and the dearest distances nearer to the others."""
    source = instance.distances
    if not isinstance(source, MatrixDistances | SparseDistances):
        return instance
    values, ceiling = source.arrays()[-1], source.ceiling()
    dear = values > ceiling / _GAP
    ordinary = float(values.max(where=~dear, initial=0))
    lowered_to = ordinary * max(_GAP, instance.n_clients)
    if extra := most_extra_cost(instance):  # a dear pair must not become the cheap way out
        lowered_to += extra / instance.weight.min(where=instance.weight > 0, initial=np.inf)
    cheapest_dear = float(values.min(where=dear, initial=np.inf))
    # In a table of zeros and gaps, only the gaps are dear.
    if not 0 < lowered_to < cheapest_dear / 10 < np.inf:
        return instance
    lowered = np.where(dear, values * (lowered_to / cheapest_dear), values)
    lowered[values > instance.reach] = np.inf
    distances: Distances = MatrixDistances(lowered) if values.ndim == 2 else source
    if isinstance(source, SparseDistances):
        clients, sites = np.divmod(source.keys[:-1], source.shape[1])
        distances = SparseDistances(clients, sites, lowered[:-1], source.shape)
    return with_distances(instance, distances)

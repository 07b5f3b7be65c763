"""Give the clusters of CCCP the numbers of today's, so that as few clients as possible move."""

import numpy as np

from mccp.problem.arrays import Ints
from mccp.problem.instance import Instance
from mccp.problem.rules.fleet import is_fleet


def todays_numbers(instance: Instance, labels: Ints, count: int) -> Ints:
    """A number for each of `count` clusters. A fleet's numbers stand for its limits, and stay."""
    from scipy import sparse
    from scipy.sparse.csgraph import min_weight_full_bipartite_matching

    own, today = np.arange(count), int(instance.current.max()) + 1
    if not count or is_fleet(instance):
        return own
    both = (labels >= 0) & (instance.current >= 0)
    worth = np.where(instance.pinned, instance.n_clients + 1.0, 1.0)[both]
    kept = sparse.coo_array((worth, (labels[both], instance.current[both])), (count, today)).tocsr()
    kept.data += 1  # as each cluster may also take a new number, which needs an entry above 0
    options = sparse.hstack([kept, sparse.eye_array(count)], format="csr")
    options.indices, options.indptr = (
        a.astype(np.int32) for a in (options.indices, options.indptr)
    )
    number = min_weight_full_bipartite_matching(options, maximize=True)[1].astype(np.int64)
    new = number >= today
    # A search can send pinned clients home only if some cluster has their number.
    lost = np.setdiff1d(np.arange(today), number)
    needed = np.isin(lost, instance.current[instance.pinned])
    unused = np.concatenate([lost[needed], np.arange(today, instance.n_sites), lost[~needed]])
    number[new] = unused[: new.sum()]
    return number


def renumbered(instance: Instance, labels: Ints) -> Ints:
    """The same clusters under today's numbers. `labels` count from 0; negative is unserved."""
    number = todays_numbers(instance, labels, int(labels.max(initial=-1)) + 1)
    return np.append(number, -1)[np.maximum(labels, -1)]

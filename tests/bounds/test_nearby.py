"""The lists hold exactly the arcs that cost less than a client's limit."""

import numpy as np
import pytest
from shapes import SHAPES, shaped

from mccp.bounds.nearby import index_of, list_clients, reach_of
from mccp.runtime.budget import Budget


@pytest.mark.parametrize("shape", SHAPES)
def test_the_lists_agree_with_the_full_table(shape):
    instance, rng = shaped(shape, 333, 9), np.random.default_rng(0)
    clients, sites = np.arange(instance.n_clients), np.arange(instance.n_sites)
    cost = instance.costs(clients[None], sites[:, None])
    limit = np.median(cost[np.isfinite(cost)]) * rng.choice([-1, 0, 0.1, 0.5, np.inf], len(clients))
    index = index_of(instance)
    lists = list_clients(index, reach_of(index, limit), sites, 10**6, Budget())
    listed, end = np.full(cost.shape, np.inf), lists.start[-1]
    listed[sites.repeat(np.diff(lists.start)), lists.client[:end]] = lists.cost[:end]
    wanted = (cost < limit) & ((sites[:, None] != clients) | (instance.problem != "cpmp"))
    assert end == wanted.sum()
    assert listed == pytest.approx(np.where(wanted, cost, np.inf), rel=1e-12)
    assert list_clients(index, reach_of(index, limit), sites, end - 1, Budget()) is None

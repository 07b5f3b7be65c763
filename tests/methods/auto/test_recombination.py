"""Set partitioning joins pooled clusters."""

import mccp
from mccp.methods.run import Run
from mccp.runtime.budget import Budget


def test_recombination_joins_the_good_halves_of_poor_solutions():
    from mccp.heuristics.annealing.pool import new_pool
    from mccp.methods.auto.recombination import Recombiner

    run = Run(
        mccp.Instance(points=[[x, 0] for x in (0, 1, 2, 50, 51, 52)], capacity=3, p=2), Budget(60)
    )
    run.offer([1, 1, 1, 3, 3, 3])
    pool = new_pool(4, 3)
    pool.filled[0], pool.site[0], pool.cost[0], pool.start[1], pool.members[:3] = (
        1,
        4,
        2,
        3,
        [3, 4, 5],
    )
    Recombiner(run).improve([pool], run.budget)
    assert run.best.assignment.tolist() == [1, 1, 1, 4, 4, 4]

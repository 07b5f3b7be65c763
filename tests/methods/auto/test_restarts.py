"""Areas of a solution that are solved anew."""

import pytest
from running import solve

from mccp.heuristics.annealing.annealer import Cooling
from mccp.io.generators import tight_instance
from mccp.methods.auto import restarts
from mccp.methods.run import Run
from mccp.runtime.budget import Budget
from mccp.runtime.threads import Threads


@pytest.mark.parametrize("shape", [{}, {"problem": "cccp"}, {"sites": 80}])
def test_areas_improve_a_poor_solution_and_keep_the_rules(shape):
    instance = tight_instance(200, 25, 0.85, **shape)
    run = Run(instance, Budget())
    run.offer(solve(instance, max_iterations=1, prove=False).assignment)
    before = run.objective
    restarts._restart_areas(run, True, Cooling(0.2, 0.01), Budget(iterations=1000), Threads(2))
    assert run.objective < before and run.rejected is None

"""Under an iteration limit, `auto` runs the strategy of a timed run, and repeats its plan."""

import pytest
from strategy_cases import STRATEGIES

import mccp
from mccp.io.generators import tight_instance
from mccp.methods.auto import loop
from mccp.methods.auto.strategies import strategy_for
from mccp.methods.auto.strategies.stage import Stage
from mccp.methods.auto.strategies.traits import Traits
from mccp.methods.parameters import Auto
from mccp.methods.run import Run
from mccp.runtime.budget import STEPS_PER_SECOND, Budget


@pytest.mark.parametrize("name", STRATEGIES)
def test_the_same_seed_threads_and_limit_give_the_same_plan(name):
    build, steps = STRATEGIES[name]
    first, second = (mccp.solve(build(), max_iterations=steps, threads=2, seed=3) for _ in range(2))
    assert first.details["strategy"] == name
    assert first.assignment.tolist() == second.assignment.tolist()
    assert first.lower_bound == second.lower_bound


@pytest.mark.parametrize("method", ["auto", "exact"])
@pytest.mark.parametrize("name", STRATEGIES)
def test_steps_and_seconds_give_the_same_stages(name, method):
    instance = STRATEGIES[name][0]()
    timed, counted = (
        [stage.work for stage in getattr(strategy_for(traits), method)(traits)]
        for budget in (Budget(1000), Budget(iterations=1000 * STEPS_PER_SECOND))
        for traits in [Traits(Run(instance, budget))]
    )
    assert timed == counted


def test_the_steps_that_a_stage_leaves_go_to_the_later_ones():
    given = []

    def spending(steps):
        def stage(_, budget):
            given.append(budget.iterations)
            budget.charge(steps)

        return stage

    plan = [Stage(spending(100), 0.5), Stage(spending(9999), 0.1), Stage(spending(20), 0.4)]
    plan.append(Stage(spending(0), 1.0, spare=True))
    loop.run_stages(Run(tight_instance(9, 2), Budget(iterations=1000)), plan, Auto())
    assert given == [500, 180, 720, 700]

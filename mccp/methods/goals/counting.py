"""Decide whether p centres can keep the rules, by asking how few can.

With the number as the only cost, the search may spill into a spare centre, and the branch and bound
has something to bound. Both do far better than on the bare question.
"""

from dataclasses import replace

from mccp.heuristics.layouts.completion import with_more_centres
from mccp.methods import parameters
from mccp.methods.auto.loop import run_exact
from mccp.methods.run import Run
from mccp.methods.watchers import Progress, Watchers
from mccp.problem.instance import Instance
from mccp.problem.transformations import with_any_p, with_opening_costs, without_costs
from mccp.runtime.budget import Budget, Stop


def decide_by_counting(run: Run, instance: Instance, budget: Budget) -> bool | None:
    """True if it has given `run` a plan, False if there is none, and None if it cannot say."""
    if instance.centres.are_free or instance.required.sum() >= instance.p:
        return None
    stop = Stop(budget.stop)
    counted = with_opening_costs(with_any_p(without_costs(instance)), 1.0)

    def watch(now: Progress) -> None:
        if (now.lower_bound or 0) > instance.p or 0 < (now.objective or 0) <= instance.p:
            stop.set()

    inner = run.beside(counted, replace(budget, stop=stop), Watchers(watch))
    run_exact(inner, parameters.Exact.parse("exact", {}))
    if inner.impossible or (inner.bound or 0) > instance.p:
        return False
    if inner.best is None or inner.objective > instance.p:
        return None
    plan = with_more_centres(instance, inner.best.assignment)
    return run.beside(instance, budget).offer(plan) or None

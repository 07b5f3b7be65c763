"""The way out of a short list: a client may leave it, at the cost of the next site."""

import numpy as np

from mccp.heuristics.layouts.completion import with_all_that_fit
from mccp.heuristics.layouts.repair import nearest_layout
from mccp.methods.feasibility import find_feasible
from mccp.methods.run import Run
from mccp.problem.arrays import Flags, Ints
from mccp.problem.instance import Instance
from mccp.problem.solution import assess
from mccp.problem.transformations import serving_all_that_fit, with_anyone_left_out
from mccp.reductions.base import Reduction, arc_by_arc
from mccp.reductions.learning import learned_reduction, learned_score
from mccp.reductions.ranking import Shortlists, k_nearest
from mccp.runtime.budget import Budget

_REPAIR_SHARE, _REPAIR_STEPS = 0.1, 5000


def with_shortlists(
    run: Run, reducers: list[Reduction]
) -> tuple[list[Reduction], Shortlists | None]:
    """Replace the last `nearest` or `learned`, if there is one, by lists that can be widened."""
    listing = [each for each in reducers if each.function in (k_nearest, learned_reduction)]
    if not listing:
        return reducers, None
    last, instance = listing[-1], run.instance
    lists = Shortlists(instance.n_clients, last.parameters["k"])
    if last.function is learned_reduction:
        start = None if run.best is None else run.best.assignment
        lists.score = learned_score(instance, start, last.parameters["model"], run.budget)
    own = Reduction(last.name, lists, filter=arc_by_arc(lists))
    return [own if each is last else each for each in reducers], lists


def with_way_out(instance: Instance, lists: Shortlists) -> Instance:
    """A client that takes it counts as unserved. If that is allowed, no other way is needed."""
    if instance.may_leave_out or not lists.are_cut.any():
        return instance
    price = instance.weighted(np.arange(instance.n_clients), lists.reach)
    price = np.where(lists.are_cut, price, np.inf)
    return with_anyone_left_out(instance, surcharge=price)


def to_widen(lists: Shortlists, answer: Ints | None) -> Flags:
    """Those who took the way out. Without an answer all, as a site may need far clients."""
    return lists.are_cut if answer is None else lists.are_cut & (answer < 0)


def completed(run: Run, instance: Instance, answer: Ints, budget: Budget) -> Ints | None:
    """A solution near the answer, in which those who took the way out are served."""
    plan = with_all_that_fit(serving_all_that_fit(instance), answer)
    if assess(instance, plan).feasible:
        return plan
    part = budget.share(_REPAIR_SHARE)
    part = part if part.iterations is None else part.limited_to(_REPAIR_STEPS)
    inner = Run(instance, part, int(run.rng.integers(2**30)), run.threads)
    find_feasible(inner, part, nearest_layout(instance, plan, run.rng))
    return None if inner.best is None else inner.best.assignment

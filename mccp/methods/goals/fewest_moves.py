"""A run beside today's plan: no client moves for nothing, and the result says what changes."""

from typing import Any

import numpy as np

from mccp.heuristics.annealing.annealer import Annealer, Cooling
from mccp.heuristics.layouts.layout import from_assignment
from mccp.methods.run import Run
from mccp.problem.arrays import Ints
from mccp.problem.instance import Instance
from mccp.problem.renumbering import renumbered
from mccp.problem.rules.unserved import unserved_demand
from mccp.problem.solution import compacted, evaluate
from mccp.problem.transformations import with_move_cost
from mccp.runtime.budget import Budget

_TIE_PRICE = 1e-6  # of a client's mean cost: too little to outweigh a real saving
# It comes after the time limit, and must take only a moment.
_MOST_CLIENTS, _STEPS, _MOST_SECONDS = 5000, 500, 0.3
_DESCENT = Cooling(1e-12, 1e-12, far_share=0.0)


def undo_idle_moves(run: Run, by_search: bool) -> None:
    """Of plans that cost the same, prefer the one that is nearer to today's."""
    instance, best = run.instance, run.best
    if best is None or not instance.today.is_given:
        return
    if instance.centres.are_free:
        _take_if_nearer(run, renumbered(instance, compacted(best.assignment)))
    if not by_search or instance.move_cost or instance.n_clients > _MOST_CLIENTS:
        return
    price = _TIE_PRICE * (best.objective or 1.0) / instance.n_clients
    priced = with_move_cost(run.searched, price)
    annealer, found = Annealer(priced, run.rng), list[Ints]()
    annealer.start_from(from_assignment(instance, best.assignment), strict=True)
    annealer.anneal(Budget(_MOST_SECONDS, _STEPS), _DESCENT, found.append, lambda _: False)
    for assignment in found:
        _take_if_nearer(run, assignment)


def _take_if_nearer(run: Run, assignment: Ints) -> None:
    instance, best = run.instance, run.best
    assert best is not None
    other = evaluate(instance, assignment)
    if not other.feasible or _moves(instance, assignment) >= _moves(instance, best.assignment):
        return
    as_full = unserved_demand(instance, assignment) <= unserved_demand(instance, best.assignment)
    if as_full and other.objective <= best.objective * (1 + 1e-13):
        run.best = other


def _moves(instance: Instance, assignment: Ints) -> int:
    return int(instance.today.moved(assignment).sum())


def todays_record(run: Run) -> dict[str, Any]:
    instance, best = run.instance, run.best
    today = run.assess(instance.current)
    return {
        "objective": today.objective if today.objective < np.inf else None,
        "violations": list(today.violations),
        "moved": None if best is None else _moves(instance, best.assignment),
    }

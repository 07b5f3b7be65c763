"""The first solve after an install: a plan at once, without any compiled code."""

import threading

from mccp.heuristics.layouts.layout import first_layout
from mccp.methods import parameters
from mccp.methods.compilation.parts import compile_parts, is_compiled, missing_parts
from mccp.methods.entry.registry import Method
from mccp.methods.entry.request import Request
from mccp.methods.feasibility import decide
from mccp.methods.goals.search_for_p import SearchForP
from mccp.methods.run import Run
from mccp.runtime.budget import Budget
from mccp.runtime.clock import own_clock

_MODEL_SECONDS = 6.0


def start_cold(run: Run, request: Request, method: Method, settings: parameters.Parameters) -> None:
    """If the search is not compiled yet, offer a rough plan while it is."""
    if run.budget.iterations is not None or is_compiled("annealing"):
        return
    if not (missing := missing_parts(run, request, method, settings)):
        return
    with run.budget.clock.paused(), own_clock():
        wait = Budget(stop=run.budget.stop)
        compiling = threading.Thread(target=compile_parts, args=(missing, wait.stop), daemon=True)
        compiling.start()
        _offer_rough_plan(run, wait.share(1.0, _MODEL_SECONDS))
        while compiling.is_alive():
            compiling.join(0.1)


def _offer_rough_plan(run: Run, budget: Budget) -> None:
    instance = run.instance
    if instance.count.is_free:
        search = SearchForP(run, budget, instance.most_centres())
        search.by_cuts(search.lowest, 1)
        return
    has_plan = run.offer_layout(first_layout(instance, run.rng, keeping_cuts=True))
    if not (has_plan or instance.centres.are_free):
        decide(run, budget)

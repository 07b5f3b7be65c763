"""The step that these methods share is a first plan."""

from collections.abc import Callable
from functools import partial, wraps
from typing import TypeVar

from mccp.methods import parameters
from mccp.methods.feasibility import find_feasible, prove
from mccp.methods.papers.candidates import over_candidates
from mccp.methods.proofs import QUICK_PROOF
from mccp.methods.run import Run

Settings = TypeVar("Settings", bound=parameters.Matheuristic)
Method = Callable[[Run, Settings], None]
_LEAST_FIRST_STEPS = 20_000  # under an iteration limit, which counts a solver's nodes here


def from_a_plan(method: Method[Settings]) -> Method[Settings]:
    """Give the method a first plan if the run has no start, and for CCCP candidate centroids."""

    @wraps(method)
    def run_method(run: Run, settings: Settings) -> None:
        if run.instance.variant is not None:  # its run has made and repaired a start
            if run.best is not None and not run.settled:
                method(run, settings)
            return
        if run.best is None:
            first = run.budget.share(settings.start_share)
            find_feasible(run, first.limited_to(_LEAST_FIRST_STEPS) if first.iterations else first)
        if run.best is None and not prove(run, run.budget.share(settings.start_share), QUICK_PROOF):
            find_feasible(run, run.budget.share(1.0))
        if run.best is None or run.settled:
            return
        if run.instance.centres.are_free:
            over_candidates(run, partial(run_method, settings=settings))
        else:
            method(run, settings)

    return run_method

"""The steps that these methods share: a first plan, and one small model."""

from collections.abc import Callable
from functools import partial, wraps
from typing import TypeVar

from mccp.methods import parameters
from mccp.methods.feasibility import find_feasible, prove
from mccp.methods.papers.arc_models import solve_arcs
from mccp.methods.papers.candidates import over_candidates
from mccp.methods.proofs import QUICK_PROOF
from mccp.methods.run import Run
from mccp.models.program import Options
from mccp.models.supervisor import Outcome
from mccp.models.worker import AssignmentJob
from mccp.problem.arcs import Arcs
from mccp.problem.arrays import Ints
from mccp.runtime.budget import Budget

Settings = TypeVar("Settings", bound=parameters.Matheuristic)
Method = Callable[[Run, Settings], None]
_LEAST_FIRST_STEPS = 20_000  # under an iteration limit, which counts a solver's nodes here
# A small model need not be proven: the last digits of its bound take most of its time.
MODEL_GAP = 1e-5


def from_a_plan(method: Method[Settings]) -> Method[Settings]:
    """Give the method a first plan if the run has no start, and for CCCP candidate centroids."""

    @wraps(method)
    def run_method(run: Run, settings: Settings) -> None:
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


def solve_from(
    run: Run, arcs: Arcs, start: Ints | None, budget: Budget,
    found: Callable[[Ints], object] | None = None, options: Options | None = None,
) -> Outcome:  # fmt: skip
    """One model over these arcs. Its answers go to `found`, or else to the run."""
    job = AssignmentJob(run.instance, arcs, start)
    options = options or run.options(gap=MODEL_GAP)
    run.details["models"] = run.details.get("models", 0) + 1
    return solve_arcs(run, job, options, budget, found or run.offer)

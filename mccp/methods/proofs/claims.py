"""When a solver's word on a model becomes a claim about the whole problem."""

from typing import Any

from mccp.methods.run import Run
from mccp.models.program import RELATIVE_GAP, Options
from mccp.models.supervisor import Outcome
from mccp.problem.aims import OPTIMALITY
from mccp.problem.impossibility import loosenings
from mccp.problem.wording import either


def proving_options(run: Run, **changes: Any) -> Options:
    """For a model whose bound will be claimed, so that the solver may stop at the user's gap."""
    return run.options(gap=max(RELATIVE_GAP, (run.watchers.gap or 0.0) - OPTIMALITY), **changes)


def is_believed(run: Run) -> bool:
    if not run.solver.is_believed:
        run.warn("A solver option changes a tolerance or a cutoff, so the solver proves nothing.")
    return run.solver.is_believed


def contradicts(run: Run, outcome: Outcome, held: float) -> bool:
    """Whether the solver denies a verified solution in its model, which costs `held`."""
    if denies := outcome.ending == "infeasible" or outcome.bound > held * (1 + OPTIMALITY):
        run.warn("The solver contradicted a verified solution, so its bound was dropped.")
    return denies


def claim(run: Run, outcome: Outcome, cutoff: float) -> None:
    """Take the solver's word on a model that holds every solution up to `cutoff`."""
    if not (is_believed(run) and run.has_whole_model):
        return
    if outcome.ending != "infeasible":
        # The model holds the best solution too, so a bound above that must not be cut to size.
        sound = outcome.bound <= run.highest_bound()
        run.raise_bound(min(outcome.bound, cutoff) if sound else outcome.bound, "solver")
    elif run.best is None:
        prover = "The search" if run.solver.is_native else run.solver.name
        run.impossible = (
            f"{prover} proved that no assignment keeps all the rules, although the totals "
            f"fit. Try {either(loosenings(run.instance) or ['another p'])}."
        )

"""One small model around a plan."""

from collections.abc import Callable

from mccp.methods.papers.arc_models import solve_arcs
from mccp.methods.run import Run
from mccp.models.program import Options
from mccp.models.supervisor import Outcome
from mccp.models.variants.focus import Focus
from mccp.models.worker import AssignmentJob
from mccp.problem.arcs import Arcs
from mccp.problem.arrays import Ints
from mccp.runtime.budget import Budget

# A small model need not be proven: the last digits of its bound take most of its time.
MODEL_GAP = 1e-5


def solve_from(
    run: Run, arcs: Arcs, start: Ints | None, budget: Budget,
    found: Callable[..., object] | None = None, options: Options | None = None,
    focus: Focus | None = None,
) -> Outcome:  # fmt: skip
    """One model over these arcs. Its answers go to `found`, or else to the run."""
    job = AssignmentJob(run.instance, run.within_model(arcs), start, focus=focus or Focus())
    options = options or run.options(gap=MODEL_GAP)
    run.details["models"] = run.details.get("models", 0) + 1
    return solve_arcs(run, job, options, budget, found or run.offer)

"""Give a CPMP or MCCP instance to a solver: all of it, or what the bound leaves of one case."""

import math

import numpy as np

from mccp.bounds.lagrangian import Lagrangian
from mccp.bounds.reduced_costs import reduced_costs
from mccp.methods import engines
from mccp.methods.proofs.claims import claim, contradicts, is_believed, proving_options
from mccp.methods.run import Run
from mccp.models.worker import AssignmentJob
from mccp.problem.arcs import all_arcs, propagate
from mccp.problem.rules.unserved import left_out_costs
from mccp.problem.solution import assess, open_sites
from mccp.problem.transformations import with_required
from mccp.reductions.reduced_costs import surviving_arcs
from mccp.runtime.budget import Budget

_MOST_SCANNED_PAIRS = 200_000_000  # a few seconds, which cannot be interrupted


def prove_by_model(run: Run, budget: Budget, most_arcs: int) -> bool:
    """The full model. False if it has more than `most_arcs`, so that nothing was tried."""
    instance = run.instance
    if (
        not engines.MODEL.keeps_rules_of(instance)
        or instance.n_clients * instance.n_sites > most_arcs
    ):
        return False
    arcs, start = (
        propagate(instance, all_arcs(instance)),
        None if run.best is None else run.best.assignment,
    )
    options = proving_options(run, nodes=budget.iterations, proving=start is not None)
    outcome = run.solve(AssignmentJob(instance, arcs, start), options, budget, run.offer)
    run.details |= outcome.details()
    claim(run, outcome, math.inf)
    return True


def model_of_case(
    run: Run, settled: Lagrangian, cutoff: float, most_arcs: int
) -> AssignmentJob | None:
    """The arcs to the open sites, after the safe reduction. None if over `most_arcs` are left."""
    assert run.best is not None
    instance, start, (sites, limits) = run.instance, run.best.assignment, settled.case
    if len(sites) * instance.n_clients > _MOST_SCANNED_PAIRS or not engines.MODEL.keeps_rules_of(
        instance
    ):
        return None
    known = start if np.array_equal(open_sites(instance, start), sites) else None
    bound = reduced_costs(settled, cutoff).with_arc
    arcs = surviving_arcs(instance, known, sites, bound, cutoff, most_arcs)
    if arcs is None:
        return None
    instance = with_required(instance, limits.required)
    return AssignmentJob(instance, propagate(instance, arcs), known)


def solve_case(run: Run, job: AssignmentJob, cutoff: float, threads: int, budget: Budget) -> float:
    """A bound on the model's solutions, which are offered to the run. It ends above `cutoff`."""
    instance = run.instance
    if np.isinf(np.delete(left_out_costs(instance), job.arcs.client)).any():
        return math.inf
    held = math.inf if job.start is None else assess(instance, job.start).objective
    if job.start is not None and job.arcs.used_by(job.start).all() and not instance.may_leave_out:
        return held
    options = proving_options(run, nodes=budget.iterations, proving=job.start is not None)
    options = options._replace(threads=threads, enough=cutoff)
    outcome = run.solve(job, options, budget, run.offer)
    if not is_believed(run):
        return -math.inf
    if job.start is None:
        return math.inf if outcome.ending == "infeasible" else outcome.bound
    if contradicts(run, outcome, held):
        return -math.inf
    return outcome.bound

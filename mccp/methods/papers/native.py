"""The solver `native`: a reduced model as an instance of its own, which `auto` solves."""

import math
from collections.abc import Callable

import numpy as np

from mccp.methods import parameters
from mccp.methods.entry.registry import find_method
from mccp.methods.proofs.bounding import simple_bounds
from mccp.methods.run import Run
from mccp.methods.watchers import Watchers
from mccp.models.program import RELATIVE_GAP, Options
from mccp.models.supervisor import Outcome
from mccp.models.worker import AssignmentJob
from mccp.problem.arcs import Arcs, forced_sites
from mccp.problem.distances import Distances, MatrixDistances, SparseDistances
from mccp.problem.impossibility import impossibility
from mccp.problem.instance import Instance
from mccp.problem.reshaping import with_distances
from mccp.problem.solution import Solution
from mccp.problem.transformations import with_clients_served, with_forbidden, with_required
from mccp.runtime.budget import Budget, Stop

_MOST_DENSE_CELLS = 25_000_000  # 200 MB; a sparse table needs a search for each look-up


def restricted_to(instance: Instance, arcs: Arcs) -> Instance:
    """The instance whose solutions are those of the model over these propagated arcs."""
    shape = instance.n_clients, instance.n_sites
    if len(arcs) == instance.n_clients * len(instance.usable_sites) and not arcs.fixed.any():
        return instance
    if instance.may_leave_out and arcs.fixed.any():
        is_fixed = np.isin(np.arange(instance.n_clients), arcs.client[arcs.fixed])
        instance = with_clients_served(instance, is_fixed)
    distances: Distances
    if math.prod(shape) <= _MOST_DENSE_CELLS:
        table = np.full(shape, np.inf)
        table[arcs.client, arcs.site] = arcs.distance
        distances = MatrixDistances(table)
    else:
        distances = SparseDistances(arcs.client, arcs.site, arcs.distance, shape)
    required = forced_sites(instance, arcs)
    is_usable = required | (np.bincount(arcs.site, minlength=instance.n_sites) > 0)
    instance = with_required(with_distances(instance, distances), required)
    return with_forbidden(instance, ~is_usable)


def solve_natively(
    outer: Run, job: AssignmentJob, options: Options, budget: Budget, found: Callable[..., object]
) -> Outcome:
    """What `solve_program` does, by our own search and branch and bound."""
    budget = budget.share(1.0)
    reduced = restricted_to(job.instance, job.arcs)
    cannot_serve = not len(reduced.usable_sites) or impossibility(reduced)
    built = budget.elapsed()
    if cannot_serve:
        return Outcome("infeasible", build_seconds=built)

    def pass_on(solution: Solution) -> None:
        found(solution.assignment, solution.quantities)

    watchers = Watchers(
        on_solution=pass_on, gap=options.gap if options.gap > RELATIVE_GAP else None
    )
    own = Budget(budget.remaining(), budget.iterations, stop=Stop(budget.stop))
    run = outer.reduced(reduced, own, options.seed, watchers)
    run.threads = options.threads
    is_started = job.start is not None and run.offer(job.start, outer.start_quantities(job))
    simple_bounds(run.plain)
    find_method("auto").function_for(reduced)(run, parameters.Auto.parse("auto", {}))
    outcome = Outcome(build_seconds=built, solve_seconds=own.elapsed(), start_accepted=is_started)
    if run.settled:
        outcome.ending = "infeasible" if run.impossible else "optimal"
    outcome.bound = -math.inf if run.bound is None else run.bound
    outcome.fault, outcome.warnings = run.details.get("solver_fault"), tuple(run.warnings)
    return outcome

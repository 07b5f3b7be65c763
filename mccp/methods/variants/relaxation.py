"""The linear relaxation of a variant's whole model: a bound, and a ranking of sites and arcs."""

import math
from typing import NamedTuple

import numpy as np

from mccp.methods.variants.run import VariantRun
from mccp.models.matrix import build_matrix
from mccp.models.sifting import RelaxationJob, Relaxed
from mccp.models.solvers import Solver
from mccp.models.variants.fixing import part_for
from mccp.models.variants.focus import Focus
from mccp.problem.arcs import Arcs, all_arcs, propagate, variables_of
from mccp.problem.arrays import Flags, Floats
from mccp.problem.solution import Solution
from mccp.problem.transformations import without_variant
from mccp.reductions.ranking import ranks
from mccp.runtime.budget import Budget

_FIRST_REACH = 1.25


class Relaxation(NamedTuple):
    arcs: Arcs  # all that the rules allow
    with_arc: Floats  # a lower bound on the solutions that use each
    use: Floats  # how far the relaxation uses each
    openness: Floats  # and each site


def relax(run: VariantRun, budget: Budget) -> Relaxation | None:
    """Raise the run's bound. Return None unless the model is whole, and the time gave a bound."""
    start = run.best or run.broken_start
    if start is None or not run.has_whole_model or budget.expired():
        return None
    instance, extension = without_variant(run.instance), run.model.extension
    arcs = propagate(instance, all_arcs(instance))
    point = extension.point(start.assignment, start.quantities)
    part = part_for(extension, instance, arcs, point, Focus())
    plain, columns = build_matrix(instance, arcs, start.assignment, start.quantities)
    program = plain.extended(part.program)
    assert program.start is not None
    if program.has_false_row() or not len(program.cost):
        return None
    is_near, own = _near_arcs(run, start, point), part.own - extension.first_own
    own_arcs = extension.arc_columns(extension.own_client[own], extension.own_site[own])
    first = np.ones(len(program.cost), bool)
    first[columns.column] = is_near[extension.arc_columns(columns.client, columns.site)]
    first[len(plain.cost) :] = (extension.own_client[own] < 0) | is_near[own_arcs]
    job = RelaxationJob(program, first | (program.start != 0), run.model.size(start) or 1.0)
    answers: list[Relaxed] = []

    def take(answer: Relaxed) -> None:
        if not answers or answer.bound >= answers[0].bound:
            answers[:] = [answer]
            run.raise_bound(answer.bound, "lp")

    if run.solve(job, run.options(solver=Solver()), budget, take).ending == "optimal":
        run.details["lp_bound"] = answers[0].bound
    if not answers or answers[0].bound == -math.inf:
        return None
    bound, reduced, values = answers[0]
    sites = variables_of(instance, arcs).sites
    of_sites = len(columns.column) + np.arange(len(sites))
    openness, opening = np.zeros((2, instance.n_sites))
    openness[sites] = values[of_sites]
    opening[sites] = reduced[of_sites].clip(min=0) * (program.lower[of_sites] == 0)
    with_arc, use = np.full(len(arcs), bound), np.ones(len(arcs))
    by_arc = reduced[columns.column].clip(min=0) * (not instance.split)  # a share may be tiny
    with_arc[~arcs.fixed] += by_arc + opening[columns.site]
    use[~arcs.fixed] = values[columns.column]
    return Relaxation(arcs, with_arc, use, openness)


def _near_arcs(run: VariantRun, start: Solution, point: Floats) -> Flags:
    """Mark each client's nearest cluster's worth, and all up to about the longest that it uses."""
    extension, instance = run.model.extension, run.plain.instance
    arcs, reach = extension.arcs, np.nan_to_num(start.distance)
    is_used = (extension.own_client >= 0) & (point[extension.first_own :] != 0)
    client, site = extension.own_client[is_used], extension.own_site[is_used]
    np.maximum.at(reach, client, instance.distances.between(client, site))
    is_nearest = ranks(arcs, arcs.distance) < len(instance.usable_sites) / instance.p
    return is_nearest | (arcs.distance <= _FIRST_REACH * reach[arcs.client])

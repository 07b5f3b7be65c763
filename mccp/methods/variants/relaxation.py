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
from mccp.problem.arcs import Arcs, all_arcs, propagate
from mccp.problem.arrays import Floats
from mccp.reductions.ranking import ranks
from mccp.runtime.budget import Budget

_FIRST_CLUSTERS = 1.0  # at first a client has the sites of so many clusters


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
    instance, extension = run.plain.instance, run.model.extension
    arcs = propagate(instance, all_arcs(instance))
    point = extension.point(start.assignment, start.values)
    part = part_for(extension, instance, arcs, point, Focus())
    plain, columns = build_matrix(instance, arcs, start.assignment)
    program = plain.extended(part.program)
    assert program.start is not None
    if program.has_false_row() or not len(program.cost):
        return None
    is_near = (
        ranks(extension.arcs, extension.arcs.distance)
        < _FIRST_CLUSTERS * len(instance.usable_sites) / instance.p
    )
    client, site = (
        each[part.own - extension.first_own] for each in (extension.own_client, extension.own_site)
    )
    first = np.ones(len(program.cost), bool)
    first[columns.column] = is_near[extension.arc_columns(columns.client, columns.site)]
    first[len(plain.cost) :] = (client < 0) | is_near[extension.arc_columns(client, site)]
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
    sites = np.flatnonzero(
        instance.required | (np.bincount(arcs.site, minlength=instance.n_sites) > 0)
    )
    of_sites = len(columns.column) + np.arange(len(sites))
    openness, opening = np.zeros((2, instance.n_sites))
    openness[sites] = values[of_sites]
    opening[sites] = reduced[of_sites].clip(min=0) * (program.lower[of_sites] == 0)
    with_arc, use = np.full(len(arcs), bound), np.ones(len(arcs))
    with_arc[~arcs.fixed] += reduced[columns.column].clip(min=0) + opening[columns.site]
    use[~arcs.fixed] = values[columns.column]
    return Relaxation(arcs, with_arc, use, openness)

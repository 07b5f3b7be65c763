"""Prove a CPMP or MCCP solution optimal: drop the arcs that cannot help, and solve the rest.

Arcs go by reduced-cost fixing and by probing (Savelsbergh 1994) on the Lagrangian bound.
"""

import math

import numpy as np

from mccp.bounds.lagrangian import Lagrangian
from mccp.methods import engines
from mccp.methods.proofs.claims import claim, proving_options
from mccp.methods.run import Run
from mccp.models.supervisor import solve_program
from mccp.models.worker import AssignmentJob
from mccp.problem.arcs import Arcs, all_arcs, propagate
from mccp.reductions.reduced_costs import safe_reduction, surviving_arcs
from mccp.runtime.budget import Budget

_MOST_SCANNED_PAIRS = 200_000_000  # a few seconds, which cannot be interrupted
_PROBING_SHARE = 0.4  # of the time; the solver gets the rest
# Steps of the ascent, and its patience: on all arcs that are left, and with one site forced open.
_ASCENT_STEPS, _ASCENT_PATIENCE = 300, 10
_PROBING_STEPS, _PROBING_PATIENCE = 40, 4
_STALLED_SHARE = 0.9  # probing ends when a round keeps this share of the arcs


def prove_by_model(run: Run, lagrangian: Lagrangian | None, budget: Budget, most_arcs: int) -> bool:
    """CPMP and MCCP. False if more than `most_arcs` are left, so that nothing was tried."""
    instance, start, cutoff = run.instance, None, math.inf
    if not engines.MODEL.keeps_rules_of(instance):
        return False
    if run.best is not None:
        start = run.best.assignment
    if start is None or lagrangian is None:
        if instance.n_clients * instance.n_sites > most_arcs:
            return False
        arcs = all_arcs(instance)
    else:
        cutoff = run.cutoff()
        costs = lagrangian.reduced_costs(cutoff)
        sites = np.flatnonzero(costs.with_site <= cutoff)
        if len(sites) * instance.n_clients > _MOST_SCANNED_PAIRS:
            return False
        survivors = surviving_arcs(instance, start, sites, costs.with_arc, cutoff, most_arcs)
        if survivors is None:
            return False
        arcs = _probe(run, lagrangian, survivors, cutoff, budget.share(_PROBING_SHARE))
    arcs = propagate(instance, arcs)
    total = instance.n_clients * instance.n_sites
    run.details |= {
        "arcs_total": total,
        "arcs_kept": len(arcs),
        "arcs_fixed": int(arcs.fixed.sum()),
    }
    if start is not None and arcs.used_by(start).all():
        run.raise_bound(min(cutoff, run.objective), "safe_reduction")
        return True
    options = proving_options(run, nodes=budget.iterations, proving=start is not None)
    outcome = solve_program(AssignmentJob(instance, arcs, start), options, budget, run.offer)
    run.warn(outcome.fault)
    run.details |= outcome.details()
    claim(run, outcome, cutoff)
    return True


def _probe(run: Run, lagrangian: Lagrangian, arcs: Arcs, cutoff: float, budget: Budget) -> Arcs:
    """Try each site as open. With multipliers of its own, it rules out many more of its arcs."""
    assert run.best is not None
    instance, start, enough = run.instance, run.best.assignment, np.nextafter(cutoff, math.inf)
    while not budget.expired():
        before, inner = len(arcs), lagrangian.within(arcs)
        if (
            inner.improve(run.objective, enough, budget.limited_to(_ASCENT_STEPS), _ASCENT_PATIENCE)
            > cutoff
        ):
            return arcs.keep(arcs.used_by(start))
        costs, centre = inner.reduced_costs(cutoff), inner.multipliers
        arcs, lagrangian = safe_reduction(instance, arcs, start, costs.with_arc, cutoff), inner
        sites, dropped = np.unique(arcs.site), np.zeros(len(arcs), dtype=bool)
        for j in sites[np.argsort(-costs.with_site[sites])]:
            if budget.expired():
                break
            if inner.relaxation.required.sum() == instance.p or inner.relaxation.required[j]:
                continue
            inner.relaxation.required[j], inner.multipliers = True, centre
            target = run.objective + (run.objective - costs.with_site.min())
            inner.improve(target, enough, budget.limited_to(_PROBING_STEPS), _PROBING_PATIENCE)
            own = np.flatnonzero(arcs.site == j)
            dropped[own] = inner.bound_with_arcs(arcs.client[own], j) > cutoff
            inner.relaxation.required[j] = False
            if inner.bound > cutoff:
                inner.relaxation.room[j] = -1.0
        inner.multipliers = centre
        arcs = arcs.keep(~dropped | arcs.used_by(start))
        if len(arcs) > _STALLED_SHARE * before:
            break
    return arcs

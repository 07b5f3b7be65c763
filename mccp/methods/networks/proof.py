"""Prove a network's plan: the model of the sites and plants that reduced costs leave in doubt."""

import math

import numpy as np

from mccp.bounds.networks.prices import Choice
from mccp.methods.networks.cases import Case, open_in, solve_case
from mccp.methods.proofs.claims import claim, proving_options
from mccp.methods.run import Run
from mccp.methods.step_costs import in_full_nodes
from mccp.problem.arcs import all_arcs, propagate
from mccp.problem.arrays import Flags, Floats
from mccp.reductions.reduced_costs import surviving_arcs
from mccp.runtime.budget import Budget


def prove(run: Run, budget: Budget, most_arcs: int) -> None:
    instance, costs, start = run.instance, run.network_costs, run.best
    if run.is_over(budget):
        return
    if start is None or costs is None:
        if instance.n_clients * len(instance.usable_sites) > most_arcs:
            return
        case = Case(np.zeros(instance.n_sites), np.full(len(instance.plants), 0.5), math.inf)
        arcs, cutoff = all_arcs(instance), math.inf
    else:
        cutoff, (sites, plants) = run.objective, open_in(instance, start)
        slack = cutoff - costs.bound
        case = Case(
            _settled(costs.sites, slack, sites), _settled(costs.plants, slack, plants), math.inf
        )
        usable = np.flatnonzero(case.sites > 0)
        found = surviving_arcs(
            instance, start.assignment, usable, costs.with_arc, cutoff, most_arcs
        )
        if found is None:
            return
        arcs = found
    nodes = in_full_nodes(budget, instance).iterations
    options = proving_options(run, threads=1, nodes=nodes, proving=start is not None)
    outcome = solve_case(run, case, propagate(instance, arcs), start, options, budget)
    budget.use_up()
    run.details |= outcome.details()
    claim(run, outcome, cutoff)


def _settled(choice: Choice, slack: float, is_open: Flags) -> Floats:
    """The plan itself always stays in the model."""
    must_open, must_close = (
        is_open & (choice.if_closed > slack),
        ~is_open & (choice.if_open > slack),
    )
    return np.select([must_open, must_close], [1.0, 0.0], 0.5)

"""A part of a network as a model: each site and plant is open, free or closed.

Each client gets the arcs that are cheapest at the prices of the bound.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from mccp.bounds.networks.prices import NetworkCosts
from mccp.methods.papers.arc_models import solve_arcs
from mccp.methods.run import Run
from mccp.models.program import Options
from mccp.models.supervisor import Outcome
from mccp.models.variants.focus import Focus
from mccp.models.worker import AssignmentJob
from mccp.problem.arcs import Arcs
from mccp.problem.arrays import Flags, Floats, Ints
from mccp.problem.instance import Instance
from mccp.problem.solution import Solution, open_sites
from mccp.problem.transformations import with_plants_settled, with_required
from mccp.reductions.around import arcs_around
from mccp.runtime.budget import Budget

_TIE_BREAK = 1e-9  # of a distance, for the goals under which nothing has a cost


class Case(NamedTuple):
    """For each site and plant, how likely it is to be open. At 1 it is, and at 0 it is not."""

    sites: Floats
    plants: Floats
    depth: float  # a client lists its cheapest sites until about so many of them are open


def open_in(instance: Instance, plan: Solution) -> tuple[Flags, Flags]:
    """Mark the plan's sites, and its plants."""
    sites, plants = np.zeros(instance.n_sites, bool), np.zeros(len(instance.plants), bool)
    sites[open_sites(instance, plan.assignment, plan.flows)] = True
    if plan.inbound is not None:
        plants[plan.inbound.plant] = True
    return sites, plants


def priced(costs: NetworkCosts, clients: Ints, sites: Ints) -> Floats:
    distance = costs.network.instance.distances.between(clients[:, None], sites[None])
    return costs.network.priced_costs(costs.prices, clients, sites) + _TIE_BREAK * distance


def arcs_of_case(
    instance: Instance, costs: NetworkCosts, case: Case, plan: Ints, clients: Ints
) -> Arcs:
    """These clients are free, and the others stay as in the plan."""
    sites, pairs = np.flatnonzero(case.sites > 0), [(clients[:0], clients[:0])]
    for rows in np.array_split(clients, 1 + len(clients) * len(sites) // 1_000_000):
        order = sites[np.argsort(priced(costs, rows, sites), axis=1)]
        likelihood = case.sites[order]
        row, place = np.nonzero(np.cumsum(likelihood, axis=1) - likelihood < case.depth)
        pairs.append((rows[row], order[row, place]))
    client, site = map(np.concatenate, zip(*pairs, strict=True))
    if not instance.split:  # an open site needs a client, also if it is on nobody's list
        unlisted = np.setdiff1d(sites, site) if len(clients) else sites[:0]
        nearest = priced(costs, clients, unlisted).argmin(axis=0) if len(unlisted) else unlisted
        client, site = np.append(client, clients[nearest]), np.append(site, unlisted)
    return arcs_around(instance, plan, client, site, ~np.isin(np.arange(len(plan)), clients))


def restricted(instance: Instance, case: Case) -> Instance:
    is_open = (case.sites == 1) | instance.required
    instance = with_required(instance, is_open)
    if not len(instance.plants):
        return instance
    return with_plants_settled(instance, case.plants == 1, case.plants == 0)


def solve_case(
    run: Run, case: Case, arcs: Arcs, start: Solution | None, options: Options, budget: Budget,
    found: Callable[..., object] | None = None,
) -> Outcome:  # fmt: skip
    """Its answers go to `found`, or else to the run."""
    job = AssignmentJob(restricted(run.instance, case), arcs, None)
    if start is not None:
        job = job._replace(start=start.assignment, focus=Focus(start.quantities))
    run.details["models"] = run.details.get("models", 0) + 1
    options = options._replace(solver=options.solver._replace(is_native=False))
    return solve_arcs(run, job, options, budget, found or run.offer)

"""The cheapest way for the plants to supply given loads."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from mccp.models.program import Options, Program
from mccp.models.supervisor import Outcome, solve_program
from mccp.problem.arrays import Floats
from mccp.problem.instance import Instance
from mccp.problem.quantities import Inbound, Quantities
from mccp.problem.rules.base import NO_ROWS
from mccp.problem.rules.rows import Variables
from mccp.problem.solution import Solution, assess, loads
from mccp.problem.transformations import with_loads_given
from mccp.runtime.budget import Budget


def supplied(
    instance: Instance, plan: Solution, options: Options, budget: Budget
) -> tuple[Solution, Outcome]:
    """Give a plan its inbound amounts. If the plants cannot supply all, they supply the most."""
    load = loads(instance, plan.assignment, plan.flows)
    inbound, outcome = _by_cheapest_lanes(instance, load), Outcome("optimal")
    if inbound is None:
        inbound, outcome = _by_solver(with_loads_given(instance, load), load, options, budget)
    return assess(instance, plan.assignment, Quantities(None, plan.flows, inbound)), outcome


def _by_cheapest_lanes(instance: Instance, load: Floats) -> Inbound | None:
    """Return None unless that is the optimum."""
    plants, (site, kind) = instance.plants, np.nonzero(load)
    cost = np.where(plants.supply[:, kind] > 0, plants.delivered_cost[:, site], np.inf)
    inbound = Inbound(cost.argmin(axis=0), site, kind, load[site, kind])
    is_free = len(plants) == 1 or not plants.opening_cost[inbound.plant].any()
    fits = np.isfinite(cost.min(axis=0)).all() and (plants.sent(inbound) <= plants.supply).all()
    return inbound if is_free and fits else None


def _by_solver(
    instance: Instance, load: Floats, options: Options, budget: Budget
) -> tuple[Inbound, Outcome]:
    sites = np.flatnonzero(load.any(axis=1))
    lanes = instance.plants.lanes(instance, sites)
    variables = Variables(NO_ROWS, NO_ROWS, sites, NO_ROWS, load, lanes)
    blocks, count = list(instance.plants.rows(instance, variables)), lanes.n_columns
    matrix = sparse.vstack([rows.on_supply for rows in blocks], format="csr")
    program = Program(
        instance.plants.column_costs(lanes), 0.0, np.zeros(count), np.ones(count),
        np.arange(count) < lanes.n_plants, matrix.indptr, matrix.indices, matrix.data,
        np.concatenate([rows.low for rows in blocks]),
        np.concatenate([rows.high for rows in blocks]),
    )  # fmt: skip
    answers, outcome = [np.zeros(count)], Outcome("infeasible")
    if not program.has_false_row():
        outcome = solve_program(program, options, budget, answers.append)
    if outcome.ending == "infeasible":
        # The rows of the loads come first, and count what arrives as negative.
        high = np.where(np.arange(matrix.shape[0]) < len(blocks[0].high), np.inf, program.row_upper)
        low = np.where(program.row_lower > 0, 0, program.row_lower)
        cost = np.append(np.zeros(lanes.n_plants), -lanes.room)
        most = replace(program, cost=cost, row_lower=low, row_upper=high)
        solve_program(most, options, budget, answers.append)
    return lanes.inbound(answers[-1]), outcome

"""Equations 3.1 to 3.8 of the MCCP paper in Pyomo, over the arcs that are kept.

CPMP adds one constraint. CCCP is the same model over candidate centroids.
"""

from collections.abc import Iterable
from functools import partial
from typing import Any

import numpy as np
import pyomo.core as pyo
from pyomo.common.gc_manager import PauseGC
from pyomo.core.expr import LinearExpression, MonomialTermExpression

from mccp.models.variables import SparseVar
from mccp.problem.arcs import Arcs
from mccp.problem.arrays import Floats, Ints, group_by, sum_by
from mccp.problem.instance import Instance
from mccp.problem.loads import needed_load, usable_capacity


def _total(coefficients: Floats, variables: Iterable[Any]) -> Any:
    terms = zip(coefficients.tolist(), variables, strict=True)
    return LinearExpression([MonomialTermExpression(term) for term in terms if term[0]])


def formulate(instance: Instance, arcs: Arcs) -> Any:
    """The model of propagated arcs. A fixed arc is a constant, not a variable."""
    with PauseGC():
        return _formulate(instance, arcs)


def _formulate(instance: Instance, arcs: Arcs) -> Any:
    client, site = arcs.client[~arcs.fixed], arcs.site[~arcs.fixed]
    placed = np.full(instance.n_clients, -1)
    placed[arcs.client[arcs.fixed]] = arcs.site[arcs.fixed]
    taken = sum_by(arcs.site[arcs.fixed], instance.demand[placed >= 0], instance.n_sites)
    has_client = np.bincount(placed + 1, minlength=instance.n_sites + 1)[1:] > 0
    is_open = has_client | instance.required
    from_client, to_site = group_by(client, instance.n_clients), group_by(site, instance.n_sites)
    cost = arcs.distance * instance.weight[arcs.client]
    # Whole demands need no tolerance, and solvers find stronger cuts without it.
    most, least = usable_capacity(instance), needed_load(instance)

    model = pyo.ConcreteModel(name=instance.problem)
    model.placed = placed
    model.clients = pyo.Set(initialize=np.flatnonzero(placed < 0).tolist())
    model.sites = pyo.Set(initialize=np.union1d(arcs.site, np.flatnonzero(is_open)).tolist())
    model.types = pyo.Set(initialize=range(instance.n_types))
    model.arcs = pyo.Set(dimen=2, initialize=list(zip(client.tolist(), site.tolist(), strict=True)))
    model.assign = SparseVar(model.arcs, domain=pyo.Binary)
    model.open = SparseVar(model.sites, domain=pyo.Binary, bounds=lambda _, j: (int(is_open[j]), 1))
    model.settled = pyo.Var(pyo.Any, domain=pyo.Binary, dense=False)
    model.assign.known_value = partial(_known_arc, placed, instance.n_sites)
    model.open.known_value = partial(_known_site, instance.n_sites)
    assign = np.fromiter(model.assign.values(), dtype=object, count=len(client))

    def load(j: int, k: int, enough: float = np.inf) -> Any:
        demand = instance.demand[client[to_site[j]], k]
        return _total(np.minimum(demand, enough), assign[to_site[j]])

    def open_p(model: Any) -> Any:
        return LinearExpression(list(model.open.values())) == instance.p

    def serve_someone(model: Any, j: int) -> Any:
        if has_client[j] or instance.may_stay_empty[j]:
            return pyo.Constraint.Skip
        if instance.problem == "cpmp" and (j, j) in model.arcs:
            return model.assign[j, j] == model.open[j]
        return LinearExpression(list(assign[to_site[j]])) >= model.open[j]

    def serve_once(_: Any, i: int) -> Any:
        return LinearExpression(list(assign[from_client[i]])) == 1

    def within_capacity(model: Any, j: int, k: int) -> Any:
        return load(j, k) <= float(most[j, k] - taken[j, k]) * model.open[j]

    def reach_minimum(model: Any, j: int, k: int) -> Any:
        if least[j, k] <= taken[j, k]:
            return pyo.Constraint.Skip
        # A huge demand counts as the minimum itself, or it would dwarf the row.
        lacking = float(least[j, k] - taken[j, k])
        return load(j, k, enough=lacking) >= lacking * model.open[j]

    def only_if_open(model: Any, i: int, j: int) -> Any:
        return pyo.Constraint.Skip if is_open[j] else model.assign[i, j] <= model.open[j]

    model.total_distance = pyo.Objective(
        expr=_total(cost[~arcs.fixed], assign) + float(cost[arcs.fixed].sum())
    )
    model.open_p = pyo.Constraint(rule=open_p)
    model.serve_someone = pyo.Constraint(model.sites, rule=serve_someone)
    model.serve_once = pyo.Constraint(model.clients, rule=serve_once)
    model.within_capacity = pyo.Constraint(model.sites, model.types, rule=within_capacity)
    model.reach_minimum = pyo.Constraint(model.sites, model.types, rule=reach_minimum)
    model.only_if_open = pyo.Constraint(model.arcs, rule=only_if_open)
    return model


def _known_arc(placed: Ints, n_sites: int, arc: tuple[int, ...]) -> int | None:
    client, site = arc
    return (
        int(placed[client] == site) if 0 <= client < len(placed) and 0 <= site < n_sites else None
    )


def _known_site(n_sites: int, site: tuple[int, ...]) -> int | None:
    return 0 if 0 <= site[0] < n_sites else None


def set_start(model: Any, assignment: Ints) -> None:
    site_of, used = assignment.tolist(), set(assignment.tolist())
    for (i, j), variable in model.assign.items():
        variable.set_value(int(site_of[i] == j), skip_validation=True)
    for j, variable in model.open.items():
        variable.set_value(int(j in used or variable.lb), skip_validation=True)

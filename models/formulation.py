"""Equations 3.1 to 3.8 of the MCCP paper in Pyomo, over the arcs that are kept.

The rows of capacity and of the other rules come from `mccp.problem.rules`.
CPMP adds one constraint. CCCP is the same model over candidate centroids.
"""

from collections.abc import Callable
from itertools import chain
from typing import Any

import numpy as np
import pyomo.core as pyo
from pyomo.common.gc_manager import PauseGC
from pyomo.core.expr import LinearExpression

from mccp.models.declaration import declared, supply_units, supply_variables, total
from mccp.problem.arcs import Arcs, variables_of
from mccp.problem.arrays import Ints, group_by
from mccp.problem.impossibility import p_range
from mccp.problem.instance import Instance
from mccp.problem.parts.goals import COVERAGE, LONGEST, MOST_CENTRES
from mccp.problem.quantities import Flows, Quantities
from mccp.problem.rules.rows import Rows
from mccp.problem.rules.unserved import most_unserved, unserved_shares
from mccp.problem.solution import served_distance


def formulate(instance: Instance, arcs: Arcs, model: Any = None) -> Any:
    """The model of propagated arcs. A fixed arc is a fixed variable, and in none of our rows.

    A `model` that is given may have further arcs, which are then fixed at 0.
    """
    with PauseGC():
        builder = _Builder(declared(instance, arcs) if model is None else model, instance, arcs)
        builder.add_assignment_rows()
        for rule in instance.rules:
            for rows in rule.rows(instance, builder.free):
                builder.add_rows(rows)
        builder.add_linking_rows()
        return builder.model


class _Builder:
    """The problem's own rows. The rules' rows come as sparse matrices."""

    def __init__(self, model: Any, instance: Instance, arcs: Arcs) -> None:
        self.model, self._instance, self.free = model, instance, variables_of(instance, arcs)
        client, site, sites, placed, _, lanes = self.free
        self._has_client = np.bincount(placed[placed >= 0], minlength=instance.n_sites) > 0
        self._from_client = group_by(client, instance.n_clients)
        self._to_site = group_by(site, instance.n_sites)
        model.free_clients = pyo.Set(initialize=np.flatnonzero(placed < 0).tolist())
        pairs = list(zip(client.tolist(), site.tolist(), strict=True))
        model.free_arcs = pyo.Set(dimen=2, initialize=pairs)
        self._assign = np.fromiter(map(model.assign.__getitem__, pairs), object, len(pairs))
        self._open = {j: model.open[j] for j in sites.tolist()}
        every = np.fromiter(supply_variables(model), object)
        self._supply = every[used := lanes.columns_among(model._lanes)]
        for variable in np.delete(every, used):
            _fix(variable, 0)
        self._fix_what_is_settled()
        if instance.may_leave_out:
            self._limit_the_unserved()

    def _fix_what_is_settled(self) -> None:
        model, placed = self.model, self.free.placed.tolist()
        if len(model.arcs) > len(model.free_arcs):
            for (i, j), variable in model.assign.items():
                if (i, j) not in model.free_arcs:
                    _fix(variable, int(placed[i] == j))
        for j, variable in model.open.items():
            if j not in self._open:
                _fix(variable, 0)
            elif self._has_client[j] or self._instance.required[j]:
                variable.setlb(1)
        for i, variable in getattr(model, "unserved", {}).items():
            if placed[i] >= 0:
                _fix(variable, 0)

    def _limit_the_unserved(self) -> None:
        model, most = self.model, self._instance.unserved.most
        free = {i: variable for i, variable in model.unserved.items() if not variable.fixed}
        demand = self._instance.demand[list(free)].sum(axis=1)
        if demand.sum() > most:
            limit = most_unserved(self._instance, demand)
            model.serve_most = pyo.Constraint(expr=total(demand, free.values()) <= limit)

    def add(self, name: str, row: Callable[..., Any], *sets: Any) -> None:
        def rule(_: Any, *index: int) -> Any:
            constraint = row(*index)
            return pyo.Constraint.Skip if constraint is None else constraint

        setattr(self.model, name, pyo.Constraint(*sets, rule=rule))

    def add_rows(self, rows: Rows) -> None:
        opening = np.empty(self._instance.n_sites, object)
        opening[self.free.sites] = np.fromiter(self._open.values(), dtype=object)
        supply = rows.on_supply
        if supply is not None:
            supply = supply.multiply(1 / supply_units(self.free.lanes)).tocsr()
        every = (rows.on_arcs, self._assign), (rows.on_sites, opening), (supply, self._supply)
        parts = [(matrix, columns) for matrix, columns in every if matrix is not None]

        index = np.arange(len(rows.high))[:, None] if rows.keys is None else rows.keys
        number = {tuple(key): k for k, key in enumerate(index.tolist())}

        def row(*key: int) -> Any:
            k, values, variables = number[key], [], []
            for matrix, columns in parts:
                entries = slice(matrix.indptr[k], matrix.indptr[k + 1])
                values += matrix.data[entries].tolist()
                variables += columns[matrix.indices[entries]].tolist()
            body, low, high = total(np.array(values), variables), rows.low[k], rows.high[k]
            if low == high:
                return body == float(high)
            return (
                None if low == -np.inf else float(low),
                body,
                None if high == np.inf else float(high),
            )

        self.add(rows.name, row, list(number))

    def add_assignment_rows(self) -> None:
        model, instance, assign = self.model, self._instance, self._assign

        def serve_someone(j: int) -> Any:
            if self._has_client[j] or instance.sites.may_stay_empty[j] or instance.split:
                return None
            if instance.medians_serve_themselves and (j, j) in model.free_arcs:
                return model.assign[j, j] == model.open[j]
            return LinearExpression(list(assign[self._to_site[j]])) >= model.open[j]

        def serve_once(i: int) -> Any:
            left_out = [model.unserved[i]] if instance.may_leave_out and i in model.unserved else []
            return LinearExpression([*assign[self._from_client[i]], *left_out]) == 1

        count, (fewest, most) = LinearExpression(list(self._open.values())), p_range(instance)
        model.open_p = pyo.Constraint(expr=count == most if fewest == most else count >= fewest)
        self.add("serve_someone", serve_someone, list(self._open))
        self.add("serve_once", serve_once, model.free_clients)

    def add_linking_rows(self) -> None:
        """Add assign <= open. This comes last, since a site that a rule has opened needs none."""
        opening = {j: variable for j, variable in self._open.items() if not variable.lb}
        assign = self.model.assign

        def only_if_open(i: int, j: int) -> Any:
            return assign[i, j] <= opening[j] if j in opening else None

        self.add("only_if_open", only_if_open, self.model.free_arcs)


def set_aim(model: Any, instance: Instance, arcs: Arcs, aim: str, start: Ints | None) -> None:
    """Minimise a goal's value in place of the cost. The most centres count the closed sites."""
    model.cost.deactivate()
    count = LinearExpression(list(model.open.values()))
    if aim == COVERAGE:
        value = total(instance.demand[list(model.unserved)].sum(axis=1), model.unserved.values())
    elif aim == LONGEST:
        distance = instance.distances.between(arcs.client, arcs.site)
        value = model.longest = pyo.Var(
            bounds=(float(distance[arcs.fixed].max(initial=0)), float(distance.max()))
        )
        if start is not None:
            value.set_value(float(served_distance(instance, start).max()), skip_validation=True)
        assign = np.fromiter(map(model.assign.__getitem__, model.free_arcs), object)
        distance = distance[~arcs.fixed]
        own = group_by(arcs.client[~arcs.fixed], instance.n_clients)
        model.no_longer = pyo.Constraint(
            model.free_clients, rule=lambda _, i: total(distance[own[i]], assign[own[i]]) <= value
        )
    else:
        value = instance.n_sites - count if aim == MOST_CENTRES else count
    model.aim = pyo.Objective(expr=value)


def _fix(variable: Any, value: int) -> None:
    variable.bounds = value, value
    variable.fix(value)


def set_start(model: Any, assignment: Ints, quantities: Quantities | None = None) -> None:
    _, flows, inbound = quantities or Quantities()
    rows = (flows or Flows.whole(assignment)).rows()
    share, used = {(i, j): value for i, j, value in rows}, {j for _, j, _ in rows}
    left_out = unserved_shares(assignment, flows).tolist()
    supply = (model._lanes.values(inbound) * supply_units(model._lanes)).tolist()
    pairs = chain(
        ((variable, share.get(arc, 0)) for arc, variable in model.assign.items()),
        ((variable, int(j in used or variable.lb)) for j, variable in model.open.items()),
        ((variable, left_out[i]) for i, variable in getattr(model, "unserved", {}).items()),
        zip(supply_variables(model), supply, strict=True),
    )
    for variable, value in pairs:
        if not variable.fixed:
            variable.set_value(int(value) if value in (0, 1) else value, skip_validation=True)

"""Equations 3.1 to 3.8 of the MCCP paper in Pyomo, over the arcs that are kept.

The rows of capacity and of the other rules come from `mccp.problem.rules`.
CPMP adds one constraint. CCCP is the same model over candidate centroids.
"""

from collections.abc import Callable, Iterable
from functools import partial
from typing import Any

import numpy as np
import pyomo.core as pyo
from pyomo.common.gc_manager import PauseGC
from pyomo.core.expr import LinearExpression, MonomialTermExpression

from mccp.models.variables import SparseVar
from mccp.problem.arcs import Arcs, arc_costs, variables_of
from mccp.problem.arrays import Flags, Floats, Ints, group_by
from mccp.problem.impossibility import p_range
from mccp.problem.instance import Instance
from mccp.problem.parts.goals import COVERAGE, LONGEST, MOST_CENTRES
from mccp.problem.rules.rows import Rows
from mccp.problem.rules.unserved import UNSERVED, left_out_costs
from mccp.problem.solution import served_distance


def _total(coefficients: Floats, variables: Iterable[Any]) -> Any:
    terms = zip(coefficients.tolist(), variables, strict=True)
    return LinearExpression([MonomialTermExpression(term) for term in terms if term[0]])


def formulate(instance: Instance, arcs: Arcs) -> Any:
    """The model of propagated arcs. A fixed arc is a fixed variable, and in none of our rows."""
    with PauseGC():
        builder = _Builder(instance, arcs)
        builder.add_assignment_rows()
        for rule in instance.rules:
            for rows in rule.rows(instance, builder.free):
                builder.add_rows(rows)
        builder.add_linking_rows()
        return builder.model


class _Builder:
    """The variables and the problem's own rows. The rules' rows come as sparse matrices."""

    def __init__(self, instance: Instance, arcs: Arcs) -> None:
        self._instance, n, m = instance, instance.n_clients, instance.n_sites
        self.free = variables_of(instance, arcs)
        client, site, sites, placed, _ = self.free
        self._has_client = np.bincount(placed[placed >= 0], minlength=m) > 0
        is_open = self._has_client | instance.required
        self._from_client, self._to_site = group_by(client, n), group_by(site, m)

        self.model = model = pyo.ConcreteModel(name=instance.problem)
        model.placed = placed
        model.clients = pyo.Set(initialize=range(n))
        model.free_clients = pyo.Set(initialize=np.flatnonzero(placed < 0).tolist())
        model.sites = pyo.Set(initialize=sites.tolist())
        model.types = pyo.Set(initialize=range(instance.n_types))
        pairs = list(zip(client.tolist(), site.tolist(), strict=True))
        model.free_arcs = pyo.Set(dimen=2, initialize=pairs)
        # A user's rows go over all arcs, so that they count the fixed clients too.
        every_arc = zip(arcs.client.tolist(), arcs.site.tolist(), strict=True)
        model.arcs = pyo.Set(dimen=2, initialize=list(every_arc))
        model.assign = SparseVar(model.arcs, domain=pyo.Binary)
        variables = np.fromiter(model.assign.values(), dtype=object, count=len(arcs.client))
        for variable in variables[arcs.fixed]:
            variable.bounds = 1, 1
            variable.fix(1)
        model.open = SparseVar(
            model.sites, domain=pyo.Binary, bounds=lambda _, j: (int(is_open[j]), 1)
        )
        model.settled = pyo.Var(pyo.Any, domain=pyo.Binary, dense=False)
        model.assign.known_value = partial(_known_arc, placed, m)
        model.open.known_value = partial(_known_zero, m)
        self._assign = variables[~arcs.fixed]
        cost = arc_costs(instance, arcs)
        total = _total(cost[~arcs.fixed], self._assign) + float(cost[arcs.fixed].sum())
        if instance.opening_cost.any():
            total += _total(instance.opening_cost[sites], model.open.values())
        if instance.may_leave_out:
            total += self._add_unserved(placed < 0)
        model.total_distance = pyo.Objective(expr=total)

    def _add_unserved(self, free: Flags) -> Any:
        """A variable for each client that may be left out. Return their cost."""
        model, instance, cost = self.model, self._instance, left_out_costs(self._instance)
        clients = np.flatnonzero(free & np.isfinite(cost))
        model.unserved = SparseVar(clients.tolist(), domain=pyo.Binary)
        model.unserved.known_value = partial(_known_zero, instance.n_clients)
        demand = instance.demand[clients].sum(axis=1)
        if demand.sum() > instance.unserved.most:
            most = instance.unserved.most
            most = np.floor(most) if (demand == np.floor(demand)).all() else most
            model.serve_most = pyo.Constraint(
                expr=_total(demand, model.unserved.values()) <= float(most)
            )
        return _total(cost[clients], model.unserved.values())

    def add(self, name: str, row: Callable[..., Any], *sets: Any) -> None:
        def rule(_: Any, *index: int) -> Any:
            constraint = row(*index)
            return pyo.Constraint.Skip if constraint is None else constraint

        self.model.add_component(name, pyo.Constraint(*sets, rule=rule))

    def add_rows(self, rows: Rows) -> None:
        opening = np.empty(self._instance.n_sites, object)
        opening[self.free.sites] = np.fromiter(self.model.open.values(), dtype=object)
        both = (rows.on_arcs, self._assign), (rows.on_sites, opening)
        parts = [(matrix, columns) for matrix, columns in both if matrix is not None]

        index = np.arange(len(rows.high))[:, None] if rows.keys is None else rows.keys
        number = {tuple(key): k for k, key in enumerate(index.tolist())}

        def row(*key: int) -> Any:
            k, values, variables = number[key], [], []
            for matrix, columns in parts:
                entries = slice(matrix.indptr[k], matrix.indptr[k + 1])
                values += matrix.data[entries].tolist()
                variables += columns[matrix.indices[entries]].tolist()
            total, low, high = _total(np.array(values), variables), rows.low[k], rows.high[k]
            if low == high:
                return total == float(high)
            return (
                None if low == -np.inf else float(low),
                total,
                None if high == np.inf else float(high),
            )

        self.add(rows.name, row, list(number))

    def add_assignment_rows(self) -> None:
        model, instance, assign = self.model, self._instance, self._assign

        def serve_someone(j: int) -> Any:
            if self._has_client[j] or instance.sites.may_stay_empty[j]:
                return None
            if instance.centres.are_medians and (j, j) in model.free_arcs:
                return model.assign[j, j] == model.open[j]
            return LinearExpression(list(assign[self._to_site[j]])) >= model.open[j]

        def serve_once(i: int) -> Any:
            left_out = [model.unserved[i]] if instance.may_leave_out and i in model.unserved else []
            return LinearExpression([*assign[self._from_client[i]], *left_out]) == 1

        count, (fewest, most) = LinearExpression(list(model.open.values())), p_range(instance)
        model.open_p = pyo.Constraint(expr=count == most if fewest == most else count >= fewest)
        self.add("serve_someone", serve_someone, model.sites)
        self.add("serve_once", serve_once, model.free_clients)

    def add_linking_rows(self) -> None:
        """Add assign <= open. This comes last, since a site that a rule has opened needs none."""
        opening = {j: variable for j, variable in self.model.open.items() if not variable.lb}
        assign = self.model.assign

        def only_if_open(i: int, j: int) -> Any:
            return assign[i, j] <= opening[j] if j in opening else None

        self.add("only_if_open", only_if_open, self.model.free_arcs)


def set_aim(model: Any, instance: Instance, arcs: Arcs, aim: str, start: Ints | None) -> None:
    """Minimise a goal's value in place of the cost. The most centres count the closed sites."""
    model.del_component(model.total_distance)
    count = LinearExpression(list(model.open.values()))
    if aim == COVERAGE:
        value = _total(instance.demand[list(model.unserved)].sum(axis=1), model.unserved.values())
    elif aim == LONGEST:
        distance = instance.distances.between(arcs.client, arcs.site)
        value = model.longest = pyo.Var(
            bounds=(float(distance[arcs.fixed].max(initial=0)), float(distance.max()))
        )
        if start is not None:
            value.set_value(float(served_distance(instance, start).max()), skip_validation=True)
        assign = np.fromiter(model.assign.values(), dtype=object)[~arcs.fixed]
        distance = distance[~arcs.fixed]
        own = group_by(arcs.client[~arcs.fixed], instance.n_clients)
        model.no_longer = pyo.Constraint(
            model.free_clients, rule=lambda _, i: _total(distance[own[i]], assign[own[i]]) <= value
        )
    else:
        value = instance.n_sites - count if aim == MOST_CENTRES else count
    model.aim = pyo.Objective(expr=value)


def _known_arc(placed: Ints, n_sites: int, arc: tuple[int, ...]) -> int | None:
    client, site = arc
    return (
        int(placed[client] == site) if 0 <= client < len(placed) and 0 <= site < n_sites else None
    )


def _known_zero(count: int, index: tuple[int, ...]) -> int | None:
    return 0 if 0 <= index[0] < count else None


def set_start(model: Any, assignment: Ints) -> None:
    site_of, used = assignment.tolist(), set(assignment.tolist())
    for (i, j), variable in model.assign.items():
        if not variable.fixed:
            variable.set_value(int(site_of[i] == j), skip_validation=True)
    for j, variable in model.open.items():
        variable.set_value(int(j in used or variable.lb), skip_validation=True)
    for i, variable in getattr(model, "unserved", {}).items():
        variable.set_value(int(site_of[i] == UNSERVED), skip_validation=True)

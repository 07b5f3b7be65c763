"""The sets, variables and objective of the Pyomo model: all that a variant sees."""

from collections.abc import Iterable
from functools import partial
from typing import Any

import numpy as np
import pyomo.core as pyo
from pyomo.core.expr import LinearExpression, MonomialTermExpression

from mccp.models.variables import SparseVar
from mccp.problem.arcs import Arcs, arc_costs, variables_of
from mccp.problem.arrays import Floats, Ints, group_by
from mccp.problem.errors import InputError
from mccp.problem.instance import Instance
from mccp.problem.rules.rows import Lanes
from mccp.problem.rules.unserved import left_out_costs

_MADE_ON_DEMAND = "clients_of", "sites_of", "loads"  # each is as large as the arcs


def total(coefficients: Floats, variables: Iterable[Any]) -> Any:
    terms = zip(coefficients.tolist(), variables, strict=True)
    return LinearExpression([MonomialTermExpression(term) for term in terms if term[0]])


class Model(pyo.ConcreteModel):
    """While `_guards_names` is set, a component cannot replace another, as Pyomo would let it."""

    _guards_names = False

    def __getattr__(self, name: str) -> Any:
        if name not in _MADE_ON_DEMAND or "_demand" not in self.__dict__:
            return super().__getattr__(name)
        self.add_component(name, self._loads() if name == "loads" else self._ends(name))
        return self.component(name)

    def __setattr__(self, name: str, value: Any) -> None:
        if self._guards_names and (known := self.component(name)) is not value:
            is_component = isinstance(value, pyo.Component)
            is_ours = name in _MADE_ON_DEMAND or name in ("assign", "open", "placed")
            if is_ours or (is_component and (known is not None or hasattr(self, name))):
                remedy = "add to model.cost.expr" if name == "cost" else "choose another"
                raise InputError(f"the name '{name}' is taken; {remedy}.")
        super().__setattr__(name, value)

    def write(self, *values: Any, io_options: Any = None, **named: Any) -> Any:
        """As Pyomo's, but rows and columns keep their names unless that is turned off."""
        options = {"symbolic_solver_labels": True, **(io_options or {})}
        return super().write(*values, io_options=options, **named)

    def _ends(self, name: str) -> Any:
        """For each site its clients, or for each client its sites."""
        index, place = (self.sites, 1) if name == "clients_of" else (self.clients, 0)
        ends: dict[int, list[int]] = {key: [] for key in index}
        for arc in self.arcs:
            ends[arc[place]].append(arc[1 - place])
        return pyo.Set(index, dimen=1, initialize=ends)

    def _loads(self) -> Any:
        client, site = np.array(list(self.arcs), np.int64).reshape(-1, 2).T
        assign = np.fromiter(self.assign.values(), dtype=object)
        to_site = group_by(site, max(self.sites, default=0) + 1)

        def load(_: Any, j: int, k: int) -> Any:
            return total(self._demand[client[to_site[j]], k], assign[to_site[j]])

        return pyo.Expression(self.sites, self.types, rule=load)


def listed_costs(instance: Instance, arcs: Arcs) -> Floats:
    """A variant also sees the arcs that a pin forbids. They stay at 0, and so need no cost."""
    return np.nan_to_num(arc_costs(instance, arcs), posinf=0)


def declared(instance: Instance, arcs: Arcs) -> Any:
    """Return a model with no rows, and a variable for each of these arcs."""
    _, _, sites, placed, _, lanes = variables_of(instance, arcs)
    model = Model(name=instance.problem)
    model.placed, model._demand = placed, instance.demand
    model.clients = pyo.Set(initialize=range(instance.n_clients))
    model.sites = pyo.Set(initialize=sites.tolist())
    model.types = pyo.Set(initialize=range(instance.n_types))
    pairs = zip(arcs.client.tolist(), arcs.site.tolist(), strict=True)
    model.arcs = pyo.Set(dimen=2, initialize=list(pairs))
    share = pyo.UnitInterval if instance.split else pyo.Binary
    model.assign = SparseVar(model.arcs, domain=share)
    model.open = SparseVar(model.sites, domain=pyo.Binary)
    model.settled = pyo.Var(pyo.Any, domain=pyo.Binary, dense=False)
    model.assign.known_value = partial(_known_arc, placed, instance.n_sites)
    model.open.known_value = partial(_known_zero, instance.n_sites)
    costs = listed_costs(instance, arcs)
    cost = total(costs * ~arcs.fixed, model.assign.values()) + float(costs[arcs.fixed].sum())
    if instance.opening_cost.any():
        cost += total(instance.opening_cost[sites], model.open.values())
    if instance.may_leave_out:
        price = left_out_costs(instance)
        optional = np.flatnonzero((placed < 0) & np.isfinite(price))
        model.unserved = SparseVar(optional.tolist(), domain=share)
        model.unserved.known_value = partial(_known_zero, instance.n_clients)
        cost += total(price[optional], model.unserved.values())
    model._lanes, model._is_network = lanes, instance.is_network
    if len(instance.plants):
        cost += _declare_plants(model, instance, lanes)
    model.cost = pyo.Objective(expr=cost)
    return model


def _declare_plants(model: Any, instance: Instance, lanes: Lanes) -> Any:
    """Return their cost."""
    plants, ends = instance.plants, np.column_stack([lanes.plant, lanes.site, lanes.type])
    room = dict(zip(map(tuple, ends.tolist()), lanes.room.tolist(), strict=True))
    model.plants = pyo.Set(initialize=range(len(plants)))
    model.lanes = pyo.Set(dimen=3, initialize=list(room))
    model.plant_open = pyo.Var(model.plants, domain=pyo.Binary)
    model.inbound = SparseVar(model.lanes, bounds=lambda _, *lane: (0, room[lane]))
    model.inbound.known_value = partial(_known_zero, len(plants))
    return total(plants.column_costs(lanes) / supply_units(lanes), supply_variables(model))


def supply_variables(model: Any) -> list[Any]:
    """Return those of the plants and then those of the lanes, in the order of `model._lanes`."""
    return [*model.plant_open.values(), *model.inbound.values()] if model._lanes.n_plants else []


def supply_units(lanes: Lanes) -> Floats:
    """Pyomo's lanes hold amounts, where the arrays' hold shares of their room."""
    return np.append(np.ones(lanes.n_plants), lanes.room)


def _known_arc(placed: Ints, n_sites: int, arc: tuple[int, ...]) -> int | None:
    client, site = arc
    if 0 <= client < len(placed) and 0 <= site < n_sites:
        return int(placed[client] == site)
    return None


def _known_zero(count: int, index: tuple[int, ...]) -> int | None:
    return 0 if 0 <= index[0] < count else None

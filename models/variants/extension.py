"""What a variant adds to the plain model, as arrays.

The columns are the arcs, every site, every client as unserved, the plants, their lanes, and then
the variant's own.
"""

import gc
import math
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from pyomo.common.gc_manager import PauseGC
from pyomo.core.base.component_namer import index_repr
from scipy import sparse

from mccp.models.declaration import listed_costs, supply_units, supply_variables
from mccp.models.translation import Translation
from mccp.models.variants.applying import Applied, blaming, own_variables, with_variant
from mccp.problem.arcs import Arcs
from mccp.problem.arrays import Array, Flags, Floats, Ints
from mccp.problem.errors import InputError
from mccp.problem.instance import Instance
from mccp.problem.quantities import Flows, Quantities
from mccp.problem.rules.unserved import left_out_costs, unserved_shares
from mccp.problem.rules.variant import row_tolerance
from mccp.problem.solution import open_sites

_ZERO = 1e-11  # a solver's value below this is noise
_ROUNDING = 1e-14
_COLLECTED_ARCS = 50_000  # a smaller model takes too little memory to be worth the time


class Name(NamedTuple):
    """Spelt only on demand, as few of a model's names are ever shown."""

    component: str
    place: Any

    def __str__(self) -> str:
        return self.component + ("" if self.place is None else index_repr(self.place))


class Extension:
    """`cost` and `offset` are the variant's objective less the plain one."""

    def __init__(self, instance: Instance, applied: Applied) -> None:
        model, arcs = applied
        self.instance, self.arcs = instance, arcs
        self._keys = arcs.client.astype(np.int64) * instance.n_sites + arcs.site
        self.first_site = len(arcs)
        self.first_unserved = self.first_site + instance.n_sites
        self.first_supply, self.lanes = self.first_unserved + instance.n_clients, model._lanes
        self.first_own = self.first_supply + self.lanes.n_columns
        with PauseGC(), blaming(instance):
            self._translate(model, self._take_variables(model))
            self._ensure_finite()
        left_out = np.nan_to_num(left_out_costs(instance), posinf=0)
        opening = np.where(
            np.isin(np.arange(instance.n_sites), model.sites), instance.opening_cost, 0
        )
        supply = instance.plants.column_costs(self.lanes)
        plain = np.concatenate([listed_costs(instance, arcs), opening, left_out, supply])
        self.cost = self.whole_cost - np.pad(plain, (0, len(self._names)))
        by_supply = self.cost[self.first_supply : self.first_own]
        by_supply[np.abs(by_supply) <= _ROUNDING * supply] = 0  # left by the change of unit

    @staticmethod
    def over(instance: Instance, arcs: Arcs) -> "Extension":
        extension = Extension(instance, with_variant(instance, arcs))
        if len(arcs) > _COLLECTED_ARCS:
            gc.collect()  # Pyomo's objects form cycles
        return extension

    def _take_variables(self, model: Any) -> dict[int, int]:
        """Record the variant's own, and return every variable's column by its `id`."""
        column = {id(variable): k for k, variable in enumerate(model.assign.values())}
        column |= {id(variable): self.first_site + j for j, variable in model.open.items()}
        unserved = getattr(model, "unserved", {})
        column |= {id(variable): self.first_unserved + i for i, variable in unserved.items()}
        column |= {id(each): k for k, each in enumerate(supply_variables(model), self.first_supply)}
        self._names: list[Name] = []
        self._columns: dict[str, int] = {}
        own, pairs = list[Any](), []
        for component in own_variables(model):
            name, index_set = component.name, component.index_set()
            is_by_arc = component.is_indexed() and next(index_set.subsets(False)) is model.arcs
            for index, variable in component.items():
                if not variable.fixed:
                    column[id(variable)] = self.first_own + len(own)
                    own.append(variable)
                    self._names.append(Name(name, index))
                    pairs.append(index[:2] if is_by_arc else (-1, -1))
        self._take_domains(own)
        # For each of its variables: the arc by which it is indexed, or -1.
        self.own_client, self.own_site = np.array(pairs, np.int64).reshape(-1, 2).T
        return column

    def _take_domains(self, own: list[Any]) -> None:
        is_whole = [variable.is_integer() for variable in own]
        for variable, whole in zip(own, is_whole, strict=True):
            if not (whole or variable.is_continuous()):
                raise InputError(f"{variable.name} must be continuous, whole or binary.")
        lower, upper = np.array([variable.bounds for variable in own], float).reshape(-1, 2).T
        lower, upper = (
            np.where(np.isnan(lower), -np.inf, lower),
            np.where(np.isnan(upper), np.inf, upper),
        )
        self.lower = np.append(np.zeros(self.first_own), np.where(is_whole, np.ceil(lower), lower))
        self.upper = np.append(np.ones(self.first_own), np.where(is_whole, np.floor(upper), upper))
        self.integer = np.append(np.ones(self.first_own, bool), np.array(is_whole, bool))
        self.integer[: self.first_site] = not self.instance.split
        self.integer[self.first_unserved : self.first_supply] = not self.instance.split
        self.integer[self.first_supply + self.lanes.n_plants : self.first_own] = False
        for k in np.flatnonzero(self.lower > self.upper)[:1]:
            raise InputError(f"{self.column_name(k)} has no value within its bounds.")

    def _translate(self, model: Any, column_of: dict[int, int]) -> None:
        translation, count = Translation(model, with_start=False, edited=True), len(self.lower)
        self.whole_cost, self.offset = np.zeros(count), 0.0
        if (program := translation.program) is None:
            self.matrix = sparse.csc_array((1, count))
            self.row_lower, self.row_upper = np.ones(1), np.ones(1)
            self._rows = [Name(f"a constant row ({translation.falsehood})", None)]
            return
        for variable in translation.variables:
            if id(variable) not in column_of:
                raise InputError(f"{variable.name} is in a row, but is no variable of the model.")
        column = np.array([column_of[id(each)] for each in translation.variables], np.int32)
        unit = np.ones(count)
        unit[self.first_supply : self.first_own] = supply_units(self.lanes)
        unit = unit[column]
        self.whole_cost[column], self.offset = program.cost * unit, program.offset
        entries = program.value * unit[program.column], column[program.column], program.row_start
        self.matrix = sparse.csr_array(entries, (len(program.row_lower), count)).tocsc()
        self.matrix.eliminate_zeros()
        self.row_lower, self.row_upper = program.row_lower, program.row_upper
        names = {
            id(c): c.name for c in model.component_objects() if c.ctype.__name__ == "Constraint"
        }
        self._rows = [
            Name(names[id(row.parent_component())], row.index()) for row in translation.rows
        ]

    def _ensure_finite(self) -> None:
        broken = np.isnan(self.row_lower) | np.isnan(self.row_upper)
        broken[self.matrix.indices[~np.isfinite(self.matrix.data)]] = True
        for row in np.flatnonzero(broken)[:1]:
            raise InputError(f"{self.row_name(row)} has a number that is infinite or NaN.")
        if not (np.isfinite(self.whole_cost).all() and math.isfinite(self.offset)):
            raise InputError("cost has a number that is infinite or NaN.")

    def row_name(self, row: int) -> str:
        return str(self._rows[row])

    def column_name(self, column: int) -> str:
        name = str(self._names[column - self.first_own])
        self._columns[name] = int(column)
        return name

    def has_variable(self, name: str) -> bool:
        return self._column_of(name) is not None

    def _column_of(self, name: str) -> int | None:
        """Names that we have given out are known. Only a stranger makes us spell them all."""
        if name not in self._columns and len(self._columns) < len(self._names):
            self._columns = {str(each): self.first_own + k for k, each in enumerate(self._names)}
        return self._columns.get(name)

    @cached_property
    def row_scale(self) -> Floats:
        """Each row's largest coefficient, which is the unit of its violation."""
        largest = np.zeros(len(self.row_lower))
        np.maximum.at(largest, self.matrix.indices, np.abs(self.matrix.data))
        return np.where(largest > 0, largest, 1.0)

    @cached_property
    def row_is_continuous(self) -> Flags:
        rows = self.matrix[:, np.flatnonzero(~self.integer)].indices
        return np.bincount(rows, minlength=len(self.row_lower)) > 0

    def arc_columns(self, client: Array, site: Array) -> Ints:
        """Return each pair's column, or -1 if the model lacks it."""
        keys = client.astype(np.int64) * self.instance.n_sites + site
        place = np.searchsorted(self._keys, keys)
        return np.where(np.append(self._keys, -1)[place] == keys, place, -1)

    def point(self, plan: Ints | None, quantities: Quantities) -> Floats:
        """Return a value for each column. One that is not named is as near to 0 as it can be."""
        point, (values, flows, inbound) = np.zeros(len(self.lower)), quantities
        if plan is not None:
            client, site, share = (flows or Flows.whole(plan)).used()
            columns = self.arc_columns(client, site)
            point[columns[columns >= 0]] = share[columns >= 0]
            point[self.first_site + open_sites(self.instance, plan, flows)] = 1
            point[self.first_unserved : self.first_supply] = unserved_shares(plan, flows)
            point[self.first_supply : self.first_own] = self.lanes.values(inbound)
        for name, value in (values or {}).items():
            if (column := self._column_of(name)) is not None:
                point[column] = value
        return np.clip(np.where(self.integer, point.round(), point), self.lower, self.upper)

    def values_at(self, point: Floats) -> dict[str, float]:
        own = self.first_own + np.flatnonzero(np.abs(point[self.first_own :]) > _ZERO)
        return {self.column_name(k): float(point[k]) for k in own.tolist()}

    def excess(self, point: Floats) -> Floats:
        """Return by how much each row is broken; 0 within its tolerance."""
        used = np.flatnonzero(point)
        entries, values = self.matrix[:, used], point[used]
        activity, terms = entries @ values, abs(entries) @ np.abs(values)
        excess = np.maximum(self.row_lower - activity, activity - self.row_upper)
        tolerance = row_tolerance(terms, self.row_scale, self.row_is_continuous)
        return np.where(excess > tolerance, excess, 0.0)

    def columns_in(self, rows: Flags) -> Flags:
        entries = np.append(0, np.cumsum(rows[self.matrix.indices]))
        return np.diff(entries[self.matrix.indptr]) > 0

    def least(self, cost: Floats) -> float:
        """Bound `offset + cost @ point` from below, given only that a client has one place."""
        by_client = cost[self.first_unserved : self.first_supply].clip(max=0)
        np.minimum.at(by_client, self.arcs.client, cost[: self.first_site])
        by_site = cost[self.first_site : self.first_unserved].clip(max=0)
        own = self.first_own + np.flatnonzero(cost[self.first_own :])
        by_own = cost[own] * np.where(cost[own] > 0, self.lower[own], self.upper[own])
        by_supply = cost[self.first_supply : self.first_own].clip(max=0)
        return float(
            self.offset + sum(each.sum() for each in (by_client, by_site, by_supply, by_own))
        )

    def never_lowers_cost(self) -> bool:
        """Judge also for the arcs that the model lacks: a cost on any arc leaves those in doubt."""
        by_arc = self.cost[self.first_own :][self.own_client >= 0]
        if self.cost[: self.first_site].any() or by_arc.any():
            return False
        return self.least(self.cost) >= 0

"""From a Pyomo model to arrays, and from the solver's values back to an assignment."""

from functools import cached_property
from itertools import filterfalse
from typing import Any

import numpy as np
from pyomo.common.errors import InfeasibleConstraintException
from pyomo.core import Objective, Suffix, Var
from pyomo.repn.plugins import standard_form

from mccp.models.columns import ArcColumns, NetworkColumns
from mccp.models.declaration import supply_units, supply_variables
from mccp.models.program import Program
from mccp.problem.arrays import Floats
from mccp.problem.errors import InputError
from mccp.problem.wording import listed

_FORMATS = getattr(standard_form, "StandardFormFormat", None)  # older Pyomo has a switch instead
_MIXED_FORM = {"format": _FORMATS.MIXED_STANDARD_FORM} if _FORMATS else {"mixed_form": True}


def _only_objective(model: Any) -> Any:
    objectives = list(model.component_data_objects(Objective, active=True))
    names = [objective.name for objective in objectives]
    if not names:
        raise InputError("the model has no active objective; add or activate one.")
    if len(names) > 1:
        raise InputError(
            f"the model has {len(names)} active objectives ({listed(names)}); keep one, as with "
            "model.cost.deactivate()."
        )
    return objectives[0]


def _is_within_bounds(variable: Any) -> bool:
    if variable.value is None:
        raise InputError(f"the variable {variable.name} is fixed, but has no value.")
    low, high = variable.bounds
    return (low is None or variable.value >= low) and (high is None or variable.value <= high)


class Translation:
    """`program` is None if some constraint without variables is already false.

    In a model that a user has `edited`, so is a variable that is fixed outside its bounds.
    `falsehood` then says which.
    """

    def __init__(self, model: Any, with_start: bool, edited: bool = False) -> None:
        self._model, self.falsehood = model, "a row without variables is false"
        self.program: Program | None = None
        self.sign = 1.0 if _only_objective(model).is_minimizing() else -1.0  # programs minimise
        fixed = (v for v in model.component_data_objects(Var) if v.fixed) if edited else ()
        for variable in filterfalse(_is_within_bounds, fixed):
            self.falsehood = f"{variable.name} is fixed outside its bounds"
            return
        try:
            form = standard_form.LinearStandardFormCompiler().write(model, **_MIXED_FORM)
        except InfeasibleConstraintException as error:
            self.falsehood = str(error)
            return
        except NameError as error:
            if error.name != "InfeasibleError":  # as older Pyomo misnames that exception
                raise
            return
        except ValueError as error:
            raise InputError(f"the model must be linear: {error}") from None
        self.variables, self.rows = form.columns, [row.constraint for row in form.rows]
        rows, rhs = form.A.tocsr(), np.array(form.rhs, dtype=float)
        sense = np.array([row.bound_type for row in form.rows])
        lower, upper = np.array([v.bounds for v in form.columns], dtype=float).reshape(-1, 2).T
        self.program = Program(
            cost=form.c.toarray()[0].astype(float),
            offset=float(form.c_offset[0]),
            lower=np.where(np.isnan(lower), -np.inf, lower),
            upper=np.where(np.isnan(upper), np.inf, upper),
            integer=np.array([v.is_integer() for v in form.columns], dtype=bool),
            row_start=rows.indptr,
            column=rows.indices,
            value=rows.data.astype(float),
            row_lower=np.where(sense <= 0, rhs, -np.inf),
            row_upper=np.where(sense >= 0, rhs, np.inf),
            start=np.array([v.value or 0 for v in form.columns], float) if with_start else None,
        )

    @cached_property
    def arcs(self) -> ArcColumns:
        model, column_of = self._model, {id(each): k for k, each in enumerate(self.variables)}
        placed, entries = model.placed.copy(), []
        for (i, j), variable in model.assign.items():
            if id(variable) in column_of:
                entries.append((column_of[id(variable)], i, j))
            elif variable.fixed and variable.value:
                placed[i] = j
        column, client, site = np.array(entries, np.int64).reshape(-1, 3).T
        network = self._network_columns(column_of) if model._is_network else None
        return ArcColumns(column, client, site, placed, network)

    def _network_columns(self, column_of: dict[int, int]) -> NetworkColumns:
        model, count = self._model, len(self._model.open)
        variables = [*model.open.values(), *supply_variables(model)]
        constants = np.array([each.value if each.fixed else 0 for each in variables], float)
        past_end = enumerate(variables, len(self.variables))
        column = np.array([column_of.get(id(each), k) for k, each in past_end])
        return NetworkColumns(
            np.array(list(model.open)), column[:count], model._lanes, column[count:],
            supply_units(model._lanes), constants,
        )  # fmt: skip

    def store_duals(self, model: Any, duals: Floats) -> None:
        """In the suffix `dual`, as Pyomo's solvers do. A range has two rows, which add up."""
        if model.component("dual") is None:
            model.dual = Suffix(direction=Suffix.IMPORT)
        model.dual.clear()
        for constraint, dual in zip(self.rows, (self.sign * duals).tolist(), strict=True):
            model.dual[constraint] = model.dual.get(constraint, 0.0) + dual

"""Put a stored solution into a variant's Pyomo model, and see what it breaks and costs.

Pyomo evaluates the rows as the user wrote them, so nothing is shared with the solver's arrays.
"""

from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import islice
from typing import Any

import pyomo.core as pyo
from pyomo.repn import generate_standard_repn

from mccp.problem.arrays import Ints
from mccp.problem.instance import Instance
from mccp.problem.quantities import Flows, Inbound, Quantities
from mccp.problem.rules.base import MOST_REPORTED
from mccp.problem.rules.unserved import unserved_shares
from mccp.problem.rules.variant import SOLVER_TOLERANCE, row_tolerance
from mccp.problem.solution import open_sites


def put_in(
    model: Any, own: Iterable[Any], instance: Instance, plan: Ints, quantities: Quantities
) -> list[str]:
    """Set every variable, and return the faults. `own` are the variant's components."""
    values, flows, inbound = quantities
    centres, left_out = (
        set(open_sites(instance, plan, flows).tolist()),
        unserved_shares(plan, flows),
    )
    share = Counter[tuple[int, int]]()
    for i, j, value in (flows or Flows.whole(plan)).rows():
        share[i, j] += value
    for arc, variable in model.assign.items():
        variable.set_value(share[arc], skip_validation=True)
    for j, variable in model.open.items():
        variable.set_value(int(j in centres), skip_validation=True)
    for i, variable in getattr(model, "unserved", {}).items():
        variable.set_value(float(left_out[i]), skip_validation=True)
    if inbound is not None:
        _put_inbound(model, inbound)
    waiting, faults = dict(values or {}), list[str]()
    for variable in (each for component in own for each in component.values()):
        if not variable.fixed:
            variable.set_value(waiting.pop(variable.name, 0.0), skip_validation=True)
        faults += _faults_of(variable)
    for variable in model.settled.values():  # the variant may have fixed one that a rule settles
        faults += _faults_of(variable)
    faults += [f"the variant has no variable {name}" for name in waiting]
    return [*faults[:MOST_REPORTED], *islice(_broken_rows(model), MOST_REPORTED)]


def _put_inbound(model: Any, inbound: Inbound) -> None:
    amount = Counter[tuple[int, int, int]]()
    for plant, site, kind, value in inbound.rows():
        amount[plant, site, kind] += value
    for lane, variable in model.inbound.items():
        variable.set_value(amount[lane], skip_validation=True)
    for plant, variable in model.plant_open.items():
        variable.set_value(int(plant in inbound.plant), skip_validation=True)


def _faults_of(variable: Any) -> Iterator[str]:
    value, (low, high) = variable.value, variable.bounds
    room = SOLVER_TOLERANCE * (1 + abs(value))
    if (low is not None and value < low - room) or (high is not None and value > high + room):
        yield f"the variant's variable {variable.name} is {value:.10g}, outside its bounds"
    if variable.is_integer() and value != round(value):
        yield f"the variant's variable {variable.name} is {value:.10g}, which is not whole"


def _broken_rows(model: Any) -> Iterator[str]:
    for row in model.component_data_objects(pyo.Constraint, active=True):
        value, low, high = pyo.value(row.body), row.lb, row.ub
        excess = max(0 if low is None else low - value, 0 if high is None else value - high)
        if excess > 0 and excess > _tolerance(row):
            yield f"the variant's row {row.name} is broken by {excess:.6g}"


def _tolerance(row: Any) -> float:
    """It is twice the solve's, so that the order of a sum cannot decide."""
    form = generate_standard_repn(row.body, quadratic=False)
    terms = list(zip(form.linear_coefs, form.linear_vars, strict=True))
    size = sum(abs(factor * variable.value) for factor, variable in terms) + abs(form.constant)
    largest = max(map(abs, form.linear_coefs), default=1)
    is_continuous = any(variable.is_continuous() for _, variable in terms)
    return 2 * float(row_tolerance(size, largest, is_continuous))


def cost_of(model: Any) -> tuple[float, float]:
    """Return the objective, and the sum of its terms' absolute values."""
    form = generate_standard_repn(model.cost.expr, quadratic=False)
    terms = [c * each.value for c, each in zip(form.linear_coefs, form.linear_vars, strict=True)]
    return float(sum(terms) + form.constant), float(sum(map(abs, terms)) + abs(form.constant))

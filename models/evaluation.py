"""Evaluate a plan of any instance. A solver finds its inbound amounts, and a variant's values."""

from __future__ import annotations

import pickle
import warnings
from functools import lru_cache
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from mccp.models.program import Options
from mccp.problem import solution as plain
from mccp.problem.aims import Proof, first_aim
from mccp.problem.arrays import Ints, checked
from mccp.problem.errors import InputWarning
from mccp.problem.instance import Instance
from mccp.problem.quantities import Flows, Quantities
from mccp.problem.result import Result, stored_quantities
from mccp.problem.scoring import GIVEN, hash_of, nearest_record
from mccp.problem.solution import Solution, open_sites
from mccp.problem.transformations import without_variant
from mccp.runtime.budget import Budget

if TYPE_CHECKING:
    from mccp.models.supervisor import Outcome
    from mccp.models.variants.model import VariantModel

_COMPLETION_SECONDS = 60.0


def evaluate(
    instance: Instance, assignment: Result | Solution | ArrayLike, *, flows: ArrayLike | None = None
) -> Solution:
    """Check a plan against every rule of the instance, and compute its objective.

    With plants, the plan is supplied in the cheapest way. With a variant, the objective is the
    least that its own variables can make of this plan; if no values keep its rows, `violations`
    names those that break the least.

    Parameters
    ----------
    instance
        The question.
    assignment
        A result, or each client's site as a row, such as `instance.current`.
    flows
        Where clients may be split: rows of [client, site, share], in place of the assignment.

    Returns
    -------
    Solution
        Also for a plan that breaks a rule, or has the wrong length.

    Raises
    ------
    InputError
        If `flows` is not a table of numbers, or the variant is faulty.

    Examples
    --------
    >>> instance = Instance(points=[[0, 0], [1, 0], [9, 0]], capacity=2, p=2)
    >>> evaluate(instance, [0, 0, 2]).objective
    1.0
    """
    rows: Any = assignment
    quantities = Quantities()
    if isinstance(assignment, Result | Solution):
        rows, quantities = assignment.assignment, Quantities(None, assignment.quantities.flows)
    if flows is not None:
        quantities = Quantities(None, Flows.from_rows(checked(flows, "flows")))
    if quantities.flows and not plain.quantity_fault(instance, quantities):
        rows = quantities.flows.largest(instance.n_clients)
    elif quantities.flows:
        rows = np.zeros(instance.n_clients)  # so that the fault of the flows is reported
    solution = plain.evaluate(without_variant(instance), rows, quantities)
    if not solution.assignment.size:
        return solution
    solution = _supplied(without_variant(instance), solution)
    return solution if instance.variant is None else _completed(_new_model(instance), solution)


def assess(instance: Instance, plan: Ints, quantities: Quantities | None = None) -> Solution:
    """`evaluate` for rows that are known to exist. Any client may be without a centre."""
    if instance.variant is None and (
        not len(instance.plants) or (quantities and quantities.inbound)
    ):
        return plain.assess(instance, plan, quantities)
    return _assess_by_solver(instance, pickle.dumps((plan.astype(np.int64), quantities)))


@lru_cache(maxsize=64)
def _assess_by_solver(instance: Instance, plan: bytes) -> Solution:
    """Kept, as reports and scenarios come back to the same plans."""
    solution = plain.assess(without_variant(instance), *pickle.loads(plan))
    solution = _supplied(without_variant(instance), solution)
    return solution if instance.variant is None else _completed(_kept_model(instance), solution)


def _supplied(instance: Instance, plan: Solution) -> Solution:
    if not len(instance.plants) or plan.inbound is not None:
        return plan
    from mccp.models.supply import supplied  # which imports SciPy

    solution, outcome = supplied(instance, plan, Options(), Budget(_COMPLETION_SECONDS))
    _warn_if_stopped(outcome, "The plants may have a cheaper way to supply this plan.")
    return solution


def _warn_if_stopped(outcome: Outcome, consequence: str) -> None:
    if outcome.ending == "stopped":
        cause = outcome.fault or f"The solver was stopped after {_COMPLETION_SECONDS:.0f} s."
        warnings.warn(f"{cause} {consequence}", InputWarning, stacklevel=4)


def _new_model(instance: Instance) -> VariantModel:
    from mccp.models.variants.model import VariantModel  # which imports Pyomo

    return VariantModel(instance)


_kept_model = lru_cache(maxsize=1)(_new_model)


def _completed(model: VariantModel, plan: Solution) -> Solution:
    model.include_plan(plan.assignment, {}, Budget())
    solution, outcome = model.completed(plan, {}, Options(), Budget(_COMPLETION_SECONDS))
    _warn_if_stopped(outcome, "The variant's variables may have better values for this plan.")
    return solution


def scored(instance: Instance, assignment: Ints, quantities: Quantities | None = None) -> Result:
    """Give a plan as a result that claims nothing.

    A plan that breaks a rule is the result's `nearest`, and never its `assignment`.
    """
    plan, aim = assess(instance, assignment, quantities), first_aim(instance)
    count = len(open_sites(instance, assignment, plan.flows))
    common: dict[str, Any] = {
        "problem": instance.problem, "method": GIVEN, "lower_bound": None, "gap": None,
        "lbd": None, "seconds": 0.0, "seed": 0, "p": count, "goal": aim and aim.name,
        "instance_hash": hash_of(instance), **stored_quantities(instance, plan),
    }  # fmt: skip
    if not plan.feasible:
        common.update(costs={}, values={}, centres=None)
        return Result(
            status="unknown", objective=None, assignment=None, nearest=assignment,
            details={"nearest": nearest_record(plan)}, **common,
        )  # fmt: skip
    return Result(
        status="feasible", objective=plan.objective, assignment=assignment,
        details={} if aim is None else Proof.evident(aim, instance, plan).as_details(instance),
        goal_value=None if aim is None else aim.value(instance, plan), **common,
    )  # fmt: skip

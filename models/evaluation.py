"""Evaluate a plan of any instance. For a variant, a solver finds the best of its variables."""

import warnings
from functools import lru_cache
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from mccp.models.program import Options
from mccp.problem import solution as plain
from mccp.problem.aims import Proof, first_aim
from mccp.problem.arrays import Ints
from mccp.problem.errors import InputWarning
from mccp.problem.instance import Instance
from mccp.problem.result import Result
from mccp.problem.scoring import GIVEN, hash_of, nearest_record
from mccp.problem.solution import Solution, open_sites
from mccp.problem.transformations import without_variant
from mccp.runtime.budget import Budget

if TYPE_CHECKING:
    from mccp.models.variants.model import VariantModel

_COMPLETION_SECONDS = 60.0


def evaluate(instance: Instance, assignment: ArrayLike) -> Solution:
    """Check an assignment against every rule of the instance, and compute its objective.

    With a variant, that is the least that its own variables can make of this plan, and `values`
    has those. If no values keep its rows, `violations` names the rows that break the least.

    Examples
    --------
    >>> instance = Instance(points=[[0, 0], [1, 0], [9, 0]], capacity=2, p=2)
    >>> evaluate(instance, [0, 0, 2]).objective
    1.0
    """
    solution = plain.evaluate(without_variant(instance), assignment)
    if instance.variant is None or not solution.assignment.size:
        return solution
    return _completed(_new_model(instance), solution)


def assess(instance: Instance, plan: Ints) -> Solution:
    """`evaluate` for rows that are known to exist. Any client may be without a centre."""
    if instance.variant is None:
        return plain.assess(instance, plan)
    return _assess_variant(instance, plan.astype(np.int64).tobytes())


@lru_cache(maxsize=64)
def _assess_variant(instance: Instance, plan: bytes) -> Solution:
    """Kept, as reports and scenarios come back to the same plans."""
    solution = plain.assess(without_variant(instance), np.frombuffer(plan, np.int64))
    return _completed(_kept_model(instance), solution)


def _new_model(instance: Instance) -> "VariantModel":
    from mccp.models.variants.model import VariantModel  # which imports Pyomo

    return VariantModel(instance)


_kept_model = lru_cache(maxsize=1)(_new_model)


def _completed(model: "VariantModel", plan: Solution) -> Solution:
    model.include_plan(plan.assignment, {}, Budget())
    solution, outcome = model.completed(plan, {}, Options(), Budget(_COMPLETION_SECONDS))
    if outcome.ending == "stopped":
        cause = outcome.fault or f"The solver was stopped after {_COMPLETION_SECONDS:.0f} s."
        warning = f"{cause} The variant's variables may have better values for this plan."
        warnings.warn(warning, InputWarning, stacklevel=3)
    return solution


def scored(instance: Instance, assignment: Ints) -> Result:
    """Give a plan as a result that claims nothing.

    A plan that breaks a rule is the result's `nearest`, and never its `assignment`.
    """
    plan, aim = assess(instance, assignment), first_aim(instance)
    count = len(open_sites(instance, assignment))
    common: dict[str, Any] = {
        "problem": instance.problem, "method": GIVEN, "lower_bound": None, "gap": None,
        "lbd": None, "seconds": 0.0, "seed": 0, "p": count, "goal": aim and aim.name,
        "instance_hash": hash_of(instance),
    }  # fmt: skip
    if not plan.feasible:
        return Result(
            status="unknown", objective=None, assignment=None, nearest=assignment,
            details={"nearest": nearest_record(plan)}, **common,
        )  # fmt: skip
    return Result(
        status="feasible", objective=plan.objective, assignment=assignment, costs=plan.costs,
        values=plan.values,
        details={} if aim is None else Proof.evident(aim, instance, plan).as_details(instance),
        goal_value=None if aim is None else aim.value(instance, plan), **common,
    )  # fmt: skip

"""A plan that no solve has made, such as today's, as a result that claims nothing."""

from functools import lru_cache
from typing import Any

import numpy as np

from mccp.problem.aims import Proof, first_aim
from mccp.problem.arrays import Ints
from mccp.problem.instance import Instance
from mccp.problem.result import Result
from mccp.problem.solution import Solution, assess, open_sites

GIVEN = "given"  # in place of a method


@lru_cache(maxsize=1)
def hash_of(instance: Instance) -> str:
    """Kept, as one instance may score many plans, and a large table is slow to hash."""
    return instance.fingerprint()


def nearest_record(plan: Solution) -> dict[str, Any]:
    """What a result's details say of a plan that breaks rules."""
    return {
        "objective": plan.objective if plan.objective < np.inf else None,
        "rules": list(plan.broken_rules),
        "violations": list(plan.violations),
    }


def scored(instance: Instance, assignment: Ints) -> Result:
    """A plan that breaks a rule is the result's `nearest`, and never its `assignment`."""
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
        details={} if aim is None else Proof.evident(aim, instance, plan).as_details(instance),
        goal_value=None if aim is None else aim.value(instance, plan), **common,
    )  # fmt: skip

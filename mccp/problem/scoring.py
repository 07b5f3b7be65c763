"""What a result says of a plan that no solve has made, such as today's."""

from functools import lru_cache
from typing import Any

import numpy as np

from mccp.problem.instance import Instance
from mccp.problem.solution import Solution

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

"""A plan's value in each aim that comes before the cost, and what that alone proves."""

from typing import Any

from mccp.problem.goals import BOUND, COVERAGE, FEWEST_CENTRES, LONGEST, MOST_CENTRES, PROVEN
from mccp.problem.instance import Instance
from mccp.problem.rules import most_centres
from mccp.problem.rules.unserved import unserved_demand
from mccp.problem.solution import Solution, open_sites


def shortfall(instance: Instance, aim: str, plan: Solution) -> float:
    """The plan's value in an aim, where less is better. The most centres count the closed sites."""
    if aim == COVERAGE:
        return unserved_demand(instance, plan.assignment)
    if aim == LONGEST:
        return float(plan.distance.max())
    count = len(open_sites(instance, plan.assignment))
    return count if aim == FEWEST_CENTRES else instance.n_sites - count


def evident_claims(instance: Instance, aim: str, plan: Solution) -> dict[str, Any]:
    """For a result's details: the bound that needs no search, and whether `plan` reaches it."""
    value = shortfall(instance, aim, plan)
    bound: float = 0.0
    if aim == FEWEST_CENTRES:
        needs_none = instance.may_leave_out and instance.demand.sum() <= instance.most_unserved
        bound = 0 if needs_none else 1
    elif aim == MOST_CENTRES:
        value, bound = instance.n_sites - value, most_centres(instance)
    return {PROVEN[aim]: value == bound, BOUND[aim]: bound}

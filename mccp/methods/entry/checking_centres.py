"""Whether a result's free centres stand where its plan puts them."""

import numpy as np

from mccp.problem.instance import Instance
from mccp.problem.result import Result, stored_centres
from mccp.problem.solution import Solution, served_distance
from mccp.problem.transformations import with_plain_means

_SAME_PLACE = 1e-6  # of the points' extent


def centre_faults(instance: Instance, result: Result, plan: Solution, slack: float) -> list[str]:
    if result.centres is None:
        return _plain_means(instance, result, plan, slack)
    expected = stored_centres(instance, plan.assignment)
    assert expected is not None and instance.points is not None
    room = _SAME_PLACE * float(np.ptp(instance.points, axis=0).max())
    if len(expected) != len(result.centres):
        return [f"centres has {len(result.centres)} entries, for {len(expected)} clusters"]
    return [
        f"centre {instance.site_id(number)} stands at {place}, but the result says {stored}"
        for number, (place, stored) in enumerate(zip(expected, result.centres, strict=True))
        if np.shape(place or ()) != np.shape(stored or ())
        or not np.allclose(place or 0, stored or 0, rtol=1e-9, atol=room)
    ]


def _plain_means(instance: Instance, result: Result, plan: Solution, slack: float) -> list[str]:
    """Version 0.1 weighted the distances, but not the means."""
    if result.objective is None or abs(result.objective - plan.objective) <= slack:
        return []
    travel = np.nansum(
        served_distance(with_plain_means(instance), plan.assignment) * instance.weight
    )
    if not np.isclose(result.objective, plan.objective - plan.costs["distance"] + travel, 1e-6, 0):
        return []
    return [
        f"the result's cost of {result.objective:.10g} is for centres at the plain means, as in "
        f"version 0.1. They now stand at the weighted means, where this plan costs "
        f"{plan.objective:.10g}. Solve again, with the result as the warm start"
    ]

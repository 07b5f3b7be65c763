"""What a variant's model says of a stored result. No solver takes part."""

import math
from typing import NamedTuple

from mccp.models.variants import arc_lists
from mccp.models.variants.applying import own_variables, with_variant
from mccp.models.variants.extension import Extension
from mccp.problem import limits
from mccp.problem.instance import Instance
from mccp.problem.result import Result
from mccp.verify.variants import cost_of, put_in

_MOST_WHOLE_ARCS = 400_000


class Finding(NamedTuple):
    faults: list[str]
    objective: float
    size: float  # the sum of the objective's absolute terms
    least_added: float  # to the cost of any plan


def examine(instance: Instance, result: Result) -> Finding:
    """In a large instance, the model has the near arcs and a sample of the far ones."""
    plan = result.assignment
    assert plan is not None
    most = limits.VARIANT_ARCS.most if instance.is_network else _MOST_WHOLE_ARCS
    is_whole = (arcs := arc_lists.every_arc(instance, most)) is not None
    if arcs is None:
        near, far = arc_lists.near_pairs(instance, plan), arc_lists.far_pairs(instance, plan)
        used = arc_lists.pairs_of(instance, plan, result.values)
        arcs = arc_lists.arcs_with(instance, used, *near, *far)
    model = (applied := with_variant(instance, arcs)).model
    extension = Extension(instance, applied)  # which refuses a model that is not linear
    faults = put_in(model, own_variables(model), instance, plan, result.quantities)
    least = extension.least(extension.cost)
    if not is_whole:
        least = 0.0 if extension.never_lowers_cost() else -math.inf
    return Finding(faults, *cost_of(model), least)

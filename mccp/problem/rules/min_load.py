"""Every open centre serves at least its minimum load, in each type."""

from collections.abc import Iterator

import numpy as np

from mccp.problem.core import Core
from mccp.problem.parts.base import TOLERANCE
from mccp.problem.rules.base import Rule, Usage, Violation
from mccp.problem.rules.loads import (
    best_case,
    limits_in_words,
    load_violation,
    needed_load,
)
from mccp.problem.rules.rows import Rows, Variables, limit_on_loads
from mccp.problem.wording import listed, remedies


class MinimumLoad(Rule):
    name = "min_load"
    is_in_model = True

    def applies(self, instance: Core) -> bool:
        return bool(instance.min_load.any())

    def in_words(self, instance: Core) -> str:
        if not (given := instance.loads.given.minimum).any():
            return ""
        return f"A centre's minimum load is {limits_in_words(instance, given)}."

    def loosening(self, instance: Core) -> str:
        return "a lower minimum load" if instance.loads.given.minimum.any() else ""

    def violation(self, instance: Core, usage: Usage) -> Violation | None:
        lack = (instance.loads.least - usage.load) * usage.is_open[:, None]
        return load_violation(instance, self.name, usage.load, lack, is_minimum=True)

    def rows(self, instance: Core, model: Variables) -> Iterator[Rows]:
        yield limit_on_loads("reach_minimum", instance, model, needed_load(instance), True)

    def other_causes(self, instance: Core) -> Iterator[str]:
        p, least = instance.p, instance.loads.least
        for k, total in enumerate(instance.demand.sum(axis=0)):
            if best_case(instance, least[:, k], largest=False)[p - 1] > total:
                wanted = best_case(instance, instance.min_load[:, k], largest=False)[p - 1]
                lower = f"lower each minimum by at least {(wanted - total) / p:.10g}"
                yield (
                    f"the minimum loads{instance.of_type(k)} of {p} centres add up to "
                    f"{wanted:.10g}, but the total demand is only {total:.10g}. "
                    + remedies(p - 1, lower)
                )
        clash = (least > instance.capacity * (1 + TOLERANCE)).any(axis=1) & ~instance.forbidden
        if (clash & instance.required).any() or len(instance.usable_sites) - clash.sum() < p:
            sites = listed(instance.site_id(j) for j in np.flatnonzero(clash))
            yield f"the minimum load is above the capacity at {sites}. Lower the minimum."

    def most_centres(self, instance: Core) -> int:
        needs = [best_case(instance, least, largest=False) for least in instance.loads.least.T]
        return int((np.transpose(needs) <= instance.demand.sum(axis=0)).all(axis=1).sum())

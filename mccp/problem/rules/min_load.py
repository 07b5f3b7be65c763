"""Every open centre serves at least its minimum load, in each type."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from mccp.problem.arrays import frozen
from mccp.problem.rules.base import TOLERANCE, ArrayRows, ModelRows, Rule, Usage
from mccp.problem.rules.loads import (
    best_case,
    in_clients,
    limits_in_words,
    load_faults,
    needed_load,
    own_limit,
    per_site,
)
from mccp.problem.wording import listed, of_type, remedies

if TYPE_CHECKING:
    from mccp.problem.instance import Instance


class MinimumLoad(Rule):
    name = "min_load"

    def data(self, instance: Instance, given: Mapping[str, Any]) -> dict[str, Any]:
        values = 0 if given["min_load"] is None else given["min_load"]
        min_load = per_site(instance, values, "min_load", given["p"])
        return {"min_load": min_load, "least_load": frozen(min_load * (1 - TOLERANCE))}

    def applies(self, instance: Instance) -> bool:
        return bool(instance.min_load.any())

    def in_words(self, instance: Instance) -> str:
        own = own_limit(instance, "min_load")
        return f"A centre's minimum load is {limits_in_words(instance, own)}." * bool(own.any())

    def loosening(self, instance: Instance) -> str:
        return "a lower minimum load" * bool(own_limit(instance, "min_load").any())

    def violations(self, instance: Instance, usage: Usage) -> Iterator[str]:
        short = usage.is_open[:, None] & (usage.load < instance.least_load)
        return load_faults(instance, usage.load, short, instance.min_load, "short", "min_load")

    def breach(self, instance: Instance, usage: Usage) -> float:
        return in_clients(instance, (instance.least_load - usage.load)[usage.is_open])

    def add_rows(self, instance: Instance, rows: ModelRows) -> None:
        model, lacking = rows.model, needed_load(instance) - rows.taken

        def reach_minimum(j: int, k: int) -> Any:
            if (least := float(lacking[j, k])) <= 0:
                return None
            # A huge demand counts as the minimum itself, or it would dwarf the row.
            return rows.load(j, k, enough=least) >= least * model.open[j]

        rows.add("reach_minimum", reach_minimum, model.sites, model.types)

    def add_arrays(self, instance: Instance, rows: ArrayRows) -> None:
        rows.limit_loads(needed_load(instance) - rows.taken, is_minimum=True)

    def other_causes(self, instance: Instance) -> Iterator[str]:
        for k, total in enumerate(instance.demand.sum(axis=0)):
            if (
                best_case(instance, instance.least_load[:, k], largest=False)[instance.p - 1]
                > total
            ):
                wanted = best_case(instance, instance.min_load[:, k], largest=False)[instance.p - 1]
                yield (
                    f"the minimum loads{of_type(instance, k)} of {instance.p} centres add up to "
                    f"{wanted:.10g}, but the total demand is only {total:.10g}. "
                    + remedies(
                        instance.p - 1,
                        f"lower each minimum by at least {(wanted - total) / instance.p:.10g}",
                    )
                )
        clash = (instance.least_load > instance.capacity * (1 + TOLERANCE)).any(
            axis=1
        ) & ~instance.forbidden
        if (clash & instance.required).any() or len(
            instance.usable_sites
        ) - clash.sum() < instance.p:
            sites = listed(instance.site_id(j) for j in np.flatnonzero(clash))
            yield f"the minimum load is above the capacity at {sites}. Lower the minimum."

    def most_centres(self, instance: Instance) -> int:
        needs = [best_case(instance, least, largest=False) for least in instance.least_load.T]
        return int((np.transpose(needs) <= instance.demand.sum(axis=0)).all(axis=1).sum())

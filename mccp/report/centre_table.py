"""A plan's centres for reading: each load against its limits, and what is new or closed."""

from typing import NamedTuple

import numpy as np

from mccp.io.outputs.measures import centre_labels, demand_units, rough_share, rounded
from mccp.report.case import Case
from mccp.report.changes import Change

_SHOWN_TYPES = 3


class Load(NamedTuple):
    """The three sizes are shares of the longest bar of their type."""

    size: float
    least: float | None
    most: float | None
    is_broken: bool
    text: str


class CentreRow(NamedTuple):
    label: str
    is_new: bool
    clients: int
    loads: list[Load]


def load_titles(case: Case) -> list[str]:
    units = demand_units(case.instance)[:_SHOWN_TYPES]
    return [f"Load ({unit})" if unit else "Load" for unit in units]


def centre_rows(case: Case, change: Change | None = None) -> list[CentreRow]:
    """In the order of the plan's sites. The limits are those that a balance has narrowed."""
    instance, sites = case.instance, case.sites
    columns = [_loads(case, k) for k in range(min(instance.n_types, _SHOWN_TYPES))]
    is_new = np.isin(sites, () if change is None else change.opened).tolist()
    sizes = np.bincount(case.trips.site, minlength=instance.n_sites)[sites].tolist()
    rows = zip(centre_labels(instance, sites), is_new, sizes, *columns, strict=True)
    return [CentreRow(label, new, size, loads) for label, new, size, *loads in rows]


def _loads(case: Case, k: int) -> list[Load]:
    instance, sites, load = case.instance, case.sites, case.loads[:, k]
    least, most = instance.min_load[sites, k], instance.capacity[sites, k]
    own = instance.loads.given.capacity[sites, k]
    is_broken = (case.is_overloaded | case.is_short)[:, k]
    longest = max(load.max(initial=0), most[np.isfinite(most)].max(initial=0)) or 1.0

    def text(j: int) -> str:
        if 0 < own[j] < np.inf:
            return f"{rounded(load[j])} of {rounded(own[j])} ({rough_share(load[j] / own[j])})"
        return rounded(load[j])

    return [
        Load(
            load[j] / longest, min(1.0, least[j] / longest) if least[j] else None,
            most[j] / longest if most[j] < np.inf else None, bool(is_broken[j]), text(j),
        )
        for j in range(len(sites))
    ]  # fmt: skip

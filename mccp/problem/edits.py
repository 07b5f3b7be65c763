"""What a planner changes by hand. Each edit gives a new instance, and leaves the files alone."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from mccp.problem.arrays import Floats, Ints
from mccp.problem.distances import MatrixDistances
from mccp.problem.instance import Instance
from mccp.problem.solution import open_sites


def with_locks(instance: Instance, plan: Ints, clients: Ints) -> Instance:
    """Restrict these clients to their centres in `plan`, whatever today's plan gives them."""
    current, pinned = instance.current.copy(), instance.pinned.copy()
    current[clients], pinned[clients] = plan[clients], True
    changes: dict[str, Any] = {"current": current, "pinned": pinned}
    if instance.count.is_free and not instance.goals.choose_p:  # else the locks alone would set it
        changes["p"] = len(open_sites(instance, plan))
    return instance.replace(**changes)


class NewSite(NamedTuple):
    name: str
    place: tuple[float, ...]
    system: str  # of the place, as `system_of` names it
    # By a column's role, such as "capacity_food"; None is no limit and no cost. Any other amount
    # is that of the nearest site.
    amounts: Mapping[str, float | None]


def system_of(instance: Instance) -> str:
    if instance.crs is not None:
        return instance.crs.to_string()
    return "EPSG:4326" if instance.geometry.in_degrees else "none"


def nearest_site(instance: Instance, place: Floats) -> int:
    assert instance.site_points is not None
    return int(np.linalg.norm(instance.site_points - place, axis=1).argmin())


def with_site(instance: Instance, site: NewSite, distances: Floats | None = None) -> Instance:
    """Offer one more site. Where a table gives the distances, it needs the clients' too."""
    ids, given = list(map(instance.site_id, range(instance.n_sites))), instance.statement.arguments
    assert instance.site_points is not None
    like = nearest_site(instance, np.array(site.place))

    def amount(role: str, usual: float) -> float:
        value = site.amounts.get(role, usual)
        if value is None:
            return np.inf if role.startswith("capacity") else 0.0
        return value

    changes: dict[str, Any] = {
        "points": instance.points,
        "site_points": np.vstack([instance.site_points, site.place]),
        "crs": instance.crs,
        "site_ids": [*ids, site.name],
    }
    limits = instance.loads.given
    for role, table in ("capacity", limits.capacity), ("min_load", limits.minimum):
        usual = zip(instance.type_names, table[like], strict=True)
        row = [amount(f"{role}_{name}", amount(role, value)) for name, value in usual]
        changes[role] = np.vstack([table, row])
    for role, values in (
        ("opening_cost", instance.opening_cost),
        ("price", instance.price),
        ("unit_cost", instance.unit_cost),
    ):
        if given[role] is not None:
            changes[role] = np.append(values, amount(role, values[like]))
    for role, blank in ("location", None), ("site_units", -1):
        if given[role] is not None:
            changes[role] = [*given[role], blank]
    if distances is not None:
        assert isinstance(instance.distances, MatrixDistances)
        changes |= {"distances": np.column_stack([instance.distances.matrix, distances])}
        changes |= {"symmetric": None}
    return instance.replace(**changes)

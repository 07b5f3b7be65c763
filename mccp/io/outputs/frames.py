"""A solution as two data frames: one row per client, and one per centre."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import numpy as np

from mccp.io.dataset import dataset_of
from mccp.io.flow_tables import LARGEST_SHARE
from mccp.io.outputs.unserved import unserved_reasons
from mccp.problem.arrays import Floats, Ints
from mccp.problem.distances import PointDistances
from mccp.problem.errors import InputError
from mccp.problem.instance import Instance
from mccp.problem.quantities import Flows
from mccp.problem.solution import (
    centroids,
    cluster_sizes,
    loads,
    open_sites,
    served_distance,
    trips,
)

if TYPE_CHECKING:
    import pandas as pd

    from mccp.io.table import Table

_UNSTORABLE = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")

_SHOWN_DIGITS = 12


def storable_text(value: object) -> str:
    """Without the characters that XML or UTF-8 cannot hold."""
    return _UNSTORABLE.sub("\ufffd", str(value))


def plain_value(value: Any) -> Any:
    value = value.item() if isinstance(value, np.generic) else value
    return None if isinstance(value, float) and not math.isfinite(value) else value


def has_places(instance: Instance) -> bool:
    return instance.points is not None and instance.site_points is not None


def centre_points(
    instance: Instance, assignment: Ints, flows: Flows | None = None
) -> Floats | None:
    """Where the centres are, in the order of `open_sites`."""
    sites = open_sites(instance, assignment, flows)
    if instance.centres.are_free:
        return instance.coordinates_of(centroids(instance, assignment)[sites])
    return None if instance.site_points is None else instance.site_points[sites]


def axis_columns(instance: Instance, points: Floats | None) -> dict[str, Floats]:
    if points is None:
        return {}
    names = ["lon", "lat"] if instance.geometry.in_degrees else ["x", "y", "z"]
    if not 2 <= points.shape[1] <= 3:
        names = [f"x{k + 1}" for k in range(points.shape[1])]
    return dict(zip(names, points.T, strict=False))


def by_type(instance: Instance, name: str, values: Floats) -> dict[str, Floats]:
    names = [f"{name}_{kind}" for kind in instance.type_names] if instance.n_types > 1 else [name]
    values = without_noise(values) if instance.is_network else values
    return dict(zip(names, values.T, strict=True))


def without_noise(amounts: Floats) -> Floats:
    """A solver gives 380.9999999999999 for 381."""
    size = np.nan_to_num(np.abs(amounts), nan=1, posinf=1).clip(1e-9)
    scale = 10.0 ** (_SHOWN_DIGITS - np.ceil(np.log10(size)))
    return np.asarray(np.round(amounts * scale) / scale)


def distance_name(instance: Instance) -> str:
    from_points = len(instance.distances.arrays()) == 2 and hasattr(instance.distances, "metric")
    return "distance_km" if from_points and instance.metric == "great_circle" else "distance"


def unused_name(name: str, taken: Iterable[str]) -> str:
    names, number, free = {str(other).lower() for other in taken}, 1, name
    while free.lower() in names:
        number += 1
        free = f"{name}_{number}"
    return free


def _ensure_match(instance: Instance, assignment: Ints) -> None:
    if (
        len(assignment) != instance.n_clients
        or not -1 <= assignment.min() <= assignment.max() < instance.n_sites
    ):
        raise InputError("the result belongs to another instance.")


def own_frame(table: Table) -> pd.DataFrame:
    """The user's columns, under names that differ."""
    frame, names = table.frame(), list[str]()
    for name in frame.columns:
        names.append(unused_name(name.removeprefix("geometry ") or "column", names))
    return frame.set_axis(names, axis=1)


def clients_frame(instance: Instance, assignment: Ints, flows: Flows | None = None) -> pd.DataFrame:
    import pandas as pd

    _ensure_match(instance, assignment)
    ids = [instance.client_id(i) for i in range(instance.n_clients)]
    dataset = dataset_of(instance)
    if dataset.table is not None:
        frame = own_frame(dataset.table)
        if dataset.rows_are_renamed:
            name = "id" if unused_name("id", frame.columns) == "id" else "row"
            frame.insert(0, unused_name(name, frame.columns), ids)
    else:
        own = axis_columns(instance, instance.points) | by_type(instance, "demand", instance.demand)
        today = (
            {"current": _centre_names(instance, instance.current)}
            if instance.today.is_given
            else {}
        )
        frame = pd.DataFrame({"id": ids, **own, **today})
    names = list(frame.columns)
    if instance.scale_demand != 1 and dataset.table is not None:
        for name, values in by_type(instance, "scaled_demand", instance.demand).items():
            frame[unused_name(name, names)] = values
    frame[unused_name("centre", names)] = _centre_names(instance, assignment)
    frame[unused_name(distance_name(instance), names)] = served_distance(instance, assignment)
    if flows is not None:
        share = flows.shares_of(np.arange(instance.n_clients), assignment.clip(0))
        frame[unused_name(LARGEST_SHARE, names)] = share * (assignment >= 0)
    if instance.may_leave_out:
        frame[unused_name("unserved", names)] = unserved_reasons(instance, assignment, flows)
    if instance.today.is_given:
        frame[unused_name("moved", names)] = instance.today.moved(assignment)
    return frame


def _centre_names(instance: Instance, assignment: Ints) -> list[str | None]:
    return [None if j < 0 else instance.site_id(j) for j in assignment.tolist()]


def _nearest_clients(instance: Instance, assignment: Ints, sites: Ints) -> dict[str, list[str]]:
    """A free centre has no name of its own, so a client tells where it stands."""
    if not instance.centres.are_free:
        return {}
    rows: list[int] = []
    if len(sites):
        places, clients = centroids(instance, assignment)[sites], instance.distances.arrays()[0]
        around = PointDistances(places, clients, "squared")
        rows = around.nearest_sites(np.arange(len(clients)), 1)[0][:, 0].tolist()
    return {"nearest_client": list(map(instance.client_id, rows))}


def centres_frame(instance: Instance, assignment: Ints, flows: Flows | None = None) -> pd.DataFrame:
    import pandas as pd

    return pd.DataFrame(centre_columns(instance, assignment, flows))


def centre_columns(
    instance: Instance, assignment: Ints, flows: Flows | None = None
) -> dict[str, Any]:
    """The table of centres as plain columns, since pandas is slow to import."""
    _ensure_match(instance, assignment)
    sites = open_sites(instance, assignment, flows)
    _, site, share, distance = trips(instance, assignment, flows)
    labels, farthest = np.searchsorted(sites, site), np.zeros(len(sites))
    sizes = np.bincount(labels, minlength=len(sites))
    # An empty site has no distances.
    served = np.where(sizes, np.bincount(labels, share, len(sites)), np.nan)
    mean = np.bincount(labels, share * distance, len(sites)) / served
    np.maximum.at(farthest, labels, distance)
    load, capacity = loads(instance, assignment, flows)[sites], instance.loads.given.capacity[sites]
    capacity = np.where(np.isfinite(capacity), capacity, np.nan)
    columns = {
        "centre": [instance.site_id(j) for j in sites.tolist()],
        **axis_columns(instance, centre_points(instance, assignment, flows)),
        **_nearest_clients(instance, assignment, sites),
        "clients": sizes,
        **by_type(instance, "load", load),
        **by_type(instance, "capacity", capacity),
        **by_type(instance, "use_percent", 100 * load / np.where(capacity == 0, np.nan, capacity)),
        f"mean_{distance_name(instance)}": mean,
        f"max_{distance_name(instance)}": np.where(sizes, farthest, np.nan),
    }
    if instance.opening_cost.any():
        columns["opening_cost"] = instance.opening_cost[sites]
    if instance.sites.has_unit_costs:
        columns["handling"] = instance.unit_cost[sites] * load.sum(axis=1)
    if instance.today.is_given:
        columns["clients_today"] = cluster_sizes(instance, instance.current)[sites]
        columns |= by_type(instance, "load_today", loads(instance, instance.current)[sites])
    return columns

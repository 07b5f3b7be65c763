"""The table of sites with one more, which the app writes for `read`."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from mccp.io.columns import Columns
from mccp.io.dataset import dataset_of
from mccp.io.outputs.delimited import csv_bytes
from mccp.io.outputs.frames import axis_columns, own_frame, unused_name
from mccp.problem.arrays import Floats
from mccp.problem.distances import PointDistances
from mccp.problem.errors import InputError
from mccp.problem.instance import Instance

_PLACES = "x", "y", "z", "lon", "lat", "position", "geometry"
_AMOUNTS = "capacity", "min_load", "opening_cost", "price"


def why_no_new_site(instance: Instance, has_roads: bool) -> str | None:
    """For an instance with sites of its own."""
    if not (has_roads or isinstance(instance.distances, PointDistances)):
        return "The table of distances has none to a new site. Add the site to your files."
    if dataset_of(instance).readout.sites is dataset_of(instance).readout.clients:
        return "The clients are the sites here. To add one, load a file of sites."
    return None


def site_amounts(instance: Instance, like: int) -> dict[str, float | None]:
    """What the file says of this site, by header: a new one needs the same numbers."""
    columns = _site_columns(instance)
    used = (k for role, k in columns.roles.items() if role.startswith(_AMOUNTS))
    values = {columns.table.header[k]: float(columns.table.parsed[k][like]) for k in used}
    return {header: value if np.isfinite(value) else None for header, value in values.items()}


def _frame(
    instance: Instance, columns: Columns, ids: list[str], points: Floats | None, prefix: str
) -> tuple[pd.DataFrame, dict[str, str]]:
    """The table with plain ids and coordinates, whatever its file had, and the roles of those."""
    frame, places = (
        own_frame(columns.table),
        [k for role, k in columns.roles.items() if role in _PLACES],
    )
    roles = {
        role: frame.columns[k] for role, k in columns.roles.items() if role not in (*_PLACES, "key")
    }
    roles = {prefix * (role == "node") + role: name for role, name in roles.items()}
    frame = frame.drop(columns=frame.columns[places])
    same = (name for name in frame.columns if frame[name].astype(str).tolist() == ids)
    for role, values in ({"id": ids} | axis_columns(instance, points)).items():
        known = next(same, None) if role == "id" else None
        roles[prefix + role] = name = known or unused_name(role, frame.columns)
        frame[name] = values
    return frame, roles


def _with_roles(
    instance: Instance, options: Mapping[str, Any], roles: dict[str, str], prefix: str
) -> dict[str, Any]:
    earlier = {prefix + role for role in ("id", *_PLACES)}
    kept = {role: name for role, name in options.get("columns", {}).items() if role not in earlier}
    parts = ("sites_sheet", "sites_layer") if prefix else ("sheet", "layer")
    rest = {name: value for name, value in options.items() if name not in parts}
    system = {} if instance.crs is None else {"crs": options.get("crs") or instance.crs.to_string()}
    return rest | system | {"columns": kept | roles}


def with_new_site(
    instance: Instance, options: Mapping[str, Any], name: str, place: Floats,
    amounts: Mapping[str, float | None],
) -> tuple[bytes, dict[str, Any]]:  # fmt: skip
    """A file of the sites, and the options that read it."""
    ids = list(map(instance.site_id, range(instance.n_sites)))
    if not name or name in ids:
        raise InputError("Give the site a name that no other has.")
    frame, roles = _frame(instance, _site_columns(instance), ids, instance.site_points, "site_")
    row: dict[str, Any] = {roles["site_id"]: name}
    row |= {roles[f"site_{axis}"]: v[0] for axis, v in axis_columns(instance, place[None]).items()}
    for header, value in amounts.items():
        is_capacity = any(r.startswith("capacity") and h == header for r, h in roles.items())
        row[header] = value if value is not None else "unlimited" if is_capacity else 0
    frame = pd.concat([frame.astype(object), pd.DataFrame([row], dtype=object)], ignore_index=True)
    return csv_bytes(frame), _with_roles(instance, options, roles, "site_")


def _site_columns(instance: Instance) -> Columns:
    columns = dataset_of(instance).readout.columns_of("sites")
    assert columns is not None
    return columns

"""Add sites to an instance from `read`, so that its tables and reports have them too."""

import copy
from collections.abc import Collection, Iterable
from dataclasses import replace
from typing import Any

import numpy as np

from mccp.io.columns import Columns
from mccp.io.dataset import dataset_of
from mccp.io.keys import Key, Keys, Trust
from mccp.io.table import Table
from mccp.problem.distances import PointDistances
from mccp.problem.edits import NewSite, system_of, with_site
from mccp.problem.errors import without_input_warnings
from mccp.problem.instance import Instance
from mccp.problem.transformations import with_notes, with_origin
from mccp.problem.wording import Caution

_AMOUNTS = "capacity", "min_load", "opening_cost", "price", "unit_cost"


def why_no_new_site(instance: Instance) -> str | None:
    dataset = dataset_of(instance)
    has_table = dataset.readout.columns_of("sites") is not None
    if dataset.readout.sites is dataset.readout.clients or not has_table:
        return "The clients are the sites here. To add one, load a file of sites."
    has_distances = dataset.routes_to or isinstance(instance.distances, PointDistances)
    if not has_distances or instance.site_points is None:
        return "The table of distances has none to a new site. Add the site to your files."
    return None


def amount_columns(instance: Instance) -> dict[str, int]:
    """Return the sites' columns, by role, for which a new site needs numbers."""
    roles = _columns(instance).roles
    return {role: k for role, k in roles.items() if role.startswith(_AMOUNTS)}


def site_amounts(instance: Instance, site: int) -> dict[str, tuple[str, float | None]]:
    """Return what the file says of this site: for each role, the header and the value."""
    table, found = _columns(instance).table, {}
    for role, k in amount_columns(instance).items():
        value = float(table.parsed[k][site])
        found[role] = table.header[k], value if np.isfinite(value) else None
    return found


def with_new_sites(
    instance: Instance, sites: Iterable[NewSite], required: Collection[str] = (),
    forbidden: Collection[str] = (),
) -> Instance:  # fmt: skip
    """A site that the files have gained meanwhile is theirs. One that no longer fits gets a note.

    `required` and `forbidden` may name any of these sites.
    """
    sites, notes = list(sites), list(instance.notes)
    with without_input_warnings():
        for site in sites:
            if site.name in map(instance.site_id, range(instance.n_sites)):
                continue
            if why := why_no_new_site(instance) or _why_misplaced(instance, site):
                notes.append(Caution(f"The new site {site.name} is left out. {why}"))
            else:
                instance = _with_one(instance, site)
        rows = {instance.site_id(j): j for j in range(instance.n_sites)}
        changes = {}
        for rule, names in ("required", required), ("forbidden", forbidden):
            if own := [rows[s.name] for s in sites if s.name in names and s.name in rows]:
                changes[rule] = [*instance.statement.arguments[rule], *own]
        return with_notes(instance.replace(**changes) if changes else instance, *notes)


def _why_misplaced(instance: Instance, site: NewSite) -> str | None:
    assert instance.site_points is not None
    if (site.system, len(site.place)) == (system_of(instance), instance.site_points.shape[1]):
        return None
    return "It was placed in another coordinate system."


def _with_one(instance: Instance, site: NewSite) -> Instance:
    dataset, columns, roles = dataset_of(instance), _columns(instance), amount_columns(instance)
    site = site._replace(amounts={role: v for role, v in site.amounts.items() if role in roles})
    routes = None if dataset.routes_to is None else dataset.routes_to(site.name, site.place)
    new = with_site(instance, site, routes)
    own = dataset.readout.keys_of("sites").own
    cells: dict[int, object] = {k: _amount_of_last(new, role) for role, k in roles.items()}
    assert instance.site_points is not None
    for k, values in columns.table.parsed.items():  # the file may be in another system
        for axis, value in zip(instance.site_points.T, site.place, strict=True):
            if k not in cells and np.array_equal(values, axis):
                cells[k] = value
    if own.column is not None:
        cells[own.column] = site.name
    columns = copy.copy(columns)
    columns.table = _with_row(columns.table, cells)
    keys = Keys(Key([*own.names, site.name], own.header, Trust.USUAL, own.column), columns)
    readout = replace(dataset.readout, sites=keys)
    return with_origin(new, replace(dataset, site_table=columns.table, readout=readout))


def _with_row(table: Table, cells: dict[int, Any]) -> Table:
    """`cells` are by column, and the others stay empty."""
    parsed: dict[int, Any] = {}
    for k, values in table.parsed.items():
        if isinstance(values, np.ndarray):
            blank = np.nan if values.dtype.kind == "f" else values.dtype.type(0)
            parsed[k] = np.append(values, cells.get(k, blank))
        else:
            parsed[k] = [*values, cells.get(k, "")]
    return replace(
        table,
        columns=[[*column, cells.get(k, "")] for k, column in enumerate(table.columns)],
        lines=[*table.lines, table.lines[-1] + 1],
        parsed=parsed,
        shapes=None,
        index=None,
        kept=table.kept and [*table.kept, True],
    )


def _amount_of_last(instance: Instance, role: str) -> float:
    limits = instance.loads.given
    for name, table in ("capacity", limits.capacity), ("min_load", limits.minimum):
        if role.startswith(name):
            kind = role.removeprefix(f"{name}_")
            return float(table[-1, instance.type_names.index(kind) if role != name else 0])
    return float((instance.price if role == "price" else instance.opening_cost)[-1])


def _columns(instance: Instance) -> Columns:
    columns = dataset_of(instance).readout.columns_of("sites")
    assert columns is not None
    return columns

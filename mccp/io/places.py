"""Clients or sites from a table: their ids, positions and amounts."""

from typing import NamedTuple

import numpy as np

from mccp.io.columns import Columns
from mccp.io.table import simplified
from mccp.problem.arrays import Floats
from mccp.problem.errors import InputError

_TOTALS = {"total", "totals", "grand_total", "sum", "summe", "gesamt"}


class Places(NamedTuple):
    columns: Columns
    ids: list[str]
    points: Floats | None
    geographic: bool


def places_of(columns: Columns) -> Places:
    table, column = columns.table, columns.find("id")
    if any(simplified(cells[-1]) in _TOTALS for cells in table.columns[:2]):
        raise table.fault(-1, "this looks like a row of totals; remove it, or rename it")
    ids = [str(k + 1) for k in range(len(table.lines))] if column is None else table.ids(column)
    return Places(columns, ids, *_positions(columns))


def _positions(columns: Columns) -> tuple[Floats | None, bool]:
    table, kinds = columns.table, [("x", "y"), ("lon", "lat")]
    kinds = (
        [kind for kind in kinds if any(map(columns.is_chosen, kind))]
        or [kind for kind in kinds if f"geometry {kind[0]}" in table.header]
        or kinds
    )
    found = {kind: [columns.find(role) for role in kind] for kind in kinds}
    whole = {
        kind: [k for k in pair if k is not None] for kind, pair in found.items() if None not in pair
    }
    if len(whole) > 1:
        x, lon = columns.option("x"), columns.option("lon")
        raise InputError(
            f"{table.source}: has both x, y and latitude, longitude; choose with "
            f"--column {x}={table.header[whole['x', 'y'][0]]} or "
            f"--column {lon}={table.header[whole['lon', 'lat'][0]]}."
        )
    if not whole:
        for kind, pair in found.items():
            if pair != [None, None]:
                missing = columns.option(kind[pair.index(None)])
                raise InputError(
                    f"{table.source}: has no column for {missing}; name it with --column "
                    f"{missing}=NAME."
                )
        return _numbered_axes(columns), False
    ((kind, axes),) = whole.items()
    if kind == ("x", "y") and columns.has("z"):
        axes.append(columns.named("z"))
    points = np.column_stack([table.numbers(axis, signed=True) for axis in axes])
    if kind == ("lon", "lat") and (outside := np.argwhere(np.abs(points) > (360, 90))).size:
        row, axis = outside[0]
        raise table.fault(
            row,
            f"'{table.header[axes[axis]]}' is {points[row, axis]:g}, which is not in degrees of "
            f"{('longitude', 'latitude')[axis]}; are the two swapped, or projected (x, y)",
        )
    return points, kind == ("lon", "lat")


def _numbered_axes(columns: Columns) -> Floats | None:
    """x1, x2, ... for points of any dimension."""
    axes: list[Floats] = []
    while columns.has(name := f"x{len(axes) + 1}"):
        axes.append(columns.table.numbers(columns.named(name), signed=True))
    return np.column_stack(axes) if axes else None


def amounts(
    columns: Columns, role: str, types: list[str], blank: float | None = None
) -> Floats | None:
    """Sites x types for "capacity" or "min_load", in the order of the demand's types."""
    found, table = columns.find_typed(role), columns.table
    if not found:
        return None
    if len(types) == len(found) == 1 and ("" in types or "" in found):
        found = {types[0]: next(iter(found.values()))}
    if set(found) - set(types) or (blank is None and set(found) != set(types)):
        wanted = ", ".join(f"{role}_{name}".rstrip("_") for name in types)
        have = ", ".join(table.header[column] for column in found.values())
        raise InputError(
            f"{table.source}: the demand needs the columns {wanted}, but it has {have}."
        )
    nothing = np.zeros(len(table.lines))
    return np.column_stack(
        [table.numbers(found[name], blank=blank) if name in found else nothing for name in types]
    )

"""What `read` keeps of the files for people: tables, shapes and units. No method looks at it."""

from collections.abc import Callable, Collection
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Self

from mccp.io.bad_rows import BadRow
from mccp.io.readout import Readout
from mccp.io.table import Table
from mccp.problem.arrays import Array, Floats
from mccp.problem.instance import Instance
from mccp.problem.parts.base import Origin
from mccp.problem.transformations import with_origin

# The arguments of an instance whose change makes each field untrue.
_RESTS_ON = {
    "table": {"points", "client_ids"},
    "site_table": {"problem", "points", "site_points", "site_ids", "client_ids"},
    "readout": {"problem", "client_ids", "site_ids"},
    "shapes": {"points", "crs"},
    "distance_unit": {"distances"},
    "routes_to": {"distances", "points", "crs"},
    "weight_name": {"weight"},
    "uncounted_rent": {"opening_cost"},
}


@dataclass(frozen=True, eq=False)
class Dataset(Origin):
    table: Table | None = None
    site_table: Table | None = None
    readout: Readout = field(default_factory=Readout)
    shapes: Array | None = None  # the clients' polygons
    skipped: tuple[BadRow, ...] = ()
    distance_unit: str | None = None
    # On roads: from a new site's name and place to each client's distance.
    routes_to: Callable[[str, tuple[float, ...]], Floats] | None = None
    weight_name: str | None = None
    input_files: tuple[Path, ...] = ()  # which no output may replace
    uncounted_rent: str | None = None  # the header of a column that is no part of the cost
    rows_are_renamed: bool = False  # the ids are row numbers that an output would not show

    @property
    def has_own_ids(self) -> bool:
        return self.table is not None

    @property
    def prices_whole_clients(self) -> bool:
        return self.readout.format is not None

    def after(self, changed: Collection[str]) -> Self:
        untrue = (name for name, causes in _RESTS_ON.items() if not causes.isdisjoint(changed))
        return replace(self, **{name: getattr(Dataset(), name) for name in untrue})


def dataset_of(instance: Instance) -> Dataset:
    """An instance that was made from arrays has an empty one."""
    return instance.origin if isinstance(instance.origin, Dataset) else Dataset()


def without_tables(instance: Instance) -> Instance:
    """Lighten it for another process. An empty table says that the ids are the user's."""
    table = dataset_of(instance).table
    return with_origin(instance, Dataset(None if table is None else table.with_rows([])))

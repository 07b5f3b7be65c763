"""Tell mccp's layers from the user's in a GeoPackage, which is an SQLite database."""

import contextlib
import sqlite3
from collections.abc import Collection, Iterator
from functools import partial
from pathlib import Path

from mccp.io.migrations import are_unmarked_layers
from mccp.problem.errors import InputError
from mccp.problem.wording import listed

MARK = "Written by mccp, which replaces it at the next run."  # a layer's description
LAYERS = "clients", "centres", "lines", "zones", "unopened", "skipped"
NETWORK_LAYERS = "flows", "inbound", "plants"
_CATALOGUES = (
    "gpkg_geometry_columns", "gpkg_data_columns", "gpkg_extensions", "gpkg_metadata_reference",
    "gpkg_ogr_contents", "gpkg_contents",
)  # fmt: skip


@contextlib.contextmanager
def opened(file: Path, path: Path, read_only: bool = False) -> Iterator[sqlite3.Connection]:
    """`path` is for messages. To read leaves no trace, not even a journal."""
    address = file.resolve().as_uri() + ("?immutable=1" if read_only else "")
    try:
        with contextlib.closing(sqlite3.connect(address, uri=True)) as database, database:
            yield database
    except sqlite3.Error as error:
        raise InputError(
            f"{path}: is no GeoPackage that mccp can add to ({error}); choose another name."
        ) from None


def own_layers(
    database: sqlite3.Connection, path: Path, wanted: Collection[str] = LAYERS
) -> list[str]:
    """The layers that mccp has written. A user's layer under a `wanted` name is refused."""
    described = dict(database.execute("SELECT table_name, description FROM gpkg_contents"))
    ours = [name for name, description in described.items() if description == MARK]
    if not ours and are_unmarked_layers(partial(_fields, database)):
        ours = [name for name in LAYERS if name in described]
    if taken := [name for name in _tables(database) if name.lower() in wanted and name not in ours]:
        raise InputError(
            f"{path}: has your own layer {listed(taken)}, which the plan would replace; rename it, "
            "or choose another file."
        )
    return ours


def _tables(database: sqlite3.Connection) -> list[str]:
    query = "SELECT name FROM sqlite_master WHERE type IN ('table', 'view')"
    return [name for (name,) in database.execute(query)]


def _fields(database: sqlite3.Connection, layer: str) -> set[str]:
    return {name for (name,) in database.execute("SELECT name FROM pragma_table_info(?)", [layer])}


def drop_layers(database: sqlite3.Connection, layers: list[str]) -> None:
    tables = _tables(database)
    database.execute("PRAGMA secure_delete = ON")
    for layer in layers:
        query = "SELECT column_name FROM gpkg_geometry_columns WHERE table_name = ?"
        indexes = [f"rtree_{layer}_{column}" for (column,) in database.execute(query, [layer])]
        for table in layer, *indexes:
            quoted = table.replace('"', '""')
            database.execute(f'DROP TABLE IF EXISTS "{quoted}"')
        for catalogue in (name for name in _CATALOGUES if name in tables):
            database.execute(f"DELETE FROM {catalogue} WHERE table_name = ?", [layer])

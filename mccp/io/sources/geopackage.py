"""Read a layer of a GeoPackage."""

import contextlib
import sqlite3
from pathlib import Path

from mccp.io.headers import Hints
from mccp.io.sources.bundles import Source
from mccp.io.sources.choosing import chosen_part
from mccp.io.sources.layers import private_copy, read_layer
from mccp.io.table import Table
from mccp.problem import limits, systems
from mccp.problem.errors import InputError

_NOT_DATA = "layer_styles", "qgis_projects"
_MOST_STEPS = 200_000_000  # of SQLite's machine, a few seconds: a view could run for ever


def read_geopackage(source: Source, hints: Hints, layer: str | None) -> Table:
    path = source.path
    files = {".gpkg": source.data} | {f".gpkg{end}": d for end, d in source.companions.items()}
    with private_copy(path, "a GeoPackage", files) as stem:
        copy = stem.with_suffix(".gpkg")
        try:
            with contextlib.closing(sqlite3.connect(copy)) as database:
                layer = _checked_layer(database, path, hints, layer)
        except sqlite3.OperationalError as error:
            raise InputError(
                f"{path}: is not a plain GeoPackage ({error}); export the layer to a new one."
            ) from None
        except sqlite3.DatabaseError as error:
            raise InputError(f"{path}: is damaged or cut off ({error}).") from None
        return read_layer(copy, layer, f"{path}, layer {layer}", LIST_ALL_TABLES="NO")


def _checked_layer(
    database: sqlite3.Connection, path: Path, hints: Hints, layer: str | None
) -> str:
    """Plain SQLite fails on the functions and virtual tables that could reach other files."""
    database.set_progress_handler(lambda: 1, _MOST_STEPS)
    rows = database.execute("SELECT table_name, data_type FROM gpkg_contents").fetchall()
    kinds = {str(name): kind for name, kind in rows if name not in _NOT_DATA}
    names = [name for name, kind in kinds.items() if kind in ("features", "attributes", "aspatial")]
    spatial = [name for name in names if kinds[name] == "features" and hints.kind != "pairs"]
    layer = chosen_part(path, "layer", names, hints, layer, spatial)
    own = "SELECT name FROM sqlite_master WHERE type IN ('table', 'view') AND name LIKE 'gpkg%'"
    for name in (layer, *(name for (name,) in database.execute(own).fetchall())):
        quoted = name.replace('"', '""')
        database.execute(f'EXPLAIN SELECT * FROM "{quoted}"').fetchall()
        (count,) = database.execute(f'SELECT count(*) FROM "{quoted}"').fetchone()
        limits.ROWS.enforce(count, str(path))
    for system in database.execute("SELECT * FROM gpkg_spatial_ref_sys"):
        systems.ensure_self_contained(" ".join(map(str, system)), path)
    return layer

"""Read Parquet, and GeoParquet with its geometry and system."""

import json
from typing import Any

import numpy as np
import shapely

from mccp.io.extras import gis_library
from mccp.io.shapes import from_binary, with_geometry
from mccp.io.sources.bundles import Source
from mccp.io.sources.frames import read_frame
from mccp.io.sources.rows import enforce_size
from mccp.io.table import Table
from mccp.problem import limits, systems
from mccp.problem.arrays import Array
from mccp.problem.errors import InputError

_DEFAULT_SYSTEM = "EPSG:4326"


def read_parquet(source: Source) -> Table:
    path, arrow = source.path, gis_library("pyarrow", source.path, "Parquet")
    parquet = gis_library("pyarrow.parquet", path, "Parquet")
    if not source.data.endswith(b"PAR1"):
        raise InputError(f"{path}: is cut off; a Parquet file has its index at the end.")
    try:
        file = parquet.ParquetFile(arrow.BufferReader(source.data))
        about = file.metadata
        enforce_size(about.num_rows, about.num_columns, str(path))
        unpacked = sum(about.row_group(k).total_byte_size for k in range(about.num_row_groups))
        limits.UNPACKED_BYTES.enforce(unpacked, str(path))
        content, (name, column) = file.read(use_threads=False), _geometry_column(about)
        bounds = column.get("covering", {}).get("bbox", {}).get("xmin", [])[:1]
        rest = content.drop_columns([] if name is None else [name, *bounds])
        table = read_frame(rest.to_pandas(integer_object_nulls=True), str(path), first_row=1)
        if name is None or not len(content):
            return table
        table.lines = list(range(1, len(content) + 1))
        shapes = _shapes(content[name], column.get("encoding", "WKB"))
        crs = column.get("crs", _DEFAULT_SYSTEM)
        crs = json.dumps(crs) if isinstance(crs, dict) else crs
    except (InputError, MemoryError):
        raise
    except Exception as error:  # from Arrow, or from metadata of an unexpected shape
        raise InputError(f"{path}: cannot be read as Parquet ({error}).") from None
    systems.ensure_self_contained(str(crs), path)
    return with_geometry(table, shapes, *systems.with_degrees(crs))


def _geometry_column(about: Any) -> tuple[str | None, dict[str, Any]]:
    """Its name and description: by GeoParquet's metadata, or by Parquet's own type."""
    if geo := json.loads((about.metadata or {}).get(b"geo", "{}")):
        return geo["primary_column"], geo["columns"][geo["primary_column"]]
    for column in about.schema:
        kind = json.loads(column.logical_type.to_json())
        if kind["Type"] in ("Geometry", "Geography"):
            crs = kind.get("crs") or _DEFAULT_SYSTEM
            if isinstance(crs, str) and crs.startswith("projjson:"):  # a key of the metadata
                crs = (about.metadata or {}).get(crs[9:].encode(), crs.encode()).decode()
            return column.name, {"crs": crs}
        if kind["Type"] == "None" and column.name.lower() in ("geometry", "geom", "wkb_geometry"):
            return column.name, {"crs": None}
    return None, {}


def _shapes(column: Any, encoding: str) -> Array:
    array = column.combine_chunks()
    array = getattr(array, "storage", array)
    if encoding.upper() == "WKB":
        return from_binary(array.to_pylist())
    missing, offsets = array.is_null().to_numpy(zero_copy_only=False), list[Array]()
    while hasattr(array, "offsets"):  # GeoArrow: lists of lists of x and y
        offsets.insert(0, np.asarray(array.offsets))
        array = array.values
    points = np.column_stack([array.field(axis).to_numpy(zero_copy_only=False) for axis in "xy"])
    kind = shapely.GeometryType[encoding.upper()]
    return np.where(
        missing, np.array(None), shapely.from_ragged_array(kind, points, offsets or None)
    )

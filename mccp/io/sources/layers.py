"""Read one layer through GDAL, from a private folder that holds nothing else.

GDAL follows references in what it opens, and takes some paths for addresses. So each reader checks
its format first, and passes on a copy under a name of its own.
"""

import contextlib
import re
import tempfile
import warnings
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from mccp.io.extras import gis_library
from mccp.io.shapes import from_binary, with_geometry
from mccp.io.sources.rows import enforce_size
from mccp.io.table import Table
from mccp.problem import systems
from mccp.problem.arrays import Array
from mccp.problem.errors import InputError


@contextlib.contextmanager
def private_copy(path: Path, kind: str, files: Mapping[str, bytes]) -> Iterator[Path]:
    """Yield the stem of the copies of `files`, which are given by their endings."""
    errors = gis_library("pyogrio", path, kind).errors
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about heights, measures and versions
        stem = Path(folder) / "input"
        try:
            for ending, data in files.items():
                Path(f"{stem}{ending}").write_bytes(data)
            yield stem
        except (errors.DataSourceError, errors.DataLayerError, UnicodeError, OSError) as error:
            cause = str(error).replace(str(stem), path.stem)[:300]
            raise InputError(f"{path}: cannot be read as {kind} ({cause}).") from None


def read_layer(file: Path, layer: str | None, source: str, **options: Any) -> Table:
    import pyogrio

    about = pyogrio.read_info(file, layer=layer, **options)
    enforce_size(about["features"], len(about["fields"]), source)
    meta, keys, geometry, fields = pyogrio.raw.read(
        file, layer=layer, force_2d=True, return_fids=True, datetime_as_string=True, **options
    )
    header = [str(name) for name in meta["fields"]]
    columns = [_cells(values, kind) for values, kind in zip(fields, meta["dtypes"], strict=True)]
    lines, key = list(range(1, len(keys) + 1)), about.get("fid_column")
    if key and not (re.fullmatch(r"fid(_\d+)?", key) and keys.tolist() == lines):
        header, columns = [key, *header], [keys.tolist(), *columns]
    table = Table(source, header, columns, lines, "feature")
    if geometry is None or not lines:
        return table
    return with_geometry(table, from_binary(geometry), *systems.with_degrees(meta["crs"]))


def _cells(values: Array, kind: str) -> list[Any]:
    """A column of whole numbers or flags arrives as floats if it has gaps."""
    cells = values.tolist()
    if values.dtype.kind != "f" or not np.isnan(values).any():
        return cells
    convert = bool if kind == "bool" else int if str(kind).startswith("int") else float
    return [None if cell != cell else convert(cell) for cell in cells]

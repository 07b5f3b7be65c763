"""A table from a pandas or GeoPandas frame."""

from typing import Any

import numpy as np

from mccp.io.table import Table, as_text
from mccp.problem import limits


def read_frame(frame: Any, source: str = "the data frame", first_row: int = 0) -> Table:
    """An index with a name or with text becomes a column. One of numbers is kept apart."""
    limits.ROWS.enforce(len(frame), source)
    if geometry := getattr(frame, "active_geometry_name", None):
        from mccp.io.shapes import with_geometry

        table = read_frame(frame.drop(columns=geometry), source, first_row)
        in_degrees = frame.crs is not None and frame.crs.is_geographic
        return with_geometry(table, np.array(frame.geometry, dtype=object), frame.crs, in_degrees)
    index, names = frame.index, [name for name in frame.index.names if name is not None]
    if names and not any(name in frame.columns for name in names):
        frame = frame.reset_index()
    elif index.dtype.kind not in "iu" and "id" not in map(str.lower, map(str, frame.columns)):
        frame = frame.rename_axis("id").reset_index() if index.nlevels == 1 else frame
    series = (frame.iloc[:, k] for k in range(frame.shape[1]))
    columns = [values.astype(object).where(values.notna(), None).tolist() for values in series]
    header = [as_text(name) for name in frame.columns]
    table = Table(source, header, columns, list(range(first_row, first_row + len(frame))), "row")
    if frame.index is index and index.nlevels == 1 and index.is_unique:
        table.index = list(map(as_text, index.tolist()))
        table.has_plain_index = index.dtype.kind in "iu" and bool(
            (index == np.arange(len(index))).all()
        )
    return table

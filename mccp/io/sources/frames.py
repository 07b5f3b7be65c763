"""A table from a pandas or GeoPandas frame."""

from typing import Any

import numpy as np

from mccp.io.table import Table, as_text
from mccp.problem import limits


def read_frame(frame: Any, source: str = "the data frame", first_row: int = 0) -> Table:
    limits.ROWS.enforce(len(frame), source)
    if geometry := getattr(frame, "active_geometry_name", None):
        from mccp.io.shapes import with_geometry

        table = read_frame(frame.drop(columns=geometry), source, first_row)
        in_degrees = frame.crs is not None and frame.crs.is_geographic
        return with_geometry(table, np.array(frame.geometry, dtype=object), frame.crs, in_degrees)
    if frame.index.name is not None and frame.index.name not in frame.columns:
        frame = frame.reset_index()
    elif frame.index.dtype.kind not in "iu" and "id" not in map(str.lower, map(str, frame.columns)):
        frame = frame.rename_axis("id").reset_index() if frame.index.nlevels == 1 else frame
    series = (frame.iloc[:, k] for k in range(frame.shape[1]))
    columns = [values.astype(object).where(values.notna(), None).tolist() for values in series]
    header = [as_text(name) for name in frame.columns]
    return Table(source, header, columns, list(range(first_row, first_row + len(frame))), "row")

"""Write a solution for people: CSV, XLSX or GeoJSON. Their text never becomes a formula."""

from __future__ import annotations

import contextlib
import io
import json
import math
import re
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from mccp.io.atomic import replacing, write_text
from mccp.io.numerals import is_number
from mccp.io.summary import unused_name
from mccp.problem import systems
from mccp.problem.errors import InputError
from mccp.problem.instance import Instance
from mccp.problem.result import Result

if TYPE_CHECKING:
    import pandas as pd

    from mccp.problem.arrays import Floats

SUFFIXES = (".json", ".csv", ".xlsx", ".geojson")
_SHEET_ROWS = 1_048_575
_FEATURES_AT_ONCE = 1000
_CONTROL = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def files_of(path: Path) -> list[Path]:
    """What writing to `path` makes: beside a CSV file goes a second one, of the centres."""
    return [path, path.with_suffix(".centres.csv")] if path.suffix.lower() == ".csv" else [path]


def ensure_possible(path: Path, instance: Instance) -> None:
    suffix, points = path.suffix.lower(), instance.points
    if suffix == ".geojson" and (
        points is None or instance.site_points is None or points.shape[1] < 2
    ):
        raise InputError(f"{path}: GeoJSON needs coordinates for the clients and the sites.")
    if suffix == ".xlsx" and instance.n_clients > _SHEET_ROWS:
        raise InputError(f"{path}: a sheet holds at most {_SHEET_ROWS:,} clients; write a .csv.")


def write_result(path: Path, instance: Instance, result: Result) -> None:
    suffix = path.suffix.lower()
    if suffix == ".json":
        result.save(path)
        return
    clients, centres = result.clients_frame(instance), result.centres_frame(instance)
    if suffix == ".csv":
        for target, frame in zip(files_of(path), (clients, centres), strict=True):
            write_csv(target, frame)
    elif suffix == ".xlsx":
        write_workbook(path, {"clients": clients, "centres": centres})
    else:
        assert instance.points is not None
        layers = {
            "client": (clients, _positions(instance, instance.points)),
            "centre": (centres, _positions(instance, centres.iloc[:, 1:3].to_numpy())),
        }
        _write_geojson(path, layers)


def _positions(instance: Instance, points: Floats) -> Floats:
    """RFC 7946 wants WGS 84, with longitudes within 180. An unknown system stays as it is."""
    if instance.crs is not None and systems.is_on_earth(instance.crs):
        points = systems.to_lon_lat(points, instance.crs)
    elif instance.metric != "great_circle":
        return points[:, :2]
    lon, lat = points.T
    return np.column_stack([np.where(np.abs(lon) > 180, (lon + 180) % 360 - 180, lon), lat])


def _defused(cell: Any) -> Any:
    if not isinstance(cell, str):
        return cell
    risky = cell.lstrip().startswith(("=", "+", "-", "@")) or cell.startswith(("\t", "\r"))
    harmless = risky and is_number(cell)
    return f"'{cell}" if risky and not harmless else cell


def write_csv(path: Path, frame: pd.DataFrame) -> None:
    """Text that a spreadsheet would run as a formula gets an apostrophe in front."""
    safe = frame.copy()
    for place, dtype in enumerate(frame.dtypes):  # by place, as two columns may share a name
        if dtype.kind not in "iufb":
            safe.isetitem(place, [_defused(cell) for cell in frame.iloc[:, place]])
    text = safe.rename(columns=_defused).to_csv(index=False, lineterminator="\n")
    # Without the mark, Excel takes UTF-8 for the local code page.
    write_text(path, text, "utf-8" if text.isascii() else "utf-8-sig")


def _plain(value: Any) -> Any:
    value = value.item() if isinstance(value, np.generic) else value
    return None if isinstance(value, float) and not math.isfinite(value) else value


def write_workbook(path: Path, sheets: dict[str, pd.DataFrame]) -> None:
    import datetime

    import openpyxl
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.utils import get_column_letter

    def cell_of(sheet: Any, value: Any) -> Any:
        naive = isinstance(value, datetime.date | datetime.time) and not getattr(
            value, "tzinfo", None
        )
        if value is None or naive or isinstance(value, int | float):
            return _plain(value)
        text = _CONTROL.sub("\ufffd", str(value))
        if not text.startswith(("=", "#")):  # openpyxl takes those for formulas and errors
            return text
        cell = WriteOnlyCell(sheet, text)
        cell.data_type = "s"
        return cell

    def fill(sheet: Any, frame: pd.DataFrame) -> None:
        sheet.freeze_panes = "A2"
        for k, name in enumerate(frame.columns, 1):
            sheet.column_dimensions[get_column_letter(k)].width = min(40, max(12, len(name) + 2))
        for row in (frame.columns, *frame.itertuples(index=False, name=None)):
            sheet.append([cell_of(sheet, value) for value in row])
        sheet.close()

    # What openpyxl leaves open on a full disk fails again, with a traceback, when it is collected.
    # So the archive is made in memory, and a sheet's temporary file is closed here.
    book, archive = openpyxl.Workbook(write_only=True), io.BytesIO()
    with replacing(path) as scratch:
        for title, frame in sheets.items():
            sheet = book.create_sheet(title)
            try:
                fill(sheet, frame)
            except OSError:
                with contextlib.suppress(Exception):
                    sheet._writer.close()
                raise
        book.save(archive)
        scratch.write_bytes(archive.getbuffer())


def _write_geojson(path: Path, layers: dict[str, tuple[pd.DataFrame, Floats]]) -> None:
    """A few rows at a time, as a feature takes over a kilobyte while it is Python objects."""
    with replacing(path) as scratch, scratch.open("w", encoding="utf-8", newline="") as file:
        file.write('{"type": "FeatureCollection", "features": [')
        separator = ""
        for role, (frame, points) in layers.items():
            for start in range(0, len(frame), _FEATURES_AT_ONCE):
                rows = slice(start, start + _FEATURES_AT_ONCE)
                features = _features(frame.iloc[rows], points[rows].tolist(), role)
                file.write(separator + json.dumps(features, default=str)[1:-1])
                separator = ", "
        file.write("]}")


def _features(frame: pd.DataFrame, points: list[list[float]], role: str) -> list[dict[str, Any]]:
    key = unused_name("role", frame.columns)
    return [
        {
            "type": "Feature",
            "geometry": {"type": "Point", "coordinates": point},
            "properties": {key: role, **{name: _plain(value) for name, value in record.items()}},
        }
        for point, record in zip(points, frame.to_dict("records"), strict=True)
    ]

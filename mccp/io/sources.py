"""Load a table from delimited text, a workbook, GeoJSON or a data frame, by its content."""

import csv
import io
import itertools
import re
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

from mccp.io.headers import HEAD_ROWS, Hints, find_header
from mccp.io.rows import enforce_size, filled, table_from_rows
from mccp.io.table import Table, as_text
from mccp.io.text import decode, parse_json, read_bytes
from mccp.problem import limits
from mccp.problem.errors import InputError

_SEPARATORS = "\t;,| "


def load_table(source: Any, hints: Hints, sheet: str | None, decimal: str | None) -> Table:
    if hasattr(source, "columns"):
        table = _from_frame(source)
    else:
        path = Path(source)
        data = read_bytes(path)
        if data.startswith(b"\xd0\xcf\x11\xe0"):
            raise InputError(f"{path}: is an old or protected workbook; save it as plain .xlsx.")
        if data.startswith(b"PK\x03\x04"):
            from mccp.io.workbooks import read_sheet

            table = read_sheet(data, path, hints, sheet)
        elif sheet is not None:
            raise InputError(f"{path}: is not a workbook, so it has no sheet '{sheet}'.")
        else:
            notes: list[str] = []
            text = decode(data, path, notes)
            is_json = re.match(r'\s*\{\s*"', text)
            table = _from_geojson(text, path) if is_json else _from_text(text, path, hints)
            table.notes = notes
    if not table.lines:
        raise InputError(f"{table.source}: has no rows of data.")
    table.decimal = decimal
    return table


def _split(text: str, separator: str, path: Path, strict: bool) -> Iterator[tuple[int, list[Any]]]:
    lines: Iterable[str] = io.StringIO(text)
    if separator == " ":
        lines = (line.strip() for line in lines)
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=separator != "\t")
    start = 1
    try:
        for row in reader:
            if strict and reader.line_num > start and text.count('"') % 2:
                raise InputError(f"{path}, line {start}: a quote is opened and never closed.")
            yield start, row
            start = reader.line_num + 1
    except csv.Error as error:
        if strict:
            raise InputError(
                f"{path}, line {start}: cannot be split into cells ({error})."
            ) from None


def _from_text(text: str, path: Path, hints: Hints) -> Table:
    count = text.count("\n") - text.count("\n\n") + (not text.endswith("\n"))
    limits.ROWS.enforce(count - HEAD_ROWS, str(path))
    if declared := re.match(r'"?sep=([^\n"])"?\n', text, re.I):
        separator, text = declared[1], text[declared.end() - 1 :]
    else:
        sample = text[:1_000_000]

        def rank(separator: str) -> tuple[int, bool, int]:
            split = filled(_split(sample, separator, path, False))
            head = [row for _, row in itertools.islice(split, HEAD_ROWS)]
            place, names, width, _ = find_header(head, hints)
            rows = head[place:]
            even = sum(len(row) == len(rows[0]) for row in rows) > 0.7 * len(rows) and width > 1
            # Blanks also split titles and names, so they count only where the rows come out even.
            return (names if even or separator != " " else -1), even, -_SEPARATORS.index(separator)

        separator = max(_SEPARATORS, key=rank)
    table = table_from_rows(_split(text, separator, path, True), str(path), hints, "line", count)
    table.separator = separator
    return table


def _from_geojson(text: str, path: Path) -> Table:
    content = parse_json(text, path)
    features = content.get("features") if content.get("type") != "Feature" else [content]
    if not isinstance(features, list):
        raise InputError(f"{path}: is JSON, but not a GeoJSON collection of points.")
    limits.ROWS.enforce(len(features), str(path))
    declared = _declared_system(content.get("crs"))
    axes, records = ("lon", "lat") if declared is None else ("x", "y"), []
    for number, feature in enumerate(features, 1):
        try:
            geometry, record = feature["geometry"], dict(feature.get("properties") or {})
            place = geometry["coordinates"]
            if geometry["type"] == "MultiPoint" and len(place) == 1:
                place = place[0]
            elif geometry["type"] != "Point":
                raise ValueError
            position = dict(zip(axes, place[:2], strict=True))
        except (KeyError, TypeError, ValueError, AttributeError):
            raise InputError(f"{path}, feature {number}: is not a point; use centroids.") from None
        if "id" in feature and "id" not in map(str.lower, map(str, record)):
            record = {"id": feature["id"], **record}
        records.append(
            {**record, **{f"geometry {axis}": value for axis, value in position.items()}}
        )
    header = list(dict.fromkeys(key for record in records for key in record))
    enforce_size(len(records), len(header), str(path))
    columns = [[record.get(key) for record in records] for key in header]
    lines = list(range(1, len(records) + 1))
    return Table(str(path), list(map(str, header)), columns, lines, "feature", crs=declared)


def _declared_system(member: Any) -> str | None:
    """From the `crs` member of GeoJSON before RFC 7946. None for longitude and latitude."""
    if not member:
        return None
    properties = member.get("properties") if isinstance(member, dict) else None
    if isinstance(properties, dict):
        member = properties.get("name") or f"EPSG:{properties.get('code', properties)}"
    return None if re.search(r"(CRS:?84|\D4326)$", str(member), re.I) else str(member)


def _from_frame(frame: Any) -> Table:
    limits.ROWS.enforce(len(frame), "the data frame")
    crs = None
    if geometry := getattr(frame, "active_geometry_name", None):
        shapes = frame.geometry
        if (shapes.geom_type != "Point").any() or shapes.is_empty.any():
            raise InputError(
                "the data frame holds shapes that are not points; use their centroids."
            )
        axes = ("lon", "lat") if frame.crs is not None and frame.crs.is_geographic else ("x", "y")
        position = {f"geometry {axes[0]}": shapes.x, f"geometry {axes[1]}": shapes.y}
        crs, frame = frame.crs, frame.drop(columns=geometry).assign(**position)
    if frame.index.name is not None and frame.index.name not in frame.columns:
        frame = frame.reset_index()
    elif frame.index.dtype.kind not in "iu" and "id" not in map(str.lower, map(str, frame.columns)):
        frame = frame.rename_axis("id").reset_index() if frame.index.nlevels == 1 else frame
    series = (frame.iloc[:, k] for k in range(frame.shape[1]))
    columns = [values.astype(object).where(values.notna(), None).tolist() for values in series]
    header = [as_text(name) for name in frame.columns]
    return Table("the data frame", header, columns, list(range(len(frame))), "row", crs=crs)

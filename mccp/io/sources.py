"""Load a table from delimited text, a workbook, GeoJSON or a data frame, by its content."""

import csv
import io
import itertools
import re
import warnings
import zipfile
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import Any

from mccp.io.table import Table, as_text
from mccp.io.text import decode, parse_json, read_bytes
from mccp.problem import limits
from mccp.problem.errors import InputError, unknown_choice

Rows = Iterable[tuple[int, list[Any]]]
IsKnown = Callable[[str], bool]
_HEAD_ROWS = 40
_SEPARATORS = "\t;,| "
_WGS84 = ("CRS84", "4326")


def load_table(source: Any, known: IsKnown, sheet: str | None, decimal: str | None) -> Table:
    """`known` says whether a cell is a header that the caller expects; that finds the header."""
    if hasattr(source, "columns"):
        table = _from_frame(source)
    else:
        path = Path(source)
        data = read_bytes(path)
        if data.startswith(b"\xd0\xcf\x11\xe0"):
            raise InputError(f"{path}: is an old or protected workbook; save it as plain .xlsx.")
        if data.startswith(b"PK\x03\x04"):
            table = _from_workbook(data, path, known, sheet)
        elif sheet is not None:
            raise InputError(f"{path}: is not a workbook, so it has no sheet '{sheet}'.")
        else:
            notes: list[str] = []
            text = decode(data, path, notes)
            is_json = re.match(r'\s*\{\s*"', text)
            table = _from_geojson(text, path) if is_json else _from_text(text, path, known)
            table.notes = notes
    if not table.lines:
        raise InputError(f"{table.source}: has no rows of data.")
    table.decimal = decimal
    return table


def _filled(rows: Rows) -> Iterator[tuple[int, list[Any]]]:
    return ((number, row) for number, row in rows if any(map(as_text, row)))


def _header_rank(head: list[tuple[int, list[Any]]], known: IsKnown) -> tuple[int, int, int]:
    """Of the likeliest header: its known names, its width, and minus its place."""
    widths = [sum(1 for cell in row if as_text(cell)) for _, row in head]
    usual = sorted(widths)[len(widths) // 2] if widths else 0
    ranks = [
        (sum(known(as_text(cell)) for cell in row[:200]), min(width + 1, usual), -place)
        for place, ((_, row), width) in enumerate(zip(head, widths, strict=True))
        if 2 * width >= usual
    ]
    return max(ranks, default=(0, 0, 0))


def _enforce_size(rows: int, width: int, source: str) -> None:
    limits.ROWS.enforce(rows, source)
    limits.TABLE_CELLS.enforce(rows * width, source)


def _from_rows(rows: Rows, source: str, known: IsKnown, unit: str, count: int = 0) -> Table:
    """`count` is the number of rows, header included, where that is known beforehand."""
    filled = _filled(rows)
    head = list(itertools.islice(filled, _HEAD_ROWS))
    if not head:
        raise InputError(f"{source}: is empty.")
    place = -_header_rank(head, known)[2]
    header = [as_text(cell) for cell in head[place][1]]
    while not header[-1]:
        header.pop()
    limits.COLUMNS.enforce(len(header), source)
    width, body, lines = len(header), [], []
    _enforce_size(count - place - 1, width, source)
    spare = len(head[place][1]) - width if unit == "line" else limits.COLUMNS.most
    for number, row in itertools.chain(head[place + 1 :], filled):
        if any(map(as_text, row[width + spare :])):
            raise InputError(
                f"{source}, {unit} {number}: has {len(row)} cells, but the header has {width}. "
                "Put quotes around text or numbers that hold the separator."
            )
        body.append(row if len(row) == width else [*row, *[""] * width][:width])
        lines.append(number)
        if len(lines) % 4096 == 0:
            _enforce_size(len(lines), width, source)
    return Table(source, header, [list(column) for column in zip(*body, strict=True)], lines, unit)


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


def _from_text(text: str, path: Path, known: IsKnown) -> Table:
    count = text.count("\n") - text.count("\n\n") + (not text.endswith("\n"))
    limits.ROWS.enforce(count - _HEAD_ROWS, str(path))
    if declared := re.match(r'"?sep=([^\n"])"?\n', text, re.I):
        separator, text = declared[1], text[declared.end() - 1 :]
    else:
        sample = text[:1_000_000]

        def rank(separator: str) -> tuple[int, bool, int]:
            head = list(
                itertools.islice(_filled(_split(sample, separator, path, False)), _HEAD_ROWS)
            )
            names, width, place = _header_rank(head, known)
            rows = [row for _, row in head[-place:]]
            even = sum(len(row) == len(rows[0]) for row in rows) > 0.7 * len(rows) and width > 1
            # Blanks also split titles and names, so they count only where the rows come out even.
            return (names if even or separator != " " else -1), even, -_SEPARATORS.index(separator)

        separator = max(_SEPARATORS, key=rank)
    table = _from_rows(_split(text, separator, path, True), str(path), known, "line", count)
    table.separator = separator
    return table


def _cell_value(cell: Any) -> Any:
    """As the sheet shows it where that matters: 7 in the format 000 is the id 007."""
    if type(cell.value) is int and re.fullmatch("00+", cell.number_format or ""):
        return str(cell.value).zfill(len(cell.number_format))
    return cell.value


def _from_workbook(data: bytes, path: Path, known: IsKnown, sheet: str | None) -> Table:
    import openpyxl

    def rows(page: Any) -> Rows:
        page.reset_dimensions()  # the size that a file claims is often wrong
        for number, row in enumerate(page.iter_rows(), 1):
            limits.ROWS.enforce(number, str(path))
            yield number, [_cell_value(cell) for cell in row]

    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive, warnings.catch_warnings():
            limits.UNPACKED_BYTES.enforce(
                sum(part.file_size for part in archive.infolist()), str(path)
            )
            warnings.simplefilter("ignore")  # about styles and extensions, which we do not read
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            pages = {page.title: page for page in book.worksheets}
            if sheet is None:
                heads = {
                    name: list(itertools.islice(_filled(rows(page)), _HEAD_ROWS))
                    for name, page in pages.items()
                    if page.sheet_state == "visible"
                }
                used = [name for name, head in heads.items() if head]
                fitting = [
                    name for name in used if _header_rank(heads[name], known)[0] >= 2
                ] or used
                if len(fitting) > 1:
                    raise InputError(
                        f"{path}: has several sheets with data ({', '.join(fitting)}); choose one "
                        "with --sheet, or --sites-sheet."
                    )
                sheet = fitting[0] if fitting else next(iter(pages))
            if sheet not in pages:
                raise InputError(f"{path}: {unknown_choice('sheet', sheet, pages)}")
            return _from_rows(rows(pages[sheet]), f"{path}, sheet {sheet}", known, "row")
    except (InputError, MemoryError):
        raise
    except Exception as error:  # openpyxl lets through whatever its zip and XML readers raise
        raise InputError(f"{path}: is damaged, or is not an .xlsx workbook ({error}).") from None


def _from_geojson(text: str, path: Path) -> Table:
    content = parse_json(text, path)
    features = content.get("features") if content.get("type") != "Feature" else [content]
    if not isinstance(features, list):
        raise InputError(f"{path}: is JSON, but not a GeoJSON collection of points.")
    limits.ROWS.enforce(len(features), str(path))
    degrees = not content.get("crs") or any(name in str(content["crs"]) for name in _WGS84)
    axes, records = ("lon", "lat") if degrees else ("x", "y"), []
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
    _enforce_size(len(records), len(header), str(path))
    columns = [[record.get(key) for record in records] for key in header]
    return Table(
        str(path), list(map(str, header)), columns, list(range(1, len(records) + 1)), "feature"
    )


def _from_frame(frame: Any) -> Table:
    limits.ROWS.enforce(len(frame), "the data frame")
    if geometry := getattr(frame, "active_geometry_name", None):
        shapes = frame.geometry
        if (shapes.geom_type != "Point").any() or shapes.is_empty.any():
            raise InputError(
                "the data frame holds shapes that are not points; use their centroids."
            )
        axes = ("lon", "lat") if frame.crs is not None and frame.crs.is_geographic else ("x", "y")
        position = {f"geometry {axes[0]}": shapes.x, f"geometry {axes[1]}": shapes.y}
        frame = frame.drop(columns=geometry).assign(**position)
    if frame.index.name is not None and frame.index.name not in frame.columns:
        frame = frame.reset_index()
    elif frame.index.dtype.kind not in "iu" and "id" not in map(str.lower, map(str, frame.columns)):
        frame = frame.rename_axis("id").reset_index() if frame.index.nlevels == 1 else frame
    series = (frame.iloc[:, k] for k in range(frame.shape[1]))
    columns = [values.astype(object).where(values.notna(), None).tolist() for values in series]
    header = [as_text(name) for name in frame.columns]
    return Table("the data frame", header, columns, list(range(len(frame))), "row")

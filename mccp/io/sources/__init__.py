"""Load a table from a file of any format, told by its content, or from a data frame."""

import os
import re
from dataclasses import replace
from pathlib import Path
from typing import Any

from mccp.io.headers import Hints
from mccp.io.once import once
from mccp.io.sources.bundles import Bundle, Source, open_zip, unzipped, with_companions
from mccp.io.sources.delimited import read_delimited
from mccp.io.sources.durations import convert_durations
from mccp.io.sources.frames import read_frame
from mccp.io.sources.geojson import read_geojson
from mccp.io.sources.graphs import read_graph
from mccp.io.sources.ods_layout import ods_merges
from mccp.io.table import NOT_A_PLACE, Table
from mccp.io.text import decode
from mccp.problem.errors import InputError
from mccp.problem.graphs import as_networkx

_ZIP, _GZIP, _OLD_WORKBOOK = b"PK\x03\x04", b"\x1f\x8b", b"\xd0\xcf\x11\xe0"
_SQLITE, _SHAPEFILE, _PARQUET = b"SQLite format 3\0", b"\0\0\x27\x0a", b"PAR1\x15"
_MARKUP = re.compile(r"\s*<(\?xml|!doctype|!--|html|table|(\w+:)?kml)", re.I)


def is_binary(data: bytes) -> bool:
    return data.startswith((_ZIP, _GZIP, _OLD_WORKBOOK, _SQLITE, _SHAPEFILE, _PARQUET))


def is_table(source: Any) -> bool:
    return hasattr(source, "columns") or isinstance(source, str | os.PathLike)


def is_graph(source: Any) -> bool:
    return all(hasattr(as_networkx(source), name) for name in ("edges", "is_directed"))


def load_table(source: Any, hints: Hints, part: str | None, decimal: str | None) -> Table:
    """`part` is a sheet, a layer, or a file of an archive. The table may still have defects."""
    table = once(lambda: _load(source, hints, part), "table", source, hints.kind, part)
    return replace(table, decimal=decimal, parsed=dict(table.parsed), notes=list(table.notes))


def _load(source: Any, hints: Hints, part: str | None) -> Table:
    if hasattr(source, "columns"):
        table = read_frame(source)
    elif is_graph(source):
        table = read_graph(as_networkx(source))
    elif Path(source).is_dir():
        table = _read(*Bundle.of_folder(Path(source)).chosen(hints, part), hints)
    else:
        table = _read(with_companions(Path(source)), part, hints)
    if not table.lines:
        raise InputError(f"{table.source}: has no rows of data.")
    return _as_pairs(table) if hints.kind == "pairs" else table


def _as_pairs(table: Table) -> Table:
    """A table of pairs needs no geometry, and a frame's index is its first column, as in a file."""
    kept = [k for k, name in enumerate(table.header) if not name.startswith("geometry ")]
    table.header = [table.header[k] for k in kept]
    table.columns = [table.columns[k] for k in kept]
    table.defects = {line: each for line, each in table.defects.items() if each != NOT_A_PLACE}
    if table.index is not None and not table.has_plain_index:
        table.header, table.columns = ["", *table.header], [table.index, *table.columns]
    convert_durations(table)
    return table


def load_sound_table(source: Any, hints: Hints, part: str | None, decimal: str | None) -> Table:
    table = load_table(source, hints, part, decimal)
    table.refuse_defects()
    return table


def _read(source: Source, part: str | None, hints: Hints) -> Table:
    """The readers are imported as they are needed, as their libraries take long to load."""
    data, path = source.data, source.path
    if data.startswith(_GZIP) and not source.is_unpacked:
        return _read(unzipped(source), part, hints)
    if data.startswith(_ZIP):
        return _read_zip(source, part, hints)
    if data.startswith(_OLD_WORKBOOK):
        from mccp.io.sources.other_workbooks import read_other_workbook

        return read_other_workbook(source, "an .xls workbook", hints, part)
    if data.startswith(_SQLITE):
        from mccp.io.sources.geopackage import read_geopackage

        return read_geopackage(source, hints, part)
    if data.startswith(_SHAPEFILE) or (path.suffix.lower() == ".dbf" and b"\0" in data[:32]):
        from mccp.io.sources.shapefile import read_shapefile

        _ensure_single(path, part)
        return read_shapefile(source)
    if data.startswith(_PARQUET):
        from mccp.io.sources.parquet import read_parquet

        _ensure_single(path, part)
        return read_parquet(source)
    notes: list[str] = []
    text = decode(data, path, notes)
    if _MARKUP.match(text):
        from mccp.io.sources.kml import read_kml

        return read_kml(text, path, hints, part)
    _ensure_single(path, part)
    is_json = re.match(r'\s*\{\s*"', text)
    table = read_geojson(text, path, hints) if is_json else read_delimited(text, path, hints)
    table.notes += notes
    return table


def _read_zip(source: Source, part: str | None, hints: Hints) -> Table:
    with open_zip(source) as archive:
        names = set(archive.namelist())
        if "xl/workbook.bin" in names or {"mimetype", "content.xml"} <= names:
            from mccp.io.sources.other_workbooks import read_other_workbook

            if "content.xml" not in names:
                return read_other_workbook(source, "an .xlsb workbook", hints, part)
            merges = ods_merges(archive, source.path)
            return read_other_workbook(source, "an .ods workbook", hints, part, merges)
        if "[Content_Types].xml" in names and any(name.startswith("xl/") for name in names):
            from mccp.io.sources.xlsx import read_xlsx

            return read_xlsx(source, archive, hints, part)
        if source.is_unpacked:
            raise InputError(f"{source.path}: is an archive inside an archive; unpack it first.")
        member, part = Bundle.of_zip(source.path, archive).chosen(hints, part)
    return _read(member, part, hints)


def _ensure_single(path: Path, part: str | None) -> None:
    if part not in (None, path.stem):
        raise InputError(
            f"{path}: is not a workbook and holds one table, so it has no sheet or layer '{part}'."
        )

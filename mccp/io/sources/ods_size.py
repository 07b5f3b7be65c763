"""Measure the sheets of an ODS workbook, in which a few bytes can repeat a row a million times."""

import zipfile
from pathlib import Path
from xml.parsers import expat

from mccp.io.sources.rows import enforce_size
from mccp.problem.errors import InputError


def enforce_ods_size(archive: zipfile.ZipFile, path: Path) -> None:
    """Empty rows and cells count only where something follows them, as LibreOffice pads a sheet."""
    rows = column = width = 0

    def start(tag: str, attributes: dict[str, str]) -> None:
        nonlocal rows, column, width
        if tag == "table:table":
            rows = width = 0
        elif tag == "table:table-row":
            rows, column = rows + int(attributes.get("table:number-rows-repeated", 1)), 0
        elif tag.endswith("table-cell"):
            column += int(attributes.get("table:number-columns-repeated", 1))
            if any(name.startswith("office:") or name == "table:formula" for name in attributes):
                width = max(width, column)
                enforce_size(rows, width, str(path))

    parser = expat.ParserCreate()
    parser.StartElementHandler = start
    with archive.open("content.xml") as content:
        try:
            parser.ParseFile(content)
        except expat.ExpatError as error:
            raise InputError(f"{path}: is a damaged workbook ({error}).") from None

"""Measure the sheets of an ODS workbook, and find their merged cells, which calamine does not give.

A few bytes of such a file can repeat a row a million times, so it is measured before it is read.
"""

import zipfile
from pathlib import Path
from xml.parsers import expat

from mccp.io.sources.rows import enforce_size
from mccp.io.sources.sheets import Merge
from mccp.problem.errors import InputError


def ods_merges(archive: zipfile.ZipFile, path: Path) -> dict[str, list[Merge]]:
    """The merged ranges of each sheet. A sheet that is too large is refused.

    Empty rows and cells count only where something follows them, as LibreOffice pads a sheet.
    """
    by_sheet: dict[str, list[Merge]] = {}
    merges: list[Merge] = []
    rows = column = width = 0

    def start(tag: str, attributes: dict[str, str]) -> None:
        nonlocal rows, column, width, merges
        if tag == "table:table":
            rows = width = 0
            merges = by_sheet.setdefault(attributes.get("table:name", ""), [])
        elif tag == "table:table-row":
            rows, column = rows + int(attributes.get("table:number-rows-repeated", 1)), 0
        elif tag.endswith("table-cell"):
            column += int(attributes.get("table:number-columns-repeated", 1))
            if any(name.startswith("office:") or name == "table:formula" for name in attributes):
                width = max(width, column)
                enforce_size(rows, width, str(path))
                right = column + int(attributes.get("table:number-columns-spanned", 1)) - 1
                bottom = rows + int(attributes.get("table:number-rows-spanned", 1)) - 1
                if (right, bottom) != (column, rows):
                    merges.append(Merge(column, rows, right, bottom))

    parser = expat.ParserCreate()
    parser.StartElementHandler = start
    with archive.open("content.xml") as content:
        try:
            parser.ParseFile(content)
        except expat.ExpatError as error:
            raise InputError(f"{path}: is a damaged workbook ({error}).") from None
    return by_sheet

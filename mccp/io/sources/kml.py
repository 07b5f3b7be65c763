"""Read the placemarks of a KML file."""

from pathlib import Path
from xml.etree import ElementTree

import numpy as np

from mccp.io.headers import Hints
from mccp.io.shapes import from_binary, with_geometry
from mccp.io.sources.choosing import chosen_part
from mccp.io.sources.layers import private_copy
from mccp.io.sources.rows import enforce_size
from mccp.io.table import Table
from mccp.problem import systems
from mccp.problem.arrays import Array
from mccp.problem.errors import InputError

# Only these reach GDAL. Links, styles and overlays can all name other files.
_KEPT = (
    "Point", "Polygon", "LineString", "MultiGeometry", "outerBoundaryIs", "innerBoundaryIs",
    "LinearRing", "coordinates",
)  # fmt: skip


def read_kml(text: str, path: Path, hints: Hints, layer: str | None) -> Table:
    if "kml" not in text[:2000].lower():
        raise InputError(f"{path}: is XML or HTML, of which only KML is read; save it as CSV.")
    if "<!ENTITY" in text:
        raise InputError(f"{path}: declares XML entities, which are not read.")
    try:
        root = ElementTree.fromstring(text.lstrip())
    except ElementTree.ParseError as error:
        raise InputError(f"{path}: is cut off, or is not valid XML ({error}).") from None
    folders = _folders(root)
    if not folders:
        raise InputError(f"{path}: has no placemarks of its own; links are not followed.")
    placemarks = folders[chosen_part(path, "layer", list(folders), hints, layer)]
    cells = [_cells(placemark) for placemark in placemarks]
    names = list(dict.fromkeys(name for row in cells for name in row))
    enforce_size(len(cells), len(names), str(path))
    fields = {
        tag: column
        for tag in ("Name", "description")
        if tag.lower() not in map(str.lower, names)
        and any(column := [placemark.findtext(tag.lower()) for placemark in placemarks])
    } | {name: [row.get(name) for row in cells] for name in names}
    lines = list(range(1, len(cells) + 1))
    table = Table(str(path), list(fields), list(fields.values()), lines, "feature")
    shapes = from_binary(_geometries(placemarks, path))
    return with_geometry(table, shapes, *systems.with_degrees("EPSG:4326"))


def _cells(placemark: ElementTree.Element) -> dict[str, str | None]:
    """All are text, so that ids keep their zeros."""
    cells = {cell.get("name", ""): cell.findtext("value") for cell in placemark.iter("Data")}
    return cells | {cell.get("name", ""): cell.text for cell in placemark.iter("SimpleData")}


def _geometries(placemarks: list[ElementTree.Element], path: Path) -> Array:
    """As WKB. GDAL gets nothing else to read, since a build without libkml drops all fields."""
    try:
        document = _document(placemarks)
    except RecursionError:
        raise InputError(f"{path}: is nested too deeply.") from None
    found = np.full(len(placemarks), None)
    with private_copy(path, "KML", {".kml": document}) as stem:
        import pyogrio

        _, _, geometry, (rows,) = pyogrio.raw.read(
            stem.with_suffix(".kml"), columns=["Name"], force_2d=True
        )
    found[rows.astype(int)] = geometry
    return found


def _folders(root: ElementTree.Element) -> dict[str, list[ElementTree.Element]]:
    """The placemarks by the name of their folder, without namespaces."""
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
    folders: dict[str, list[ElementTree.Element]] = {}
    for element in root.iter():
        if placemarks := element.findall("Placemark"):
            name = (element.findtext("name") or "").strip() or "placemarks"
            folders.setdefault(name, []).extend(placemarks)
    return folders


def _document(placemarks: list[ElementTree.Element]) -> bytes:
    """Each placemark is named by its row, as GDAL may pass over one without a geometry."""
    root = ElementTree.Element("kml", xmlns="http://www.opengis.net/kml/2.2")
    folder = ElementTree.SubElement(ElementTree.SubElement(root, "Document"), "Folder")
    for row, placemark in enumerate(placemarks):
        folder.append(copy := _stripped(placemark))
        ElementTree.SubElement(copy, "name").text = str(row)
    return bytes(ElementTree.tostring(root, encoding="utf-8"))


def _stripped(element: ElementTree.Element) -> ElementTree.Element:
    copy = ElementTree.Element(element.tag)
    copy.text = element.text
    copy.extend([_stripped(child) for child in element if child.tag in _KEPT])
    return copy

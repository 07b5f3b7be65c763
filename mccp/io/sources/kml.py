"""Read the placemarks of a KML file."""

from pathlib import Path
from xml.etree import ElementTree

from mccp.io.headers import Hints
from mccp.io.sources.choosing import chosen_part
from mccp.io.sources.layers import private_copy, read_layer
from mccp.io.table import Table
from mccp.problem.errors import InputError

# Only these reach GDAL. Links, styles and overlays can all name other files.
_KEPT = (
    "name", "description", "Point", "Polygon", "LineString", "MultiGeometry", "outerBoundaryIs",
    "innerBoundaryIs", "LinearRing", "coordinates",
)  # fmt: skip
_OWN = "own "  # marks the user's fields, among which GDAL puts a dozen of its own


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
    layer = chosen_part(path, "layer", list(folders), hints, layer)
    try:
        document = _document(folders[layer])
    except RecursionError:
        raise InputError(f"{path}: is nested too deeply.") from None
    with private_copy(path, "KML", {".kml": document}) as stem:
        table = read_layer(stem.with_suffix(".kml"), None, str(path))
    own = {name.removeprefix(_OWN).lower() for name in table.header if name.startswith(_OWN)}
    kept = [
        k
        for k, name in enumerate(table.header)
        if name.startswith((_OWN, "geometry "))
        or (name.lower() in {"name", "description"} - own and any(table.columns[k]))
    ]
    table.header = [table.header[k].removeprefix(_OWN) for k in kept]
    table.columns = [table.columns[k] for k in kept]
    return table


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
    """With one schema, in which every field is text, so that ids keep their zeros."""
    root = ElementTree.Element("kml", xmlns="http://www.opengis.net/kml/2.2")
    document = ElementTree.SubElement(root, "Document")
    schema = ElementTree.SubElement(document, "Schema", name="fields", id="fields")
    folder, names = ElementTree.SubElement(document, "Folder"), dict[str, None]()
    ElementTree.SubElement(folder, "name").text = "fields"
    for placemark in placemarks:
        cells = {cell.get("name"): cell.findtext("value") for cell in placemark.iter("Data")}
        cells |= {cell.get("name"): cell.text for cell in placemark.iter("SimpleData")}
        copy = _stripped(placemark)
        data = ElementTree.SubElement(copy, "ExtendedData")
        data = ElementTree.SubElement(data, "SchemaData", schemaUrl="#fields")
        for name, value in cells.items():
            names[f"{_OWN}{name}"] = None
            ElementTree.SubElement(data, "SimpleData", name=f"{_OWN}{name}").text = value
        folder.append(copy)
    schema.extend([ElementTree.Element("SimpleField", name=name, type="string") for name in names])
    return bytes(ElementTree.tostring(root, encoding="utf-8"))


def _stripped(element: ElementTree.Element) -> ElementTree.Element:
    copy = ElementTree.Element(element.tag)
    copy.text = element.text
    copy.extend([_stripped(child) for child in element if child.tag in _KEPT])
    return copy

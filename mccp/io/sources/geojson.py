"""A table from GeoJSON points or polygons."""

import json
import re
from pathlib import Path
from typing import Any

import numpy as np

from mccp.io.headers import Hints
from mccp.io.sources.graphs import is_graph_json, read_graph_json
from mccp.io.sources.rows import enforce_size
from mccp.io.table import Table
from mccp.io.text import parse_json
from mccp.problem import limits, systems
from mccp.problem.errors import InputError

_OUR_ROLES = "client", "centre", "zone", "skipped", "flow", "inbound", "plant"


def read_geojson(text: str, path: Path, hints: Hints) -> Table:
    content = parse_json(text, path)
    if "features" not in content and is_graph_json(content):
        return read_graph_json(content, str(path))
    features = content.get("features") if content.get("type") != "Feature" else [content]
    if not isinstance(features, list):
        raise InputError(f"{path}: is JSON, but not a GeoJSON collection of points or polygons.")
    limits.ROWS.enforce(len(features), str(path))
    if "geometryType" in content and "type" not in content:
        raise InputError(f"{path}: is Esri's JSON; export it as GeoJSON, or ask for f=geojson.")
    records, shapes, has_feature_ids = {}, {}, False
    for number, feature in enumerate(features, 1):
        if not isinstance(feature, dict) or not isinstance(feature.get("properties") or {}, dict):
            raise InputError(f"{path}, feature {number}: is not a point or a polygon.")
        record = feature.get("properties") or {}
        if "id" in feature and "id" not in map(str.lower, record):
            record, has_feature_ids = {"id": feature["id"], **record}, True
        records[number], shapes[number] = record, feature.get("geometry")
    records = _of_one_role(records, "centre" if hints.kind == "sites" else "client")
    header = list(dict.fromkeys(key for record in records.values() for key in record))
    enforce_size(len(records), len(header), str(path))
    columns = [[record.get(key) for record in records.values()] for key in header]
    declared = _declared_system(content.get("crs"))
    systems.ensure_self_contained(str(declared), path)
    crs = None if declared == systems.UNDEFINED else declared
    table = Table(str(path), header, columns, list(records), "feature", crs=crs)
    if has_feature_ids and "id" in header:
        table = table.with_feature_ids(header.index("id"))
    return _placed(table, [shapes[number] for number in records], in_degrees=declared is None)


def _of_one_role(records: dict[int, dict[str, Any]], role: str) -> dict[int, dict[str, Any]]:
    """Our own files hold clients, centres and more; a feature's first property says which."""
    firsts = [next(iter(record.items()), ("", None)) for record in records.values()]
    roles = [value if re.fullmatch(r"role(_\d+)?", key) else None for key, value in firsts]
    if "client" not in roles or not all(each in _OUR_ROLES for each in roles):
        return records
    return {
        number: dict(list(record.items())[1:])
        for (number, record), its_role in zip(records.items(), roles, strict=True)
        if its_role == role
    }


def _placed(table: Table, shapes: list[Any], in_degrees: bool) -> Table:
    """Plain points keep their cells, so that a bad one is named like any other number."""
    places = list(map(_point, shapes))
    if None not in places:
        table.header += [f"geometry {axis}" for axis in (("lon", "lat") if in_degrees else "xy")]
        table.columns += [list(cells) for cells in zip(*places, strict=True)]
        return table
    import shapely

    from mccp.io.shapes import with_geometry

    texts = np.array([json.dumps(shape) for shape in shapes], dtype=object)
    parsed = shapely.from_geojson(texts, on_invalid="ignore")
    return with_geometry(table, parsed, table.crs, in_degrees)


def _point(shape: Any) -> list[Any] | None:
    is_point = isinstance(shape, dict) and shape.get("type") == "Point"
    place = shape.get("coordinates") if is_point else None
    return place[:2] if isinstance(place, list) and len(place) >= 2 else None


def _declared_system(member: Any) -> str | None:
    """From the `crs` member of GeoJSON before RFC 7946. None for longitude and latitude."""
    if not member:
        return None
    properties = member.get("properties") if isinstance(member, dict) else None
    if isinstance(properties, dict):
        member = properties.get("name") or f"EPSG:{properties.get('code', properties)}"
    return None if re.search(r"(CRS:?84|\D4326)$", str(member), re.I) else str(member)

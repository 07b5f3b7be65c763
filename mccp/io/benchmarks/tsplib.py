"""The files of TSPLIB and CVRPLIB. Every node is a client, a depot too."""

import re
from pathlib import Path
from typing import Any

import numpy as np

from mccp.problem import limits
from mccp.problem.arrays import Floats
from mccp.problem.errors import InputError, unknown_choice
from mccp.problem.mentions import mention

_SECTION = re.compile(r"^[ \t]*([A-Z_]+_SECTION|EOF)\b[ \t]*:?", re.M)
_ENTRY = re.compile(r"^[ \t]*([A-Z_]+)[ \t]*:[ \t]*(.*?)[ \t]*$", re.M)
_PLANES = {"EUC_2D": 2, "CEIL_2D": 2, "ATT": 2, "EXACT_2D": 2, "EUC_3D": 3, "GEO": 2}
_TRIANGLES = {
    "UPPER_ROW": (np.triu_indices, 1), "LOWER_COL": (np.triu_indices, 1),
    "LOWER_ROW": (np.tril_indices, -1), "UPPER_COL": (np.tril_indices, -1),
    "UPPER_DIAG_ROW": (np.triu_indices, 0), "LOWER_DIAG_COL": (np.triu_indices, 0),
    "LOWER_DIAG_ROW": (np.tril_indices, 0), "UPPER_DIAG_COL": (np.tril_indices, 0),
}  # fmt: skip


def is_tsplib(text: str) -> bool:
    return bool(_ENTRY.match(text.lstrip())) and "DIMENSION" in dict(_ENTRY.findall(text[:4000]))


def parse_tsplib(text: str, path: Path, floor: bool, notes: list[str]) -> dict[str, Any]:
    """Arguments for `Instance`. With `floor`, distances in a plane are rounded down."""
    head, *parts = _SECTION.split(text)
    about, sections = dict(_ENTRY.findall(head)), dict(zip(parts[::2], parts[1::2], strict=True))
    if not re.fullmatch(r"[1-9][0-9]{0,11}", about.get("DIMENSION", "")):
        raise InputError(f"{path}: needs a DIMENSION that is a whole number, at least 1.")
    n, kind = int(about["DIMENSION"]), about.get("EDGE_WEIGHT_TYPE", "EUC_2D")
    limits.ROWS.enforce(n, str(path))

    def numbers(name: str, count: int) -> Floats:
        try:
            values = np.array(sections.get(name, about.get(name, "")).split(), dtype=float)
        except ValueError as error:
            raise InputError(f"{path}: {name}: {error}.") from None
        if len(values) != count:
            raise InputError(f"{path}: {name} has {len(values)} numbers, and needs {count}.")
        return values

    def by_node(name: str, width: int) -> Floats:
        rows = numbers(name, n * (width + 1)).reshape(n, -1)
        rows = rows[np.argsort(rows[:, 0])]
        if not (rows[0, 0] in (0, 1) and (np.diff(rows[:, 0]) == 1).all()):
            raise InputError(f"{path}: {name} does not list each of its {n} nodes once.")
        arguments["client_ids"] = rows[:, 0].astype(int).tolist()
        return rows[:, 1:]

    arguments: dict[str, Any] = {}
    if kind == "EXPLICIT":
        arguments["distances"] = _explicit(about.get("EDGE_WEIGHT_FORMAT", ""), n, numbers, path)
    elif kind not in _PLANES:
        raise InputError(
            f"{path}: {unknown_choice('EDGE_WEIGHT_TYPE', kind, [*_PLANES, 'EXPLICIT'])}"
        )
    else:
        arguments |= _placed(by_node("NODE_COORD_SECTION", _PLANES[kind]), kind, floor, notes)
    if "DEMAND_SECTION" in sections:
        arguments["demand"] = by_node("DEMAND_SECTION", 1)
    if "CAPACITY" in about:
        arguments["capacity"] = numbers("CAPACITY", 1)[0]
    if "DEPOT_SECTION" in sections:
        notes.append("The depot is a client like any other.")
    return arguments


def _placed(points: Floats, kind: str, floor: bool, notes: list[str]) -> dict[str, Any]:
    if kind == "GEO":  # latitude and then longitude, each as degrees.minutes
        degrees = np.trunc(points) + (points - np.trunc(points)) * 100 / 60
        return {"points": degrees[:, ::-1], "metric": "great_circle"}
    if not floor:
        notes.append(
            f"Distances are not rounded; {mention('format', 'tsplib-floor')} rounds them down."
        )
    scale = 10**-0.5 if kind == "ATT" else 1.0
    return {"points": points * scale, "metric": "floor" if floor else "euclidean"}


def _explicit(layout: str, n: int, numbers: Any, path: Path) -> Floats:
    limits.MATRIX_CELLS.enforce(n * n, str(path))
    if layout == "FULL_MATRIX":
        matrix: Floats = numbers("EDGE_WEIGHT_SECTION", n * n).reshape(n, n)
    elif layout in _TRIANGLES:
        indices, offset = _TRIANGLES[layout]
        values = numbers("EDGE_WEIGHT_SECTION", n * (n + 1) // 2 - n * abs(offset))
        matrix, (rows, columns) = np.zeros((n, n)), indices(n, offset)
        matrix[rows, columns] = matrix[columns, rows] = values
    else:
        layouts = ["FULL_MATRIX", *_TRIANGLES]
        raise InputError(f"{path}: {unknown_choice('EDGE_WEIGHT_FORMAT', layout, layouts)}")
    np.fill_diagonal(matrix, 0)  # a tour's file bars staying put by a large number
    return matrix

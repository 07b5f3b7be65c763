"""A matrix from the JSON that OSRM, Valhalla or openrouteservice answers with."""

from pathlib import Path
from typing import Any

import numpy as np

from mccp.io.units import unit_in
from mccp.problem import limits
from mccp.problem.arrays import Floats
from mccp.problem.errors import InputError, unknown_choice
from mccp.problem.mentions import mention_column

_TIMES, _LENGTHS = ("durations", "duration", "time"), ("distances", "distance")


def routing_matrix(
    content: Any, path: Path, wanted: str | None, notes: list[str]
) -> tuple[Floats, str | None]:
    """A row per source, with infinity for no route, and its unit. Times come before lengths."""
    if isinstance(content, list):
        return _numbers(content, path), None
    matrices, length_unit = _matrices(content, path)
    chosen = _TIMES[0] if wanted in _TIMES else _LENGTHS[0] if wanted in _LENGTHS else wanted
    if chosen is None:
        chosen = next(iter(matrices))
        if len(matrices) > 1:
            notes.append(
                f"{path}: its times are used; {mention_column('distance', 'distances')} takes "
                "lengths."
            )
    if chosen not in matrices:
        raise InputError(f"{path}: {unknown_choice('matrix', wanted, matrices)}")
    return _numbers(matrices[chosen], path), "s" if chosen in _TIMES else length_unit


def _matrices(content: dict[str, Any], path: Path) -> tuple[dict[str, Any], str | None]:
    holder, unit = content, "m"
    try:
        if "sources_to_targets" in content:
            holder, unit = content["sources_to_targets"], content.get("units", "km")
            if isinstance(holder, list):
                holder = _from_cells(holder)
        elif "metadata" in content:
            unit = content["metadata"].get("query", {}).get("units", unit)
        found = {name: holder[name] for name in (_TIMES[0], _LENGTHS[0]) if holder.get(name)}
    except (AttributeError, KeyError, IndexError, TypeError):
        raise InputError(f"{path}: is not laid out as a routing engine's matrix.") from None
    if not found:
        said = content.get("message") or content.get("error")
        raise InputError(
            f"{path}: holds the routing engine's error, not a matrix: {str(said)[:200]}"
            if said
            else f"{path}: is JSON without 'durations', 'distances' or 'sources_to_targets'."
        )
    return found, unit_in(str(unit))


def _from_cells(rows: list[Any]) -> dict[str, Any]:
    """Valhalla's long form: an object per pair, which names its row and its column."""
    if isinstance(rows[0], dict):
        by_source: dict[int, list[Any]] = {}
        for cell in rows:
            by_source.setdefault(cell["from_index"], []).append(cell)
        rows = list(by_source.values())
    rows = [sorted(row, key=lambda cell: cell.get("to_index", 0)) for row in rows]
    rows.sort(key=lambda row: row[0].get("from_index", 0))
    return {
        name: [[cell.get(key) for cell in row] for row in rows]
        for name, key in ((_TIMES[0], "time"), (_LENGTHS[0], "distance"))
        if any(key in cell for cell in rows[0])
    }


def _numbers(rows: Any, path: Path) -> Floats:
    try:
        limits.MATRIX_CELLS.enforce(len(rows) * len(rows[0]), str(path))
        matrix = np.array(rows, dtype=float)
    except InputError:
        raise
    except (ValueError, TypeError, LookupError, OverflowError):
        raise InputError(f"{path}: its matrix is not rows of numbers of one length.") from None
    return np.where(np.isnan(matrix), np.inf, matrix)

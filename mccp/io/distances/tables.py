"""Distances from a matrix, a routing engine's answer, a wide table or a long table."""

import re
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

from mccp.io.columns import Choices, Columns
from mccp.io.distances.bare_matrices import Axis, by_order
from mccp.io.distances.routing_answers import routing_matrix
from mccp.io.numerals import NO_VALUE, is_number
from mccp.io.sources import is_binary, load_sound_table
from mccp.io.table import Table, as_text, simplified
from mccp.io.text import decode, parse_json, read_bytes
from mccp.io.units import unit_in
from mccp.problem import limits
from mccp.problem.arrays import Floats, Ints, checked
from mccp.problem.distances import Distances, MatrixDistances, SparseDistances
from mccp.problem.errors import InputError
from mccp.problem.wording import listed

Index = dict[str, int]
_ALWAYS_DENSE = 4_000_000
# Among several columns of costs: QNEAT3's whole way, and r5's median time.
_WHOLE_COSTS = "total_cost", "travel_time_p50", "travel_time_p050"


def read_distances(
    source: Any, clients: Axis, sites: Axis, choices: Choices, sheet: str | None,
    decimal: str | None, notes: list[str],
) -> tuple[Distances, str | None]:  # fmt: skip
    """And their unit, if the file tells it. `sites` is `clients` where they are the same."""
    if isinstance(source, np.ndarray | list):
        return _matrix(np.asarray(source), "distances", clients, sites), None
    if not hasattr(source, "columns"):
        if read_bytes(Path(source), 6) == b"\x93NUMPY":
            return _matrix(_stored_array(source), str(source), clients, sites), None
        if (content := _json_matrix(Path(source))) is not None:
            matrix, unit = routing_matrix(content, source, choices.chosen.get("distance"), notes)
            turned = not _fits(matrix, clients, sites) and _fits(matrix.T, clients, sites)
            distances = _matrix(matrix.T if turned else matrix, str(source), clients, sites)
            _note_order(str(source), distances.arrays()[0], turned, notes)
            return distances, unit
    table = load_sound_table(source, choices.hints("pairs"), sheet, decimal)
    unit = unit_in(table.header[0]) if table.header[0][1:] else None  # from the corner
    if (found := by_order(table, clients, sites)) is not None:
        matrix, turned = np.ascontiguousarray(found[0]), found[1]
        if sites is clients:
            np.fill_diagonal(matrix, np.nan_to_num(matrix.diagonal(), posinf=0))
        _note_order(table.source, matrix, turned, notes)
        return MatrixDistances(matrix), unit
    rows, columns = ({name: k for k, name in enumerate(axis.ids)} for axis in (clients, sites))
    if (joined := _wide(table, rows, columns)) is None:
        table = table.with_header_as_row() if table.headless else table
        joined, unit = _long(Columns(table, choices), rows, columns, notes)
    shape = len(rows), len(columns)
    return _assemble(table, *joined, clients.ids, shape, sites is clients, notes), unit


def _stored_array(source: Any) -> np.ndarray:
    try:
        return np.load(source, mmap_mode="r", allow_pickle=False)
    except Exception as error:  # a damaged header can raise nearly anything
        raise InputError(f"{source}: is cut off, or holds no plain numbers ({error}).") from None


def _json_matrix(path: Path) -> Any:
    start = read_bytes(path, 400)
    if is_binary(start) or not re.match(rb'\W*?(\{\s*"|\[\s*\[)', start.replace(b"\0", b"")):
        return None
    content = parse_json(decode(read_bytes(path), path), path)
    return None if isinstance(content, dict) and "features" in content else content


def _fits(array: np.ndarray, clients: Axis, sites: Axis) -> bool:
    return array.ndim == 2 and not any(
        axis.in_order(count) is None
        for axis, count in zip((clients, sites), array.shape, strict=True)
    )


def _matrix(array: np.ndarray, where: str, clients: Axis, sites: Axis) -> Distances:
    limits.MATRIX_CELLS.enforce(array.size, where)
    shape = len(clients.ids), len(sites.ids)
    if not _fits(array, clients, sites):
        raise InputError(
            f"{where}: has shape {array.shape}, for {shape[0]} clients and {shape[1]} sites."
        )
    if array.shape != shape:
        array = array[clients.in_order(array.shape[0])][:, sites.in_order(array.shape[1])]
    return MatrixDistances(checked(array, where, gaps=True))


def _note_order(source: str, matrix: Floats, turned: bool, notes: list[str]) -> None:
    down, across = ("sites", "clients") if turned else ("clients", "sites")
    notes.append(
        f"{source}: where it has no ids, its rows are taken as the {down} and its columns as the "
        f"{across}, in file order."
    )
    _note_missing(int(np.isinf(matrix).sum()), notes)


def _note_missing(pairs: int, notes: list[str]) -> None:
    if pairs:
        notes.append(f"{pairs} pairs have no distance, so they are forbidden.")


def _positions(names: list[str], index: Index) -> Ints:
    return np.array([index.get(name, -1) for name in _as_ids(names, index)], dtype=np.int64)


def _as_ids(names: Iterable[str], index: Index) -> Iterator[str]:
    """A column of whole numbers with a gap is often saved as 1.0, 2.0."""
    return (name if name in index else name.removesuffix(".0") for name in names)


def _wide(table: Table, clients: Index, sites: Index) -> tuple[Ints, Ints, Floats] | None:
    for down, across, turned in ((clients, sites, False), (sites, clients, True)):
        # Headers are often recased, which is harmless unless ids differ in case alone.
        folded = {name.casefold(): k for name, k in across.items()}
        heads = _positions(table.header, across)
        if len(folded) == len(across):
            heads = _positions([name.casefold() for name in table.header], folded)
        used, others = np.flatnonzero(heads >= 0).tolist(), np.flatnonzero(heads < 0).tolist()
        if not others or 2 * len(used) < min(len(heads) - 1, len(across) + 1) or not used:
            continue
        corner = as_text(table.columns[used[0]][0])
        if table.headless and not (is_number(corner) or corner.lower() in NO_VALUE):
            continue  # the first row of a long table without a header
        if len(set(heads[used].tolist())) < len(used):
            raise InputError(f"{table.source}: an id heads two columns.")
        key = max(others[:50], key=lambda k: len(down.keys() & map(as_text, table.columns[k])))
        firsts = _positions(table.ids(key), down)
        values = np.column_stack([table.numbers(k, blank=np.inf) for k in used])
        first, head = firsts.repeat(len(used)), np.tile(heads[used], len(firsts))
        return (head, first, values.ravel()) if turned else (first, head, values.ravel())
    return None


def _long(
    columns: Columns, clients: Index, sites: Index, notes: list[str]
) -> tuple[tuple[Ints, Ints, Floats], str | None]:
    table = columns.table
    value, start, end = columns.find("distance"), columns.find("from"), columns.find("to")
    if value is None and (whole := next(filter(columns.has, _WHOLE_COSTS), None)):
        value = columns.named(whole)
        notes.append(f"{table.source}: '{table.header[value]}' is taken as the distance.")
    others = [k for k in range(min(len(table.header), 50)) if k != value]
    names = {k: set(_as_ids(set(map(as_text, table.columns[k])), clients | sites)) for k in others}
    pairs = [(a, b) for a in others for b in others if a != b]
    if columns.is_chosen("from") or columns.is_chosen("to"):
        pairs = [(a, b) for a, b in pairs if a == start or not columns.is_chosen("from")]
        pairs = [(a, b) for a, b in pairs if b == end or not columns.is_chosen("to")]

    def fit(pair: tuple[int, int]) -> tuple[float, int]:
        shares = [
            len(names[k] & index.keys()) / len(names[k] | index.keys())
            for k, index in zip(pair, (clients, sites), strict=True)
        ]
        return shares[0] * shares[1], (pair[0] == start) + (pair[1] == end)

    best = max(pairs, key=fit, default=None)
    if best is None or fit(best)[0] == 0:
        raise InputError(
            f"{table.source}: its columns do not hold the ids of the clients "
            f"({listed(clients, 3)}) and of the sites ({listed(sites, 3)}). Choose the ids to "
            "join on with --column id=NAME and --column site_id=NAME. Without ids it would need "
            f"{len(clients)} rows of {len(sites)} distances."
        )
    if value is None:
        rest = [k for k in others if k not in best]
        if len(rest) != 1:
            raise InputError(f"{table.source}: name the distances with --column distance=NAME.")
        value = rest[0]
    client, site = (
        _positions(table.texts(best[0]), clients),
        _positions(table.texts(best[1]), sites),
    )
    distance = table.numbers(value, blank=np.inf)
    known = np.flatnonzero((client >= 0) & (site >= 0))
    order = known[np.lexsort((site[known], client[known]))]
    again = (np.diff(client[order]) == 0) & (np.diff(site[order]) == 0)
    if (clash := np.flatnonzero(again & (distance[order][1:] != distance[order][:-1]))).size:
        earlier = table.lines[order[clash[0]]]
        raise table.fault(
            order[clash[0] + 1], f"this pair has another distance on {table.unit} {earlier}"
        )
    single = np.delete(np.arange(len(client)), order[1:][again])
    name = table.header[value]
    is_r5 = columns.has("from_id") and re.fullmatch(r"travel_time(_p\d+)?", simplified(name))
    unit = unit_in(name) or ("min" if is_r5 else None)
    return (client[single], site[single], distance[single]), unit


def _assemble(
    table: Table, client: Ints, site: Ints, distance: Floats, ids: list[str],
    shape: tuple[int, int], same: bool, notes: list[str],
) -> Distances:  # fmt: skip
    known = (client >= 0) & (site >= 0)
    if not known.all():
        absent = np.setdiff1d(np.arange(shape[0]), client[known])
        if absent.size:
            raise InputError(
                f"{table.source}: has no distance for client {listed(ids[i] for i in absent)}, and "
                "holds ids that no client or site has. Are the ids written the same way?"
            )
        notes.append(f"{int((~known).sum())} distances name unknown ids, and were left out.")
    known &= np.isfinite(distance)
    client, site, distance = client[known], site[known], distance[known]
    if same:
        unlisted = np.setdiff1d(np.arange(shape[0]), client[client == site])
        client, site = np.append(client, unlisted), np.append(site, unlisted)
        distance = np.append(distance, np.zeros(len(unlisted)))
    _note_missing(shape[0] * shape[1] - len(client), notes)
    if shape[0] * shape[1] > max(_ALWAYS_DENSE, 4 * len(client)):
        return SparseDistances(client, site, distance, shape)
    matrix = np.full(shape, np.inf)
    matrix[client, site] = distance
    return MatrixDistances(matrix)

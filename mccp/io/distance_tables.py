"""Distances from a `.npy` matrix, a wide table or a long table. Tables join by id."""

from pathlib import Path
from typing import Any

import numpy as np

from mccp.io.columns import Choices, Columns
from mccp.io.numerals import is_number
from mccp.io.sources import load_table
from mccp.io.table import Table, as_text
from mccp.io.text import read_bytes
from mccp.problem import limits
from mccp.problem.arrays import Floats, Ints, checked
from mccp.problem.distances import Distances, MatrixDistances, SparseDistances
from mccp.problem.errors import InputError
from mccp.problem.wording import listed

Index = dict[str, int]
_ALWAYS_DENSE = 4_000_000


def read_distances(
    source: Any, clients: list[str], sites: list[str] | None, choices: Choices, decimal: str | None,
    notes: list[str],
) -> Distances:  # fmt: skip
    """`sites` is None where the clients are the sites."""
    shape = len(clients), len(sites or clients)
    if isinstance(source, np.ndarray | list):
        return _matrix(np.asarray(source), "distances", shape)
    if not hasattr(source, "columns") and read_bytes(Path(source), 6) == b"\x93NUMPY":
        try:
            stored = np.load(source, mmap_mode="r", allow_pickle=False)
        except Exception as error:  # a damaged header can raise nearly anything
            raise InputError(
                f"{source}: is cut off, or holds no plain numbers ({error})."
            ) from None
        return _matrix(stored, str(source), shape)
    rows, columns = (
        {name: k for k, name in enumerate(names)} for names in (clients, sites or clients)
    )
    table = load_table(source, choices.hints("pairs"), None, decimal)
    if (joined := _wide(table, rows, columns)) is None:
        table = table.with_header_as_row() if table.headless else table
        joined = _long(Columns(table, choices), rows, columns)
    return _assemble(table, *joined, clients, shape, sites is None, notes)


def _matrix(array: np.ndarray, where: str, shape: tuple[int, int]) -> Distances:
    limits.MATRIX_CELLS.enforce(array.size, where)
    if array.shape != shape:
        raise InputError(
            f"{where}: has shape {array.shape}, for {shape[0]} clients and {shape[1]} sites."
        )
    return MatrixDistances(checked(array, where, gaps=True))


def _positions(names: list[str], index: Index) -> Ints:
    return np.array([index.get(name, -1) for name in names], dtype=np.int64)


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
        if table.headless and not is_number(as_text(table.columns[used[0]][0]) or "0"):
            continue  # the first row of a long table without a header
        if len(set(heads[used].tolist())) < len(used):
            raise InputError(f"{table.source}: an id heads two columns.")
        key = max(others[:50], key=lambda k: len(down.keys() & map(as_text, table.columns[k])))
        firsts = _positions(table.ids(key), down)
        values = np.column_stack([table.numbers(k, blank=np.inf) for k in used])
        first, head = firsts.repeat(len(used)), np.tile(heads[used], len(firsts))
        return (head, first, values.ravel()) if turned else (first, head, values.ravel())
    return None


def _long(columns: Columns, clients: Index, sites: Index) -> tuple[Ints, Ints, Floats]:
    table = columns.table
    value, start, end = columns.find("distance"), columns.find("from"), columns.find("to")
    others = [k for k in range(min(len(table.header), 50)) if k != value]
    names = {k: set(map(as_text, table.columns[k])) for k in others}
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
            "join on with --column id=NAME and --column site_id=NAME."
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
    return client[single], site[single], distance[single]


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
    if missing := shape[0] * shape[1] - len(client):
        notes.append(f"{missing} pairs have no distance, so they are forbidden.")
    if shape[0] * shape[1] > max(_ALWAYS_DENSE, 4 * len(client)):
        return SparseDistances(client, site, distance, shape)
    matrix = np.full(shape, np.inf)
    matrix[client, site] = distance
    return MatrixDistances(matrix)

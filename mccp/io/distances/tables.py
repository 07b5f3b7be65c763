"""Distances from a matrix, a routing engine's answer, a wide table or a long table."""

import difflib
import re
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from mccp.io.columns import NO_COLUMN, Choices, Columns
from mccp.io.distances.bare_matrices import Ordered, by_order, in_order
from mccp.io.distances.keyed_tables import LongTable, Pairs, WideTable
from mccp.io.distances.routing_answers import routing_matrix
from mccp.io.joining import Join, described, noun_of
from mccp.io.keys import UNKNOWN, Keys
from mccp.io.once import once
from mccp.io.readout import Readout
from mccp.io.sources import is_binary, load_sound_table
from mccp.io.table import Table
from mccp.io.text import decode, parse_json, read_bytes
from mccp.io.units import unit_in
from mccp.problem import limits
from mccp.problem.arrays import checked
from mccp.problem.distances import Distances, MatrixDistances, SparseDistances
from mccp.problem.errors import InputError, TwoReadings
from mccp.problem.mentions import mention, mention_column
from mccp.problem.symmetry import empty_half, first_given, mirrored
from mccp.problem.wording import counted, listed, number

_MISSPELT = 0.8  # of likeness, as difflib measures it
_ALWAYS_DENSE = 4_000_000


class Matrix(NamedTuple):
    """Numbers without ids."""

    source: str
    values: np.ndarray
    unit: str | None = None
    is_answer: bool = False  # of a routing engine, whose sources may be the sites


def load_distances(
    source: Any, choices: Choices, sheet: str | None, decimal: str | None, notes: list[str]
) -> Matrix | Table:
    if isinstance(source, np.ndarray | list):
        return Matrix("distances", np.asarray(source))
    if not (hasattr(source, "columns") or isinstance(source, str) or hasattr(source, "__fspath__")):
        raise InputError(
            f"distances takes a path, a data frame or an array, not {type(source).__name__}."
        )
    if not hasattr(source, "columns"):
        if read_bytes(Path(source), 6) == b"\x93NUMPY":
            return Matrix(str(source), _stored_array(source))
        if (content := once(lambda: _json_matrix(Path(source)), "json", source)) is not None:
            values, unit = routing_matrix(content, source, choices.chosen.get("distance"), notes)
            return Matrix(str(source), values, unit, is_answer=True)
    table = load_sound_table(source, choices.hints("pairs"), sheet, decimal)
    notes += table.notes
    return table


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


class DistanceReader:
    """`sites` is `clients` where they are the same."""

    def __init__(
        self, clients: Keys, sites: Keys, choices: Choices, symmetric: bool | None, readout: Readout
    ) -> None:
        self._clients, self._sites, self._choices = clients, sites, choices
        self._symmetric, self._readout = symmetric, readout
        self._shape, self._noun = (len(clients.ids), len(sites.ids)), noun_of(clients)[:-1]

    def read(self, given: Matrix | Table) -> tuple[Distances, str | None]:
        """And their unit, if the file tells it."""
        if isinstance(given, Matrix):
            distances, unit = self._from_matrix(given), given.unit
        else:
            distances, unit = self._from_table(given)
        self._refuse_negatives(distances, given.source)
        if self._symmetric is None:
            self._look_for_half(distances, given.source)
        values = distances.arrays()[-1]
        if missing := self._shape[0] * self._shape[1] - int(np.isfinite(values).sum()):
            what = "have no lane" if self._clients.are_plants else "have no distance"
            pairs = "pairs of a plant and a site" if self._clients.are_plants else "pairs"
            self._readout.notes.append(f"{missing} {pairs} {what}, so they are forbidden.")
        return distances, unit

    def _from_matrix(self, given: Matrix) -> Distances:
        limits.MATRIX_CELLS.enforce(given.values.size, given.source)
        for turned in (False, True)[: 1 + given.is_answer] if given.values.ndim == 2 else ():
            values = given.values.T if turned else given.values
            rows, columns = map(in_order, (self._clients, self._sites), values.shape)
            if rows is not None and columns is not None:
                values = values if values.shape == self._shape else values[rows][:, columns]
                values = checked(values, given.source, signed=True, gaps=True)
                return self._ordered(Ordered(values, turned), given.source, given.is_answer)
        raise InputError(
            f"{given.source}: has shape {given.values.shape}, for {self._shape[0]} "
            f"{self._noun}s and {self._shape[1]} sites."
        )

    def _ordered(self, found: Ordered, source: str, with_note: bool) -> Distances:
        down, across = ("sites", f"{self._noun}s")[:: 1 if found.turned else -1]
        order = f"its rows are taken as the {down} and its columns as the {across}, in file order"
        if with_note:
            self._readout.notes.append(f"{source}: where it has no ids, {order}.")
        self._record(source, found.by_id, "the rest by order" if found.by_id else order)
        distances = MatrixDistances(found.matrix)
        return mirrored(distances) if self._symmetric else distances

    def _record(self, source: str, join: Join, more: str) -> None:
        self._readout.joined(source, "; ".join(filter(None, (described(join), more))))
        for match in join:
            match.end.keys.adopt(match.key)

    def _from_table(self, table: Table) -> tuple[Distances, str | None]:
        clients, sites, notes = self._clients, self._sites, self._readout.notes
        if (found := by_order(table, clients, sites)) is not None:
            matrix = np.ascontiguousarray(found.matrix)
            if sites is clients:
                np.fill_diagonal(matrix, np.nan_to_num(matrix.diagonal(), posinf=0))
            unit = unit_in(table.header[0]) if table.header[0][1:] else None  # from the corner
            unit = "min" if table.in_minutes else unit
            return self._ordered(found._replace(matrix=matrix), table.source, True), unit
        keyed: WideTable | LongTable = WideTable(
            Columns(table, self._choices), clients, sites, bool(self._symmetric)
        )
        if keyed.join is None:
            table = table.with_header_as_row() if table.headless else table
            keyed = LongTable(
                Columns(table, self._choices), clients, sites, bool(self._symmetric), notes
            )
        join = keyed.join
        assert join is not None
        pairs = keyed.pairs_of(join, join[0].rows, join[1].rows)
        if self._symmetric:
            pairs = self._with_opposites(keyed, join, pairs)
        if isinstance(keyed, LongTable):
            self._ensure_no_plants(join, table.source)
            if self._clients.are_plants:
                _ensure_none_misspelt(join, table.source)
            self._record(table.source, join, f"distance in '{keyed.measure}'")
            if keyed.repeated:
                notes.append(f"{table.source}: of a pair that is listed again, the least counts.")
        else:
            self._record(table.source, join, "")
            if heads := keyed.unknown_heads(join):
                self._ensure_sites_are_named(pairs, table.source)
                notes.append(f"{table.source}: the columns {listed(heads)} are no ids, and unused.")
        return self._assembled(pairs, table.source), keyed.unit

    def _ensure_no_plants(self, ends: Join, source: str) -> None:
        """Rows from strangers that lead only to sites are lanes, whose costs must not be lost."""
        is_declined = self._choices.chosen.get("plant_id") == NO_COLUMN
        if self._clients.are_plants or self._sites is self._clients or is_declined:
            return
        if not (is_strange := ends[1].rows == UNKNOWN).any():
            return
        origins = np.array(ends[1].reference.names)
        is_lane = (ends[0].rows < 0) & (ends[1].key.rows(ends[0].reference.names) >= 0)
        strangers = np.setdiff1d(origins[is_strange & is_lane], origins[is_strange & ~is_lane])
        if plants := [name for name in strangers if ends[0].key.rows([name])[0] < 0]:
            raise TwoReadings(
                f"{source}: has lanes into the sites from {listed(plants)}, which no table names. "
                f"If those are plants, list them in {mention('plants')}. Or say "
                f"{mention_column('plant_id', NO_COLUMN)} to leave their lanes out.",
                columns={"plant_id": NO_COLUMN},
            )

    def _with_opposites(self, keyed: WideTable | LongTable, join: Join, pairs: Pairs) -> Pairs:
        """Each line is also read with its ends exchanged: a site may be among the clients."""
        first, second = join
        sites = second.key.rows(first.reference.names, by_hand=False)
        clients = first.key.rows(second.reference.names, by_hand=False)
        back = keyed.pairs_of(join, sites, clients)
        parts: Any = map(np.append, pairs, (back.site, back.client, back.distance))
        both = Pairs(*parts)
        return Pairs(*first_given(*both.known()))

    def _ensure_sites_are_named(self, pairs: Pairs, source: str) -> None:
        """Beside ids that nobody has, a site with no distance is probably misspelt."""
        if self._sites is self._clients:
            return
        if (absent := np.setdiff1d(np.arange(self._shape[1]), pairs.site)).size:
            raise InputError(
                f"{source}: has no distance for site "
                f"{listed(self._sites.ids[j] for j in absent)}, and holds ids that no "
                f"{self._noun} or site has. Are the ids written the same way? See "
                f"{mention_column('site_id')}, or remove the site."
            )

    def _assembled(self, pairs: Pairs, source: str) -> Distances:
        shape, named = self._shape, (pairs.client >= 0) & (pairs.site >= 0)
        if not named.all():
            if (absent := np.setdiff1d(np.arange(shape[0]), pairs.client[named])).size:
                names = listed(self._clients.ids[i] for i in absent)
                raise InputError(
                    f"{source}: has no distance for {self._noun} {names}, and holds ids that no "
                    f"{self._noun} or site has. Are the ids written the same way? See "
                    f"{mention_column(self._clients.option)}."
                )
            if (pairs.site == UNKNOWN).any():
                self._ensure_sites_are_named(pairs, source)
            lacking = shape[0] * shape[1] - int(named.sum())
            if lacking == int((~named).sum()) and not self._symmetric:
                raise InputError(
                    f"{source}: lacks {counted(lacking, 'pair')}, and has as many with an id that "
                    f"no {self._noun} or site has. Mend those ids, or remove their rows."
                )
            self._readout.notes.append(
                f"{int((~named).sum())} distances name unknown ids, and were left out."
            )
        client, site, distance = (part[named & (pairs.distance != np.inf)] for part in pairs)
        if self._sites is self._clients:
            unlisted = np.setdiff1d(np.arange(shape[0]), client[client == site])
            client, site = np.append(client, unlisted), np.append(site, unlisted)
            distance = np.append(distance, np.zeros(len(unlisted)))
        if shape[0] * shape[1] > max(_ALWAYS_DENSE, 4 * len(client)):
            return SparseDistances(client, site, distance, shape)
        matrix = np.full(shape, np.inf)
        matrix[client, site] = distance
        return MatrixDistances(matrix)

    def _refuse_negatives(self, distances: Distances, source: str) -> None:
        values = distances.arrays()[-1]
        if not (places := np.flatnonzero(values < 0)).size:
            return
        key = distances.keys[places[0]] if isinstance(distances, SparseDistances) else places[0]
        client, site = divmod(int(key), self._shape[1])
        raise InputError(
            f"{source}: has {counted(len(places), 'negative distance')}: from {self._noun} "
            f"{self._clients.ids[client]} to site {self._sites.ids[site]} it is "
            f"{number(values.flat[places[0]])}. If that means no route, leave the cell empty, or "
            "write null in JSON and inf in an array. If both are in one place, write 0."
        )

    def _look_for_half(self, distances: Distances, source: str) -> None:
        clients, sites = self._clients, self._sites
        if sites is not clients and not (clients.has_ids and set(clients.ids) == set(sites.ids)):
            return
        filler = empty_half(distances, sites.own.rows(clients.ids))
        if filler is not None:
            raise TwoReadings(
                f"{source}: looks like half a matrix, as every pair is "
                f"{'missing' if filler else '0'} in one direction. {mention('symmetric', True)} "
                f"mirrors it, and {mention('symmetric', False)} takes it as it is.",
                symmetric=False,
            )


def _ensure_none_misspelt(ends: Join, source: str) -> None:
    """Most lanes may be missing anyway, so only its likeness to an id shows a slip of the pen."""
    for end in ends:
        for name in dict.fromkeys(np.array(end.reference.names)[end.rows == UNKNOWN].tolist()):
            digits = re.findall(r"\d+", name)
            alike = [each for each in end.key.names if re.findall(r"\d+", each) == digits]
            for meant in difflib.get_close_matches(name, alike, 1, _MISSPELT):
                raise InputError(
                    f"{source}: has a lane with '{name}', which no plant or site is called. Did "
                    f"you mean '{meant}'? Mend it, or remove its rows."
                )

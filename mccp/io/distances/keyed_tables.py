"""Distances from a table that names both ends of each pair: a wide table, or a long one."""

import re
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from mccp.io.columns import Choices, Columns
from mccp.io.distances.bare_matrices import by_order
from mccp.io.joining import (
    END_WORDS,
    End,
    Join,
    Reference,
    best_join,
    joins_of,
    matches_of,
    noun_of,
    pair_ends,
    reference_to,
    references_of,
)
from mccp.io.keys import Keys, counts_up, is_counter
from mccp.io.numerals import NO_VALUE, is_number
from mccp.io.table import Table, as_text, simplified, words_of
from mccp.io.units import unit_in
from mccp.problem.arrays import Floats, Ints
from mccp.problem.errors import InputError, TwoReadings
from mccp.problem.mentions import mention, mention_column
from mccp.problem.wording import listed

# Among several columns of costs: QNEAT3's whole way, and r5's median time.
_WHOLE_COSTS = "total_cost", "travel_time_p50", "travel_time_p050"
_MONEY = frozenset(
    ["cost", "costs", "freight", "rate", "rates", "price", "tariff", "eur", "usd", "gbp"]
)
_MEASURES = _MONEY | {"distance", "dist", "length", "time", "duration"}
_NO_MEASURES = frozenset(["shape", "departure", "arrival", "start", "end", "id", "rank"])
_ROWS, _COLUMNS = "rows", "columns"  # what the roles from and to call a wide table's axes


class Pairs(NamedTuple):
    """The rows of clients and sites are negative where the table names someone else."""

    client: Ints
    site: Ints
    distance: Floats

    def known(self) -> "Pairs":
        """Those that have both ends and a distance, in order."""
        rows = np.flatnonzero((self.client >= 0) & (self.site >= 0) & (self.distance != np.inf))
        rows = rows[np.lexsort((self.site[rows], self.client[rows]))]
        return Pairs(self.client[rows], self.site[rows], self.distance[rows])


class WideTable:
    """Ids down a column and along the header, either way round."""

    def __init__(self, columns: Columns, clients: Keys, sites: Keys, symmetric: bool) -> None:
        self._table = table = columns.table
        self.measure = table.header[0] if table.header[0][1:] else ""  # the corner may tell a unit
        self._header = header = Reference(table.header, label="its header", option=_COLUMNS)
        down = [each for each in references_of(columns) if len(each.distinct) > 1 or not each.place]
        for each in down:
            each.option = _ROWS
        sides = {"from": [*down, header], "to": [*down, header]}
        for role, other in ("from", "to"), ("to", "from"):
            if (choice := columns.choice(role)) is not None:
                named = [each for each in down if choice in (_ROWS, each.header)]
                sides[role], sides[other] = (
                    ([header], down) if choice == _COLUMNS else (named, [header])
                )
        # Looking for ids in every column of a long table would be in vain.
        has_ids = any(joins_of(End("sites", keys, [header])) for keys in {clients, sites})
        ends = End(noun_of(clients), clients, sides["from"]), End("sites", sites, sides["to"])
        joins = filter(self._is_wide, joins_of(*ends)) if has_ids else ()
        either_way = not symmetric and _may_run_either_way(clients, sites, self.measure, False)
        self.join = best_join(
            list(joins), table.source, lambda join: self.pairs(join).known(), either_way
        )
        self.unit = "min" if table.in_minutes else unit_in(self.measure)

    def _is_wide(self, join: Join) -> bool:
        table = self._table
        down, across = sorted(join, key=lambda match: match.reference is self._header)
        if across.reference is not self._header or down.reference is self._header:
            return False
        used = np.flatnonzero(across.rows >= 0)
        if down.reference.place in used:
            return False
        if 2 * len(used) < min(len(table.header) - 1, len(across.key.names) + 1):
            return False
        # The first row of a long table without a header can look like one of ids.
        corner, labels = as_text(table.columns[used[0]][0]), down.reference
        is_row = not (is_number(corner) or corner.lower() in NO_VALUE)
        return not (table.headless and (is_row or len(labels.distinct) < len(labels.cells)))

    def pairs(self, join: Join) -> Pairs:
        return self.pairs_of(join, join[0].rows, join[1].rows)

    def pairs_of(self, join: Join, clients: Ints, sites: Ints) -> Pairs:
        """`clients` and `sites` are the rows that each of the join's references stands for."""
        table, turned = self._table, join[0].reference is self._header
        down, across = (sites, clients) if turned else (clients, sites)
        table.ids(join[turned].reference.place)
        used = np.flatnonzero(across >= 0)
        if len(set(across[used].tolist())) < len(used):
            raise InputError(f"{table.source}: an id heads two columns.")
        values = np.array(
            [table.money(k, signed=True, blank=np.inf) for k in used.tolist()]
        ).T.ravel()
        first, head = down.repeat(len(used)), np.tile(across[used], len(down))
        return Pairs(head, first, values) if turned else Pairs(first, head, values)

    def unknown_heads(self, join: Join) -> list[str]:
        down, across = sorted(join, key=lambda match: match.reference is self._header)
        places = set(np.flatnonzero(across.rows < 0).tolist()) - {down.reference.place}
        return [name for k, name in enumerate(self._table.header) if k in places and name]


class LongTable:
    """A row for each pair."""

    def __init__(
        self, columns: Columns, clients: Keys, sites: Keys, symmetric: bool, notes: list[str]
    ) -> None:
        self._table = table = columns.table
        self._value, self.repeated = _measure_column(columns, notes), False
        self._option = columns.option("distance")
        ends = pair_ends(
            columns, End(noun_of(clients), clients, ()), End("sites", sites, ()), self._value
        )
        measure = "" if self._value is None else table.header[self._value]
        has_origin = any(words_of(header) & END_WORDS[0] for header in table.header)
        either_way = not symmetric and _may_run_either_way(clients, sites, measure, has_origin)
        join = best_join(joins_of(*ends), table.source, self._if_unrepeated, either_way)
        if join is None:
            raise InputError(
                f"{table.source}: its columns do not hold the ids of the {noun_of(clients)} "
                f"({listed(clients.ids, 3)}) and of the sites ({listed(sites.ids, 3)}). Choose "
                f"the ids to join on with {mention_column(clients.option)} and "
                f"{mention_column('site_id')}. "
                f"Without ids it would need {len(clients.ids)} rows of {len(sites.ids)} distances."
            )
        self.join, self.measure = join, table.header[self._value_column(join)]
        is_r5 = columns.has("from_id") and re.fullmatch(
            r"travel_time(_p\d+)?", simplified(self.measure)
        )
        in_minutes = self.measure in table.in_minutes
        self.unit = "min" if in_minutes else unit_in(self.measure) or ("min" if is_r5 else None)

    def _value_column(self, join: Join) -> int:
        if self._value is not None:
            return self._value
        header, ends = self._table.header, {match.reference.place for match in join}
        rest = [k for k in range(len(header)) if k not in ends]
        if len(rest) > 1:
            rest = [k for k in rest if not (is_counter(header[k]) or "rank" in words_of(header[k]))]
        if len(rest) != 1:
            raise InputError(
                f"{self._table.source}: name the distances with {mention_column(self._option)}."
            )
        return rest[0]

    def _if_unrepeated(self, join: Join) -> Pairs:
        """A reading that gives one pair several distances is no rival to any other."""
        pairs = self.pairs_of(join, join[0].rows, join[1].rows)
        if self.repeated:
            raise InputError("a pair has several distances")
        return pairs.known()

    def pairs_of(self, join: Join, client: Ints, site: Ints) -> Pairs:
        """Of a pair that is listed again, as by several carriers, the least distance counts."""
        distance = self._table.money(self._value_column(join), signed=True, blank=np.inf)
        known = np.flatnonzero((client >= 0) & (site >= 0))
        pair = client[known] * (site.max(initial=0) + 1) + site[known]
        order = known[np.lexsort((distance[known], pair))]
        again = (np.diff(client[order]) == 0) & (np.diff(site[order]) == 0)
        self.repeated = bool((again & (distance[order][1:] != distance[order][:-1])).any())
        single = np.delete(np.arange(len(client)), order[1:][again])
        return Pairs(client[single], site[single], distance[single])


def _measure_column(columns: Columns, notes: list[str]) -> int | None:
    """The column of a long table's distances, if its header tells. Two measures are a question."""
    table, found = columns.table, columns.find("distance")
    if columns.is_chosen("distance"):
        return found
    if found is None and (whole := next(filter(columns.has, _WHOLE_COSTS), None)):
        return columns.named(whole)
    measures = [
        k
        for k, header in enumerate(table.header)
        if (unit_in(header) or words_of(header) & _MEASURES)
        and not words_of(header) & _NO_MEASURES
        and table.sampled_amounts(k) is not None
    ]
    others = [k for k in measures if k != found]
    if found is None or not others:
        return measures[0] if found is None and len(measures) == 1 else found
    names = listed(f"'{table.header[k]}'" for k in others)
    if table.header[found].strip().lower() == "distance":
        notes.append(f"{table.source}: '{table.header[found]}' is the distance, and not {names}.")
        return found
    choices = " or ".join(columns.option_for("distance", k) for k in (found, *others[:4]))
    raise TwoReadings(
        f"{table.source}: has '{table.header[found]}' and {names}. Choose with {choices}.",
        columns={columns.option("distance"): columns.name_of(found)},
    )


def _may_run_either_way(clients: Keys, sites: Keys, measure: str, has_origin: bool) -> bool:
    """People travel from the client, and freight from the site. The same ids do not tell which."""
    if clients is sites or clients.are_plants:
        return False
    is_freight = bool(set(re.findall(r"[a-z]+", measure.lower())) & _MONEY)
    return is_freight or (not has_origin and set(clients.ids) == set(sites.ids))


def own_matrix(table: Table, choices: Choices) -> Table | None:
    """For a table of clients that is itself one of distances: its ids and its other roles.

    Its header repeats the first column, or its corner is blank above names.
    """
    hints, ids = choices.hints("clients"), list(map(as_text, table.columns[0]))
    roles = [hints.role_of(name) or (simplified(name) in hints.chosen) for name in table.header]
    heads = [name for name, role in zip(table.header[1:], roles[1:], strict=True) if not role]
    has_places = {"x", "lon", "geometry"} & set(roles) or "geometry" in table.header[-1].split()
    if len(heads) < 2 or has_places or {"x", "lon", "position", "geometry"} & choices.chosen.keys():
        return None
    is_wide = not table.header[0] and not counts_up(ids) and "x1" not in heads and all(
        is_number(text) or not text for text in (as_text(cells[0]) for cells in table.columns[1:])
    )  # fmt: skip
    is_square = len(ids) > 1 and set(ids) <= set(heads)
    if not (is_wide or is_square):
        return None
    if not is_square and set(ids) & set(heads):
        raise InputError(
            f"{table.source}: looks like a table of distances, but its header lacks "
            f"{listed(name for name in ids if name not in heads)}. Mend the names, or if only "
            f"some places are sites, list them in {mention('sites')} and give this file as "
            f"{mention('distances')} too."
        )
    kept = [0, *(k for k, role in enumerate(roles) if role and k)]
    header = ["id" if "id" not in roles else table.header[0], *(table.header[k] for k in kept[1:])]
    return replace(table, header=header, columns=[table.columns[k] for k in kept], headless=False)


def sites_in_header(table: Table, clients: Keys, choices: Choices) -> list[str]:
    """The header of a wide table that has a row for each client, and no client in that header."""
    hints, columns = choices.hints("clients"), Columns(table, choices)
    roles = {name: hints.role_of(name) for name in table.header[1:]}
    heads = [
        name for name, role in roles.items() if not role and simplified(name) not in hints.chosen
    ]
    if len(heads) < 2 or "" in heads or {"from", "to", "distance"} & set(roles.values()):
        return []
    rows, header = reference_to(columns, 0), Reference(heads)
    has_all = any(match.is_complete for match in matches_of(End("clients", clients, [rows])))
    if not has_all or len(rows.distinct) < len(table.lines):
        return []
    is_square = matches_of(End("sites", clients, [header])) or by_order(table, clients, clients)
    return [] if is_square else heads

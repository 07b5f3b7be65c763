"""The one join: which columns of another table name the clients and sites, and by which keys.

Every reading whose content fits is ranked by the evidence for it: the user's options, a header that
both tables share, usual headers, and then how well the content fits. The best is taken, unless a
rival gives another result.
"""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import repeat
from typing import Any, Literal, NamedTuple

import numpy as np

from mccp.io.columns import LANE_OPTIONS, Columns
from mccp.io.keys import ID_WORDS, Key, Keys, Trust, counts_up, is_counter
from mccp.io.table import as_text, simplified, words_of
from mccp.problem.arrays import Array, Ints
from mccp.problem.errors import InputError, TwoReadings
from mccp.problem.mentions import mention

Noun = Literal["clients", "sites", "plants"]
_NOUN_WORDS = {
    "clients": {"client", "customer"},
    "sites": {"site", "facility", "depot", "warehouse", "plant", "centre", "center"},
}
_WITH_PLANTS = {
    "plants": {"plant", "factory", "supplier"},
    "sites": (_NOUN_WORDS["sites"] | {"dc"}) - {"plant"},
}
END_WORDS = (
    {"from", "origin", "orig", "source", "src", "start", "u", "focal", "input", "inputid"},
    {"to", "destination", "dest", "target", "dst", "end", "v", "neighbor", "neighbour", "nbr"},
)
_MOST_COLUMNS = 50
_SAMPLE, _SAMPLED_RATIO = 200, 4  # of names: it spares most look-ups in a column of measures
_NEARLY_AS_WELL = 0.9  # a key with a few mistyped ids is still a rival to row numbers


@dataclass(eq=False)
class Reference:
    """Names that may stand for clients or sites: a column, a header's cells, or a graph's nodes."""

    cells: Sequence[Any]
    header: str = ""
    label: str = ""  # in messages; by default the header
    option: str = ""  # what the option `columns` calls it; by default the header
    place: int = 0
    by_hand: bool = False  # people may have typed it
    with_rows: bool = False  # it may hold row numbers, though the clients have ids
    index_trust: Trust = Trust.CONTENT  # how likely it is to hold a frame's index

    @cached_property
    def distinct(self) -> list[str]:
        try:
            cells: Iterable[Any] = dict.fromkeys(self.cells)
        except TypeError:  # a cell of GeoJSON can hold a list
            cells = self.cells
        return list(filter(None, dict.fromkeys(map(as_text, cells))))

    @cached_property
    def names(self) -> list[str]:
        is_text = set(map(type, self.cells)) == {str}  # a long table repays the shorter way
        return list(map(str.strip if is_text else as_text, self.cells))

    @cached_property
    def words(self) -> set[str]:
        return words_of(self.header)

    def __str__(self) -> str:
        return self.label or (f"'{self.header}'" if self.header else f"column {self.place + 1}")


def noun_of(keys: Keys) -> Noun:
    """A table of lanes is read as one of distances, with the plants in place of the clients."""
    return "plants" if keys.are_plants else "clients"


def references_of(columns: Columns, without: Iterable[int | None] = ()) -> list[Reference]:
    """A table's columns, but for ranks, which look like ids wherever those are 1 to n."""
    table, left_out = columns.table, set(without)
    return [
        reference_to(columns, k)
        for k, header in enumerate(table.header[:_MOST_COLUMNS])
        if k not in left_out and "rank" not in words_of(header)
    ]


def reference_to(columns: Columns, column: int, by_hand: bool = False) -> Reference:
    table = columns.table
    header, option = table.header[column], columns.name_of(column)
    return Reference(table.cells(column), header, option=option, place=column, by_hand=by_hand)


class End(NamedTuple):
    """Who is looked for, and where."""

    noun: Noun
    keys: Keys
    references: Sequence[Reference]


@dataclass(eq=False)
class Match:
    """One reference, read by one key."""

    end: End
    reference: Reference
    key: Key
    found: dict[str, int]

    @cached_property
    def overlap(self) -> int:
        return len({row for row in self.found.values() if row >= 0})

    @property
    def fit(self) -> float:
        """Jaccard's index: 1 if both have the same names."""
        strangers = sum(row < 0 for row in self.found.values())
        return self.overlap / (len(self.key.names) + strangers)

    @property
    def is_complete(self) -> bool:
        return self.overlap == len(self.key.names)

    @cached_property
    def rows(self) -> Ints:
        """Per cell of the reference; negative where it names no row."""
        names = self.reference.names
        return np.fromiter(map(self.found.get, names, repeat(-1)), np.int64, len(names))

    def __str__(self) -> str:
        pairs = ((name, row) for name, row in self.found.items() if row >= 0)
        other = next(((name, row) for name, row in pairs if name != self.key.names[row]), None)
        loosely = f" (reading {other[0]} as {self.key.names[other[1]]})" if other else ""
        return f"{self.end.noun} in {self.reference}, by {self.key.label}{loosely}"


Join = tuple[Match, ...]  # one for each end
Outcome = Callable[[Join], Sequence[Array]]


def described(join: Join) -> str:
    return "; ".join(map(str, join))


def matches_of(end: End) -> list[Match]:
    """Those in which at least half of the shorter list of names is found in the other."""
    found = []
    for reference in end.references:
        names = reference.distinct
        for key in end.keys.candidates(reference.with_rows):
            is_sampled = _SAMPLE < len(names) <= _SAMPLED_RATIO * len(key.names)
            if is_sampled and max(key.lookup(names[:: len(names) // _SAMPLE]).values()) < 0:
                continue
            least = max(1, min(len(names), len(key.names)) / 2)
            if key.is_index and key.trust != Trust.CHOSEN:  # any few numbers are found in an index
                key = replace(key, trust=reference.index_trust)
                least = _NEARLY_AS_WELL * len(key.names)
            match = Match(end, reference, key, key.lookup(names, reference.by_hand))
            if match.overlap >= least:
                found.append(match)
    return found


def joins_of(*ends: End) -> list[Join]:
    """Every reading whose content fits. Two ends in one table of clients use the same key."""
    choices = [matches_of(end) for end in ends]
    return [join for join in itertools.product(*choices) if _is_coherent(join)]


def _is_coherent(join: Join) -> bool:
    first, last = join[0], join[-1]
    same = first.end.keys is last.end.keys
    if len(join) > 1 and (first.reference is last.reference or (same and not _same_key(*join))):
        return False
    # Rows count from 0 only if a 0 is there to show it.
    has_zero = [match.found.get("0") == 0 for match in join]
    return all(
        match.key.first_row != 0 or (any(has_zero) if same else zero)
        for match, zero in zip(join, has_zero, strict=True)
    )


def _same_key(first: Match, second: Match) -> bool:
    return first.key.names is second.key.names


def best_join(
    joins: Sequence[Join], source: str, outcome: Outcome | None = None, either_way: bool = False
) -> Join | None:
    """`outcome` gives the arrays that a reading leads to, or raises if it leads to none.

    With `either_way`, the order of two ends is no evidence for which is the client.
    """
    if not joins:
        return None
    ranks = {join: _rank(join) for join in joins}
    best = max(joins, key=ranks.__getitem__)
    rivals = [each for each in joins if each is not best and _is_rival(each, best, ranks)]
    turned = [each for each in joins if either_way and _is_only_turned(each, best)]
    rivals += [each for each in turned if ranks[each][:-1] == ranks[best][:-1]]
    outcome = outcome or (lambda join: [np.maximum(match.rows, -1) for match in join])
    expected = _attempted(outcome, best) if rivals else None
    for rival in rivals:
        other = _attempted(outcome, rival)
        if other is not None and not (expected and all(map(np.array_equal, expected, other))):
            message = (
                f"{source}: can be read in two ways. Choose {_option(best, rival)} for "
                f"{described(best)}. Or choose {_option(rival, best)} for {described(rival)}."
            )
            if rival in turned:
                first = best[0].reference
                raise TwoReadings(message, columns={"from": first.option or first.header})
            raise InputError(message)
    return best


def _attempted(outcome: Outcome, join: Join) -> Sequence[Array] | None:
    try:
        return outcome(join)
    except InputError:
        return None


class _Rank(NamedTuple):
    chosen: int
    shared_headers: int
    usual_headers: int
    trust: int
    fit: float
    direction: int  # "from" before "to"

    @property
    def evidence(self) -> tuple[int, ...]:
        return self.chosen, self.shared_headers, self.usual_headers, self.trust


def _rank(join: Join) -> _Rank:
    ends = zip(join, END_WORDS, strict=False)
    return _Rank(
        sum(match.key.trust == Trust.CHOSEN for match in join),
        sum(map(_sharing, join)),
        sum(_telling(match, join) for match in join),
        sum(match.key.trust for match in join),
        float(np.prod([match.fit for match in join])),
        sum(bool(match.reference.words & words) for match, words in ends),
    )


def _sharing(match: Match) -> int:
    """2 for the same header in both tables, and 1 for headers with a word in common."""
    own, other = simplified(match.reference.header), simplified(match.key.header)
    if other in ("objectid", "fid"):  # ArcGIS refers to them as OriginOID or NEAR_FID
        return 2 * bool(match.reference.words & {"oid", "fid"} or own == other)
    if is_counter(own) or is_counter(other):
        return 0
    common = (match.reference.words & words_of(match.key.header)) - ID_WORDS
    return 2 if own == other else int(bool(common))


def _telling(match: Match, join: Join) -> int:
    """Whether the header is that of an end, and of this one rather than the other."""
    words, noun = match.reference.words, match.end.noun
    score = int(bool(words & (ID_WORDS | END_WORDS[0] | END_WORDS[1])))
    score -= is_counter(match.reference.header) and score
    for other, usual in (_WITH_PLANTS if join[0].end.noun == "plants" else _NOUN_WORDS).items():
        score += bool(words & usual) * (3 if other == noun else -1)
    if join[0].end.keys is not join[-1].end.keys:
        for each in join:
            score += bool(words & each.end.keys.file_words) * (3 if each is match else -3)
    return score


def _is_rival(other: Join, best: Join, ranks: dict[Join, _Rank]) -> bool:
    own, top = ranks[other], ranks[best]
    if own.chosen < top.chosen:
        return False
    if own.fit > top.fit:  # the headers and the content disagree
        return True
    if own == top:
        return not _is_only_turned(other, best)
    pairs = list(zip(other, best, strict=True))
    return (
        own.evidence == top.evidence
        and own.fit >= _NEARLY_AS_WELL * top.fit
        and all(a.reference is b.reference for a, b in pairs)
        and any(b.key.trust == Trust.CONTENT and not counts_up(a.key.names) for a, b in pairs)
    )


def _is_only_turned(other: Join, best: Join) -> bool:
    """Where both ends name the same places, the first is "from". Numbers 1 to n may be anyone's."""
    if [match.reference for match in other] != [match.reference for match in best[::-1]]:
        return False
    if len(best) < 2 or not all(map(_same_key, other, best)):
        return False
    names = sorted(best[0].key.names, key=lambda name: (len(name), name))
    return best[0].end.keys is best[1].end.keys or not counts_up(names)


def _option(join: Join, other: Join) -> str:
    """What makes `join` win over `other`."""
    columns = {}
    for role, own, others in zip(("from", "to"), join, other, strict=False):
        if len(join) > 1 and own.reference is not others.reference:
            role = LANE_OPTIONS[role] if join[0].end.noun == "plants" else role
            columns[role] = own.reference.option or own.reference.header
        elif not _same_key(own, others) or own.reference is not others.reference:
            columns[own.end.keys.option] = own.end.keys.name_of(own.key)
    return mention("columns", columns)


def pair_ends(columns: Columns, first: End, second: End, value: int | None) -> tuple[End, End]:
    """The two ends of a table that has a row for each pair, with the columns that each may be."""
    table, sizes = columns.table, (len(first.keys.ids), len(second.keys.ids))
    references = references_of(columns, without=[value])
    if min(sizes) > 1 and len(table.lines) > max(sizes):  # then every end repeats its names
        repeating = [each for each in references if len(each.distinct) < len(table.lines)]
        references = repeating if len(repeating) > 1 else references
    ends = []
    for role, end in ("from", first), ("to", second):
        chosen = columns.find(role) if columns.is_chosen(role) else None
        own = references if chosen is None else [reference_to(columns, chosen)]
        ends.append(end._replace(references=own))
    for chosen_end, other in (ends, ends[::-1]):
        if chosen_end.references is not references and other.references is references:
            place = chosen_end.references[0].place
            references[:] = [each for each in references if each.place != place]
    return ends[0], ends[1]

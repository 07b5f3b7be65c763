"""Find the header among the first rows of a file, which may begin with titles and remarks."""

from collections import Counter
from collections.abc import Callable
from typing import Any, Literal, NamedTuple

from mccp.io.numerals import NO_VALUE, is_number
from mccp.io.table import as_text, simplified

HEAD_ROWS = 40
_HEAD_COLUMNS = 200
# A lone letter is as likely a flag in the data, so it names a column only beside its partner.
_LETTER_PAIRS = {"x": "y", "y": "x", "u": "to", "v": "from"}
Kind = Literal["clients", "sites", "pairs", "scenarios"]


class Hints(NamedTuple):
    kind: Kind
    role_of: Callable[[str], str | None]  # the role that a header of this name usually has
    chosen: frozenset[str]  # the simplified headers that the user has named for this table


class Header(NamedTuple):
    place: int
    names: int  # how many of its cells are expected names
    width: int
    is_data: bool  # the file has no header: this is its first row


def find_header(head: list[list[Any]], hints: Hints) -> Header:
    if not head:
        return Header(0, 0, 0, False)
    rows = [[as_text(cell)[:200] for cell in row[:_HEAD_COLUMNS]] for row in head]
    widths = [sum(map(bool, row)) for row in rows]
    usual = sorted(widths)[len(widths) // 2]
    wide = [place for place, width in enumerate(widths) if 2 * width >= usual]
    numbers = [{k for k, cell in enumerate(row) if is_number(cell)} for row in rows]
    counts = Counter(k for place in wide for k in numbers[place])
    numeric = {k for k, count in counts.items() if 2 * count >= len(wide) - 1}
    best, best_rank, best_names = wide[0], (False, -1, -1, -1), 0
    for place in wide:
        row, earlier = rows[place], [rows[k] for k in wide if k < place]
        chosen = len(hints.chosen & set(map(simplified, row)))
        names = len(_roles(row, hints))
        in_numbers = numbers[place] & numeric
        is_data = 2 * len(in_numbers) >= max(1, len(numeric)) and _is_headed(in_numbers, earlier)
        # Without numbers to tell, one telling word does not outweigh a full row above.
        if not numeric and names < 2 and any(sum(map(bool, r)) >= widths[place] for r in earlier):
            names = 0
        named_outright = chosen > 1 or 0 < chosen == len(hints.chosen)
        rank = named_outright or not is_data, chosen, names, min(widths[place] + 1, usual)
        if rank > best_rank:
            best, best_rank, best_names = place, rank, max(names, chosen)
    headless = bool(numeric) and numeric <= numbers[best] and not best_rank[1] and best_names < 2
    return Header(best, best_names, best_rank[3], headless)


def is_bare(row: list[Any]) -> bool:
    """Whether a row has only numbers and gaps, like a row of a matrix without ids."""
    given = [text for text in map(as_text, row) if text.lower() not in NO_VALUE]
    return bool(given) and all(map(is_number, given))


def _roles(row: list[str], hints: Hints) -> set[str]:
    found = {simplified(cell): role for cell in row if (role := hints.role_of(cell))}
    roles = set(found.values())
    return {role for name, role in found.items() if _LETTER_PAIRS.get(name, role) in roles}


def _is_headed(columns: set[int], earlier: list[list[str]]) -> bool:
    """Whether a row above has a cell over each of these columns. The corner may be blank."""
    return any(all(k == 0 or (k < len(row) and row[k]) for k in columns) for row in earlier)

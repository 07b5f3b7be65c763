"""A table of pairs of clients that stay together or apart."""

from typing import Any

import numpy as np

from mccp.io.adjacency import joined_pairs, pair_columns
from mccp.io.columns import Choices
from mccp.io.keys import Keys
from mccp.io.readout import Readout
from mccp.io.sources import is_table, load_sound_table
from mccp.io.table import simplified
from mccp.problem.errors import InputError, unknown_choice
from mccp.problem.mentions import mention
from mccp.problem.rules.links import APART, KINDS, TOGETHER
from mccp.problem.wording import Caution, counted, listed

_KINDS = dict.fromkeys((TOGETHER, "mustlink", "ml"), TOGETHER)
_KINDS |= dict.fromkeys((APART, "cannotlink", "cl"), APART)


def read_links(given: Any, clients: Keys, choices: Choices, readout: Readout) -> Any:
    """`given` has the arguments of `read`. A list of rows is passed on as it is."""
    if not is_table(given.links):
        return given.links
    table = load_sound_table(given.links, Choices({}).hints("pairs"), None, None)
    readout.notes += table.notes
    if table.headless or _kind(table.header[-1]):
        table = table.with_header_as_row()
    columns = pair_columns(table, choices)
    words = [list(map(_kind, table.texts(k))) for k in range(len(table.header))]
    column = columns.find("kind") if columns.is_chosen("kind") else None
    column = columns.named("kind") if column is None and columns.has("kind") else column
    if column is None:
        column = next((k for k, kinds in enumerate(words) if all(kinds)), None)
    if column is None:
        raise InputError(f"{table.source}: needs a column 'kind', which says together or apart.")
    kinds, cells = words[column], table.texts(column)
    if not all(kinds):
        row = kinds.index(None)
        raise table.fault(row, unknown_choice("kind", cells[row], KINDS).rstrip("."))
    rows = joined_pairs(columns, column, clients, readout, "links")
    if (unknown := np.flatnonzero((rows < 0).any(axis=1))).size:
        lines = listed(str(table.lines[row]) for row in unknown)
        fault = f"{table.source}: {counted(len(unknown), 'link')} with an id that no client has"
        if not given.skip_bad_rows:
            raise InputError(
                f"{fault}: {table.unit} {lines}. Mend it, or say {mention('skip_bad_rows', True)}.",
                skip_bad_rows=True,
            )
        readout.notes.append(Caution(f"{fault}, left out: {table.unit} {lines}."))
    links = zip(*rows.T.tolist(), kinds, strict=True)
    return [link for link in links if min(link[:2]) >= 0]


def _kind(cell: str) -> str | None:
    return _KINDS.get(simplified(cell).replace("_", ""))

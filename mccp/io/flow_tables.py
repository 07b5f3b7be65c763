"""A plan from a table of flows: a row for each client and centre, with a share or an amount."""

import contextlib
from pathlib import Path

import numpy as np

from mccp.io.columns import Choices, Columns
from mccp.io.dataset import dataset_of
from mccp.io.keys import Keys
from mccp.io.sources import load_table
from mccp.io.table import Table
from mccp.problem.arrays import Floats, Ints
from mccp.problem.errors import InputError, unknown_choice
from mccp.problem.instance import Instance
from mccp.problem.quantities import SHARE_TOLERANCE, Flows

FLOWS, LARGEST_SHARE = "flows", "largest_share"
_HINTS = Choices({"id": "client", "current": "centre", "weight": "share"}).hints("clients")


def flows_in(path: Path, instance: Instance) -> Flows | None:
    """Read the file as flows, or else its sheet or layer of them. None if it has no such table."""
    for part in FLOWS, None:
        table = None
        with contextlib.suppress(InputError):  # the reader of plain plans will name any fault
            table = load_table(path, _HINTS, part, None)
        if table is not None and _holds_flows(columns := Columns(table, Choices({}))):
            if table.line_ends is None:  # a layer of lines is right for flows
                table.refuse_defects()
            return _flows(columns, instance)
    return None


def _holds_flows(columns: Columns) -> bool:
    """A table of clients may have such columns of its own, but then its centres come later."""
    first = Columns(
        columns.table.with_columns(list(range(len(columns.table.header)))[:3]), Choices({})
    )
    names = "client", "centre"
    return all(map(first.has, names)) and (first.has("share") or first.has("amount"))


def _flows(columns: Columns, instance: Instance) -> Flows:
    table, readout = columns.table, dataset_of(instance).readout
    clients = readout.clients or Keys.of_ids([*map(instance.client_id, range(instance.n_clients))])
    sites = readout.sites or Keys.of_ids([*map(instance.site_id, range(instance.n_sites))])
    client, site = _rows(columns, "client", clients), _rows(columns, "centre", sites)
    share: Floats = table.numbers(columns.named("share" if columns.has("share") else "amount"))
    if not columns.has("share"):
        size = instance.demand.sum(axis=1)[client]
        share = np.where(size > 0, share / np.where(size > 0, size, 1), 1.0)
    pairs, place = np.unique(client * instance.n_sites + site, return_inverse=True)
    client, site = np.divmod(pairs, instance.n_sites)
    return Flows(client, site, np.bincount(place, share).astype(float))


def _rows(columns: Columns, header: str, keys: Keys) -> Ints:
    names = columns.table.texts(columns.named(header))
    rows = keys.named_rows(names)
    for row in np.flatnonzero(rows < 0)[:1]:
        raise columns.table.fault(row, unknown_choice(header, names[row], keys.ids).rstrip("."))
    return rows


def ensure_whole_clients(table: Table) -> None:
    """Our table of clients has only the largest share of each, which is not the plan."""
    if LARGEST_SHARE in table.header:
        share = table.numbers(table.header.index(LARGEST_SHARE), blank=0.0)
        if ((share > 0) & (share < 1 - SHARE_TOLERANCE)).any():
            raise InputError(
                f"{table.source}: has only the largest share of each split client. Give the table "
                f"of flows, whose name ends in .{FLOWS}.csv, or the result as .json."
            )

"""The columns that may be handed on: ids, names, those with a role, and those to `show`."""

from dataclasses import replace

from mccp.io.dataset import dataset_of
from mccp.io.keys import Keys
from mccp.io.table import Table, simplified
from mccp.problem.instance import Instance
from mccp.problem.transformations import with_origin


def shown_columns(keys: Keys) -> list[int]:
    """In the order of the file."""
    assert keys.columns is not None
    columns = keys.columns
    names = (k for k, header in enumerate(columns.table.header) if simplified(header) == "name")
    found = {keys.own.column, *names, *columns.used(), *columns.shown}
    return sorted(k for k in found if k is not None)


def without_unused_columns(instance: Instance) -> Instance:
    """The same instance, whose tables hold nothing that its reader was not meant to see."""
    readout = dataset_of(instance).readout

    def reduced(table: Table | None, keys: Keys | None) -> Table | None:
        if table is None or keys is None or keys.columns is None:
            return None
        return table.with_columns(shown_columns(keys))

    table = reduced(dataset_of(instance).table, readout.clients)
    site_table = reduced(dataset_of(instance).site_table, readout.sites)
    headers = {name for each in (table, site_table) if each for name in each.header}
    # The cells of a row that could not be split may stand under any header.
    skipped = tuple(
        row._replace(
            cells={k: v for k, v in row.cells.items() if k in headers and row.kind != "defect"}
        )
        for row in dataset_of(instance).skipped
    )
    shown = replace(dataset_of(instance), table=table, site_table=site_table, skipped=skipped)
    return with_origin(instance, shown)

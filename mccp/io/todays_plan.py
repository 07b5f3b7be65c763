"""Today's plan, from the clients' columns `current` and `pinned`."""

from typing import Any

import numpy as np

from mccp.io.columns import Columns
from mccp.io.keys import UNKNOWN, Key, Keys
from mccp.io.plans import centre_rows, plan_columns, zone_names
from mccp.io.readout import Readout
from mccp.problem.errors import unknown_choice
from mccp.problem.wording import Caution, listed


def todays_plan(
    columns: Columns, sites: Keys | None, readout: Readout
) -> tuple[dict[str, Any], dict[str, Any]]:
    """Arguments for `Instance`; and for CCCP, which has no `sites`, its clusters' names."""
    table, notes = columns.table, readout.notes
    arguments, zones = dict[str, Any](), dict[str, Any]()
    if (column := columns.find_asked("pinned", notes)) is not None:
        arguments["pinned"] = table.flags(columns.use("pinned", column))
    if (column := columns.find_asked("current", notes)) is None:
        return arguments, zones
    _look_for_newer_plan(columns, column, notes)
    names = table.parsed[column] = table.texts(columns.use("current", column))
    if sites is None:
        ids, word = zone_names(names), "new "
        while any(name.startswith(word) for name in ids):
            word += "new "
        zones, rows = {"zone_names": ids, "new_zone": word}, Key(ids).rows(names)
    else:
        ids, (rows, match) = tuple(sites.ids), centre_rows(columns, column, sites)
        if match is not None:
            readout.joined(table.source, f"today's {match}")
    if (strangers := np.flatnonzero(rows == UNKNOWN)).size:
        if not (rows >= 0).any():
            cause = unknown_choice("centre", names[strangers[0]], ids)
            raise table.fault(strangers[0], cause.rstrip("."))
        table.refuse(
            strangers[arguments["pinned"][strangers]].tolist() if "pinned" in arguments else [],
            "pinned to no site",
            lambda row: f"unknown centre '{names[row]}', to which the client is pinned",
        )
        notes.append(
            f"Today's centres {listed(zone_names([names[row] for row in strangers]))} are not "
            f"among the sites, so their {len(strangers)} clients count as having none."
        )
    return arguments | {"current": np.maximum(rows, -1)}, zones


def _look_for_newer_plan(columns: Columns, column: int, notes: list[str]) -> None:
    table, plans = columns.table, plan_columns(columns.table)
    if column in plans[:-1]:
        older, newer = table.header[column], table.header[plans[-1]]
        notes.append(
            Caution(
                f"{table.source}: '{older}' is taken as today's plan, but a newer one stands "
                f"beside it. To start from that, say --column current={newer}."
            )
        )

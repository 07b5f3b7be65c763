"""Today's plan, from the clients' columns `current` and `pinned`."""

from typing import Any, NamedTuple

import numpy as np

from mccp.io.columns import NO_COLUMN, Columns
from mccp.io.keys import BLANK, UNKNOWN, Key, Keys
from mccp.io.plans import centre_rows, is_our_plan, plan_columns, zone_names
from mccp.io.readout import Readout
from mccp.io.table import Table, words_of
from mccp.problem.arrays import Floats, Ints, group_by
from mccp.problem.distances import PointDistances
from mccp.problem.errors import TwoReadings, unknown_choice
from mccp.problem.instance import Instance
from mccp.problem.limits import LARGEST_VALUE
from mccp.problem.mentions import mention_column
from mccp.problem.rules.existing import word_for_new
from mccp.problem.wording import Caution, listed

_ZONES = frozenset(("zone", "territory", "district", "region", "area", "cluster", "group", "team"))
_MOST_CANDIDATES = 300  # for the median of a large zone of points: those nearest to its middle
_PAIRS_AT_ONCE = 2_000_000


class Zones(NamedTuple):
    """With free centres: what the file calls today's clusters."""

    names: tuple[str, ...] = ()
    further: str = ""  # a word for new ones, with which none of those names starts


def todays_plan(
    columns: Columns, sites: Keys | None, has_move_cost: bool, readout: Readout
) -> tuple[dict[str, Any], Zones]:
    """Arguments for `Instance`; and for CCCP, which has no `sites`, its clusters' names."""
    table, notes = columns.table, readout.notes
    arguments, zones = dict[str, Any](), Zones()
    if (pins := _pinned_column(columns)) is not None:
        arguments["pinned"] = table.flags(columns.use("pinned", pins))
    if (column := _current_column(columns, has_move_cost or pins is not None, notes)) is None:
        if pins is not None and not columns.is_chosen("pinned"):
            raise TwoReadings(
                f"{table.source}: '{table.header[pins]}' pins clients to today's centres. Name "
                f"those with {mention_column('current')}, or say "
                f"{mention_column('pinned', 'none')}.",
                columns={"pinned": NO_COLUMN},
            )
        return arguments, zones
    _look_for_newer_plan(columns, column, notes)
    names = table.parsed[column] = table.texts(columns.use("current", column))
    if sites is None:
        ids = zone_names(names)
        zones, rows = Zones(ids, word_for_new(ids)), Key(ids).rows(names)
    else:
        ids, (rows, match) = tuple(sites.ids), centre_rows(columns, column, sites)
        if sites.columns is columns and _names_zones(table, column, rows):
            ids, match, readout.today_names_zones = zone_names(names), None, True
            rows = Key(ids).rows(names)
            how = "each has its required client or its median as its centre"
            readout.joined(table.source, f"'{table.header[column]}' names today's zones; {how}")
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


def _pinned_column(columns: Columns) -> int | None:
    """A header alone counts if some row says yes, and for `locked` only beside today's plan."""
    if columns.is_chosen("pinned"):
        return columns.find("pinned")
    table, found = columns.table, columns.headed_as_rule("pinned")
    if not (columns.is_chosen("current") or columns.headed_as_rule("current")):
        found = [k for k in found if k in columns.headed("pinned")]
    if unclear := [k for k in found if not table.has_flags(k)]:
        raise columns.question("pinned", unclear, "could pin clients, if it held only yes and no")
    return columns.infer("pinned", [k for k in found if table.flags(k).any()])


def _current_column(columns: Columns, is_needed: bool, notes: list[str]) -> int | None:
    """Today's plan is no rule, so its header alone counts only where a rule needs it."""
    if columns.is_chosen("current"):
        return columns.find("current")
    found, plans = columns.headed_as_rule("current"), plan_columns(columns.table)
    if is_needed:
        return columns.infer("current", [k for k in found if k not in plans] or plans[-1:])
    if found:
        header, option = columns.table.header[found[0]], columns.option_for("current", found[0])
        notes.append(f"The column '{header}' is not used; {option} would start from it.")
    return None


def _names_zones(table: Table, column: int, rows: Ints) -> bool:
    """Whether the labels are no clients, or are numbers that fit some clients only by chance."""
    centres = dict(zip(table.texts(column), rows.tolist(), strict=True))
    centres.pop("", None)
    known = np.array([row for row in centres.values() if row >= 0], np.int64)
    if is_our_plan(table, column) or not centres:
        return False
    if 2 * len(known) < len(centres):
        return True
    if not all(map(str.isdecimal, centres)):
        return False
    elsewhere = int(((rows[known] != known) & (rows[known] != BLANK)).sum())
    count_up = max(map(int, centres)) <= len(centres) + 1
    is_called_so = bool(words_of(table.header[column]) & _ZONES)
    return 2 * elsewhere >= len(known) or (count_up and (elsewhere > 0 or is_called_so))


def centres_of_zones(instance: Instance, zones: Ints) -> Ints:
    """For each client, the median of its zone, which is a required client if the zone has one."""
    current = np.full(len(zones), -1)
    placed = np.flatnonzero(zones >= 0)
    for group in group_by(zones[placed], int(zones.max()) + 1):
        members = placed[group]
        choices = (
            members[instance.required[members]],
            members[~instance.forbidden[members]],
            members,
        )
        sites = next(each for each in choices if len(each))
        if len(sites) > _MOST_CANDIDATES and isinstance(instance.distances, PointDistances):
            points = instance.distances.clients
            apart = np.linalg.norm(points[sites] - np.median(points[members], axis=0), axis=1)
            sites = sites[np.argsort(apart)[:_MOST_CANDIDATES]]
        parts = np.array_split(sites, 1 + len(sites) * len(members) // _PAIRS_AT_ONCE)
        costs = [_total_distances(instance, members, part) for part in parts]
        current[members] = sites[np.concatenate(costs).argmin()]
    return current


def _total_distances(instance: Instance, members: Ints, sites: Ints) -> Floats:
    distance = instance.distances.between(members[:, None], sites[None])
    return np.asarray(instance.weight[members] @ np.minimum(distance, LARGEST_VALUE))


def _look_for_newer_plan(columns: Columns, column: int, notes: list[str]) -> None:
    table, plans = columns.table, plan_columns(columns.table)
    if column in plans[:-1]:
        older, newer = table.header[column], table.header[plans[-1]]
        notes.append(
            Caution(
                f"{table.source}: '{older}' is taken as today's plan, but a newer one stands "
                f"beside it. To start from that, say {mention_column('current', newer)}."
            )
        )

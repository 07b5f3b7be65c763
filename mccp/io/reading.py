"""`read`: from files or data frames to an instance."""

import os
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from mccp.io.benchmark_files import is_benchmark_file, read_benchmark
from mccp.io.columns import Choices, Columns
from mccp.io.distance_tables import read_distances
from mccp.io.places import Places, amounts, in_one_system, looks_like_degrees, places_of
from mccp.io.plans import UNKNOWN, rows_by_name, zone_names
from mccp.io.result import require_version
from mccp.io.sources import load_table
from mccp.io.table import simplified
from mccp.io.text import read_json
from mccp.problem import systems
from mccp.problem.errors import InputError, unknown_choice
from mccp.problem.instance import Instance, altered
from mccp.problem.wording import listed

Amount = float | Sequence[float] | Mapping[str, float] | None
FOLDER_FILES = ("clients.csv", "sites.csv", "distances.npy", "instance.json")


def read(
    source: Any,
    *,
    problem: str | None = None,
    sites: Any = None,
    distances: Any = None,
    roads: Any = None,
    p: int | None = None,
    capacity: Amount = None,
    min_load: Amount = None,
    max_distance: float | None = None,
    required: Sequence[str] = (),
    forbidden: Sequence[str] = (),
    squared: bool = False,
    columns: Mapping[str, str] | None = None,
    sheet: str | None = None,
    sites_sheet: str | None = None,
    decimal: str | None = None,
    number: int | None = None,
    all_sites: bool = False,
    crs: Any = None,
    opening_cost: float | Sequence[float] | None = None,
    unserved_cost: float | None = None,
    allow_unserved: bool = False,
    move_cost: float | None = None,
    format: str | None = None,
) -> Instance:
    """Read an instance. Formats are told apart by content; docs/formats.md describes them.

    Parameters
    ----------
    source
        A benchmark file, a table of clients (a file, or a pandas or GeoPandas frame), or a
        folder as `mccp generate` writes it.
    sites, distances, roads
        A table of sites; a matrix or a table of distances; a road network.
    p, capacity, min_load
        These replace what the files say. An amount is one number, or one per type's name.
    required, forbidden
        Ids of sites.
    all_sites
        Open every site that is not forbidden; it may stay empty.
    crs
        The coordinate system of the files that declare none, such as "EPSG:4326".
    squared
        Minimise squared distances.
    columns
        Role to header, such as ``{"demand": "POP2000"}``. The roles "opening_cost", "current"
        and "pinned" are used only if they are named here.
    opening_cost, unserved_cost, allow_unserved, move_cost
        As for `Instance`.
    format
        "holmberg", "avella" or "cap", for a file of facility location that could be any of them.
    sheet, sites_sheet, decimal, number
        The workbook's sheets, the decimal mark, and the problem of an OR-Library file of several.
    """
    if decimal not in (None, ".", ","):
        raise InputError(unknown_choice("decimal mark", decimal, (".", ",")))
    for given in (source, sites):
        if not (given is None or hasattr(given, "columns") or isinstance(given, str | os.PathLike)):
            raise InputError(f"read takes a path or a data frame, not {type(given).__name__}.")
    notes: list[str] = []
    crs, p_given = None if crs is None else systems.parse(crs), p is not None
    if not hasattr(source, "columns") and os.path.isdir(source):
        source, stored = _open_folder(Path(source))
        sites = stored.get("sites") if sites is None else sites
        distances = stored.get("distances") if distances is None else distances
        problem, p = problem or stored.get("problem"), stored.get("p") if p is None else p
    choices, table = Choices(columns), None
    zones: dict[str, Any] = {}
    if is_benchmark_file(source) or (format is not None and not hasattr(source, "columns")):
        if any(given is not None for given in (sites, distances, roads, columns or None, sheet)):
            raise InputError(
                f"{source}: is a benchmark file, which takes no other files or columns."
            )
        problem, arguments = read_benchmark(
            Path(source), problem, number, squared, format, capacity is not None, notes
        )
        arguments["crs"] = crs
    else:
        table = load_table(source, choices.hints("clients"), sheet, decimal)
        notes += table.notes
        clients = places = places_of(Columns(table, choices), crs, notes)
        if sites is not None:
            site_table = load_table(sites, choices.hints("sites"), sites_sheet, decimal)
            notes += site_table.notes
            places = places_of(Columns(site_table, choices, of_sites=True), crs, notes)
            clients, places = in_one_system(clients, places, notes)
        problem = problem or ("cpmp" if sites is None else "mccp")
        if sites is not None and problem != "mccp":
            raise InputError(f"{problem} has no separate sites; leave --sites out, or use mccp.")
        arguments = _from_tables(clients, places, capacity is None, notes)
        arguments |= _opening_costs(places, opening_cost is not None, notes)
        today, zones = _todays_plan(clients, None if problem == "cccp" else places, notes)
        arguments |= today
        if roads is not None:
            from mccp.io.networks import load_network
            from mccp.io.roads import road_distances

            if distances is not None:
                raise InputError("give distances or roads, not both.")
            network = load_network(roads, choices, decimal, crs)
            arguments["distances"] = road_distances(network, clients, places, max_distance, notes)
        else:
            arguments["distances"] = _distances(distances, clients, places, choices, decimal, notes)
    if problem == "mccp":
        arguments.setdefault("site_points", arguments.get("points"))
        arguments.setdefault("site_ids", arguments.get("client_ids"))
    if squared:
        if arguments.get("metric") == "great_circle":
            raise InputError("squared distances need x and y, not latitude and longitude.")
        arguments["metric"] = "squared"
    _apply_rules(
        arguments,
        {"capacity": capacity, "min_load": min_load},
        {"required": required, "forbidden": forbidden},
    )
    if p is not None:
        arguments["p"] = p
    elif problem == "cccp" and len(arguments.get("type_names") or "1") == 1:
        for fleet in (each for each in (capacity, min_load) if isinstance(each, Sequence)):
            arguments.setdefault("p", len(fleet))
    if all_sites and not p_given:
        arguments.pop("p", None)
    if opening_cost is not None:
        arguments["opening_cost"] = opening_cost
    arguments |= {"unserved_cost": unserved_cost, "move_cost": move_cost}
    unlimited = all(
        arguments.get(key) is None for key in ("p", "capacity", "opening_cost", "current")
    )
    if unlimited and max_distance is None and not all_sites:
        raise InputError("give the number of centres with -p, or a capacity with --capacity.")
    try:
        instance = Instance(
            problem=problem,
            max_distance=max_distance,
            all_sites=all_sites,
            allow_unserved=allow_unserved,
            **arguments,
        )
    except InputError as error:
        raise InputError(f"{source if table is None else table.source}: {error}") from None
    return altered(instance, table=table, notes=(*notes, *instance.notes), **zones)


def _open_folder(folder: Path) -> tuple[Path, dict[str, Any]]:
    clients, sites, distances, settings = (folder / name for name in FOLDER_FILES)
    stored: dict[str, Any] = {path.stem: path for path in (sites, distances) if path.exists()}
    if settings.exists():
        content = read_json(settings)
        require_version(content, 1, settings)
        stored |= {"p": content.get("p"), "problem": content.get("problem")}
    elif in_name := re.search(r"_p(\d{1,9})$", folder.resolve().name):
        stored["p"] = int(in_name[1])
    return clients, stored


def _from_tables(
    clients: Places, sites: Places, own_capacity: bool, notes: list[str]
) -> dict[str, Any]:
    columns, table = clients.columns, clients.columns.table
    demand, weight = columns.find_typed("demand"), columns.find("weight")
    if columns.has("weight") and weight is None and columns.named("weight") not in demand.values():
        if not demand:
            raise InputError(
                f"{table.source}: 'weight' could be the demand, or a factor on the distance; "
                "choose with --column demand=weight or --column weight=weight."
            )
        notes.append(
            "The column 'weight' is not used; --column weight=weight would weigh distances."
        )
    if not demand:
        notes.append("There is no demand column, so each row counts 1; see --column demand=NAME.")
    elif "" in demand and simplified(table.header[demand[""]]) != "demand":
        notes.append(f"The column '{table.header[demand['']]}' is the demand.")
    types = list(demand) or [""]
    arguments: dict[str, Any] = {
        "points": clients.points,
        "client_ids": clients.ids,
        "metric": "great_circle" if clients.geographic else "euclidean",
        "crs": clients.crs,
        "demand": np.column_stack([table.numbers(k) for k in demand.values()]) if demand else None,
        "type_names": None if types == [""] else types,
        "weight": None if weight is None else table.numbers(weight),
        "capacity": amounts(sites.columns, "capacity", types) if own_capacity else None,
        "min_load": amounts(sites.columns, "min_load", types, blank=0.0),
    }
    if own_capacity and arguments["capacity"] is None:
        notes.append("There is no capacity, so the centres are unlimited.")
    for rule in ("required", "forbidden"):
        if (column := sites.columns.find(rule)) is not None:
            arguments[rule] = np.flatnonzero(sites.columns.table.flags(column)).tolist()
    if sites is not clients:
        arguments |= {"site_points": sites.points, "site_ids": sites.ids}
    return arguments


def _opening_costs(sites: Places, is_given: bool, notes: list[str]) -> dict[str, Any]:
    column = sites.columns.find_asked("opening_cost", None if is_given else notes)
    if column is not None and is_given:
        raise InputError("give --opening-cost or --column opening_cost=NAME, not both.")
    return {} if column is None else {"opening_cost": sites.columns.table.numbers(column)}


def _todays_plan(
    clients: Places, sites: Places | None, notes: list[str]
) -> tuple[dict[str, Any], dict[str, Any]]:
    """Arguments for `Instance`; and for CCCP, which has no `sites`, its clusters' names."""
    table, arguments, zones = clients.columns.table, dict[str, Any](), dict[str, Any]()
    if (column := clients.columns.find_asked("pinned", notes)) is not None:
        arguments["pinned"] = table.flags(column)
    if (column := clients.columns.find_asked("current", notes)) is None:
        return arguments, zones
    names = table.parsed[column] = table.texts(column)
    ids = zone_names(names) if sites is None else sites.ids
    if sites is None:
        word = "new "
        while any(name.startswith(word) for name in ids):
            word += "new "
        zones = {"zone_names": ids, "new_zone": word}
    rows = rows_by_name(names, ids)
    if (strangers := np.flatnonzero(rows == UNKNOWN)).size:
        pinned = strangers[arguments["pinned"][strangers]] if "pinned" in arguments else []
        if len(pinned) or not (rows >= 0).any():
            row = pinned[0] if len(pinned) else strangers[0]
            raise table.fault(row, unknown_choice("centre", names[row], ids).rstrip("."))
        notes.append(
            f"Today's centres {listed(zone_names([names[row] for row in strangers]))} are not "
            f"among the sites, so their {len(strangers)} clients count as having none."
        )
    return arguments | {"current": np.maximum(rows, -1)}, zones


def _distances(
    distances: Any, clients: Places, sites: Places, choices: Choices, decimal: str | None,
    notes: list[str],
) -> Any:  # fmt: skip
    """The given distances, or None where the coordinates will do."""
    if distances is not None:
        site_ids = None if sites is clients else sites.ids
        return read_distances(distances, clients.ids, site_ids, choices, decimal, notes)
    for places in (clients, sites):
        if places.points is None:
            table, option = places.columns.table, places.columns.option
            raise InputError(
                f"{table.source}: no coordinates among the columns "
                f"{', '.join(table.header[:12])[:300]}. "
                f"Name them with --column {option('lat')}=NAME --column {option('lon')}=NAME (or "
                f"{option('x')}, {option('y')}), or give --distances."
            )
    if clients.crs is None and not clients.geographic and _look_like_degrees(clients, sites):
        notes.append(
            "The coordinates are taken as a plane, but look like degrees. If x is the longitude "
            "and y the latitude, say --crs EPSG:4326."
        )
    return None


def _look_like_degrees(clients: Places, sites: Places) -> bool:
    assert clients.points is not None and sites.points is not None
    alike = clients.points.shape[1] == sites.points.shape[1]
    return alike and looks_like_degrees(np.vstack([clients.points, sites.points]))


def _site_ids(arguments: dict[str, Any]) -> Sequence[str]:
    if ids := arguments.get("site_ids") or arguments.get("client_ids"):
        return list(ids)
    points = arguments.get("points")
    count = arguments["distances"].shape[1] if points is None else len(points)
    return [str(row + 1) for row in range(count)]


def _apply_rules(
    arguments: dict[str, Any], given: dict[str, Amount], named: dict[str, Sequence[str]]
) -> None:
    types = arguments.get("type_names") or []
    for rule, amount in given.items():
        if isinstance(amount, Mapping):
            by_type = {simplified(name): value for name, value in amount.items()}
            if set(by_type) != set(types):
                raise InputError(
                    f"{rule} names the types {list(amount)}, but the demand has {types}."
                )
            arguments[rule] = [[by_type[name] for name in types]]
        elif amount is not None:
            arguments[rule] = amount
    for rule, names in named.items():
        if len(names):
            rows = {name: k for k, name in enumerate(_site_ids(arguments))}
            wanted = [names] if isinstance(names, str) else list(map(str, names))
            for name in wanted:
                if name not in rows:
                    raise InputError(f"{rule}: {unknown_choice('site', name, rows)}")
            arguments[rule] = [*arguments.get(rule, ()), *(rows[name] for name in wanted)]

"""`read`: from files or data frames to an instance."""

import os
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from mccp.io.adjacency import read_pairs
from mccp.io.bad_rows import report, screened
from mccp.io.benchmarks.recognition import is_benchmark_file, read_benchmark
from mccp.io.columns import Choices
from mccp.io.distances.networks import load_network
from mccp.io.result import require_version
from mccp.io.sources import is_table, load_table
from mccp.io.table import simplified
from mccp.io.tabular import TableReader
from mccp.io.text import read_json
from mccp.problem import systems
from mccp.problem.errors import InputError, unknown_choice
from mccp.problem.instance import Instance, altered
from mccp.problem.wording import Caution

Amount = float | Sequence[float] | Mapping[str, float] | None
FOLDER_FILES = ("clients.csv", "sites.csv", "distances.npy", "instance.json")
ADJACENCY_FILE = "adjacency.csv"  # in a folder; read only for contiguous zones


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
    layer: str | None = None,
    sites_layer: str | None = None,
    distances_sheet: str | None = None,
    skip_bad_rows: bool = False,
    balance: float | None = None,
    contiguous: bool = False,
    adjacency: Any = None,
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
    opening_cost, unserved_cost, allow_unserved, move_cost, balance, contiguous
        As for `Instance`.
    adjacency
        A table of neighbours by their ids, in the columns `from` and `to`; or as for `Instance`.
        By default, polygons that share an edge are neighbours.
    format
        "holmberg", "avella" or "cap", for a file of facility location that could be any of them.
    sheet, sites_sheet, decimal, number
        The workbook's sheets, the decimal mark, and the problem of an OR-Library file of several.
    layer, sites_layer, distances_sheet
        The layers of a GeoPackage, a KML file or an archive; and the sheet of the distances. The
        last two are looked for in `source`, unless `sites` or `distances` is given.
    skip_bad_rows
        Leave out the clients and sites that cannot be read. The notes and the outputs list them.
    """
    if decimal not in (None, ".", ","):
        raise InputError(unknown_choice("decimal mark", decimal, (".", ",")))
    for given in (source, sites):
        if not (given is None or is_table(given)):
            raise InputError(f"read takes a path or a data frame, not {type(given).__name__}.")
    notes: list[str] = []
    crs, p_given = None if crs is None else systems.parse(crs), p is not None
    if not hasattr(source, "columns") and os.path.isdir(source):
        source, stored = _open_folder(Path(source))
        sites = stored.get("sites") if sites is None else sites
        distances = stored.get("distances") if distances is None else distances
        adjacency = stored.get("adjacency") if adjacency is None and contiguous else adjacency
        problem, p = problem or stored.get("problem"), stored.get("p") if p is None else p
    choices, where, attributes = Choices(columns), source, dict[str, Any]()
    if is_benchmark_file(source) or (format is not None and not hasattr(source, "columns")):
        parts = sheet, layer, sites_layer, distances_sheet
        if any(given is not None for given in (sites, distances, roads, columns or None, *parts)):
            raise InputError(
                f"{source}: is a benchmark file, which takes no other files or columns."
            )
        problem, arguments = read_benchmark(
            Path(source), problem, number, squared, format, capacity is not None, notes
        )
        arguments["crs"] = crs
        if is_table(adjacency):
            ids = [str(row + 1) for row in range(len(arguments["demand"]))]
            adjacency = read_pairs(adjacency, list(arguments.get("client_ids") or ids), notes)
        arguments["adjacency"] = adjacency
    else:
        sites = source if sites is None and sites_layer is not None else sites
        distances = source if distances is None and distances_sheet is not None else distances
        problem = problem or ("cpmp" if sites is None else "mccp")
        if sites is not None and problem != "mccp":
            raise InputError(f"{problem} has no separate sites; leave --sites out, or use mccp.")
        if roads is not None and distances is not None:
            raise InputError("give distances or roads, not both.")
        tables = [load_table(source, choices.hints("clients"), _part(sheet, layer), decimal)]
        if sites is not None:
            part = _part(sites_sheet, sites_layer)
            tables.append(load_table(sites, choices.hints("sites"), part, decimal))
        network = None if roads is None else load_network(roads, choices, decimal, crs)
        reader = TableReader(
            problem, choices, crs, decimal, distances, distances_sheet, network, max_distance,
            capacity is not None, opening_cost is not None, contiguous or adjacency is not None,
            adjacency,
        )  # fmt: skip
        (arguments, attributes, notes), skipped = screened(tables, reader.read, skip_bad_rows)
        where, attributes["skipped"] = tables[0].source, tuple(skipped)
        if skipped:
            notes.append(
                Caution(report(skipped, "left out") + " It is left out." * (len(skipped) == 1))
            )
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
    arguments |= {"balance": balance, "contiguous": contiguous}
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
        raise InputError(f"{where}: {error}") from None
    return altered(instance, notes=(*notes, *instance.notes), **attributes)


def _open_folder(folder: Path) -> tuple[Path, dict[str, Any]]:
    clients, sites, distances, settings = (folder / name for name in FOLDER_FILES)
    others = sites, distances, folder / ADJACENCY_FILE
    stored: dict[str, Any] = {path.stem: path for path in others if path.exists()}
    if settings.exists():
        content = read_json(settings)
        require_version(content, 1, settings)
        stored |= {"p": content.get("p"), "problem": content.get("problem")}
    elif in_name := re.search(r"_p(\d{1,9})$", folder.resolve().name):
        stored["p"] = int(in_name[1])
    has_layers = not clients.exists() and any(folder.glob("*.[sS][hH][pP]"))
    return folder if has_layers else clients, stored


def _part(sheet: str | None, layer: str | None) -> str | None:
    if None not in (sheet, layer):
        raise InputError("a file has sheets or layers; give one of the two options, not both.")
    return layer if sheet is None else sheet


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

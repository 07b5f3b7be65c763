"""`read`: from files or data frames to an instance."""

from __future__ import annotations

import inspect
import os
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace
from typing import TYPE_CHECKING, Any, Unpack

import numpy as np

from mccp.io.adjacency import read_neighbours
from mccp.io.amounts import by_type
from mccp.io.bad_rows import report, screened
from mccp.io.benchmarks.recognition import is_benchmark_file, read_benchmark
from mccp.io.columns import Choices
from mccp.io.dataset import Dataset
from mccp.io.keys import Keys
from mccp.io.links import read_links
from mccp.io.once import once
from mccp.io.readout import Readout
from mccp.io.result import require_version
from mccp.io.sources import is_graph, is_table
from mccp.io.tabular import Reading, TableReader
from mccp.io.text import read_json
from mccp.io.todays_plan import centres_of_zones
from mccp.io.unused_columns import ensure_one_reading
from mccp.problem import options, systems
from mccp.problem.arrays import checked_options
from mccp.problem.errors import InputError, NoQuestion, TwoReadings, unknown_choice, warn_of
from mccp.problem.instance import Instance
from mccp.problem.limits import LARGEST_VALUE
from mccp.problem.mentions import mention
from mccp.problem.parts.goals import COVERAGE, MOST_CENTRES
from mccp.problem.parts.placement import placement_of
from mccp.problem.rules.contiguity import wants_contiguity
from mccp.problem.transformations import with_cluster_names, with_notes, with_origin
from mccp.problem.wording import Caution

if TYPE_CHECKING:
    import networkx as nx
    import pandas as pd
    import pyproj
    from numpy.typing import ArrayLike
    from scipy.sparse import sparray, spmatrix

Amount = float | Sequence[float] | Mapping[str, float] | None
FOLDER_FILES = ("clients.csv", "sites.csv", "distances.npy", "instance.json")
_LIMITS_COVERAGE = {"max_distance", "forbidden pairs", "apart", "contiguity"}  # beside capacities
ADJACENCY_FILE = "adjacency.csv"  # in a folder; read only for contiguous zones

_RULES = {name: inspect.signature(Instance).parameters[name] for name in options.RULES}


def read(
    source: str | os.PathLike[str] | pd.DataFrame | nx.Graph,
    *,
    problem: str | None = None,
    sites: str | os.PathLike[str] | pd.DataFrame | nx.Graph | None = None,
    distances: str | os.PathLike[str] | pd.DataFrame | ArrayLike | None = None,
    roads: str | os.PathLike[str] | pd.DataFrame | nx.Graph | None = None,
    p: int | None = None,
    capacity: Amount = None,
    min_load: Amount = None,
    required: Sequence[str] = (),
    forbidden: Sequence[str] = (),
    squared: bool = False,
    columns: Mapping[str, str] | None = None,
    sheet: str | None = None,
    sites_sheet: str | None = None,
    decimal: str | None = None,
    number: int | None = None,
    crs: str | int | pyproj.CRS | None = None,
    opening_cost: float | Sequence[float] | None = None,
    format: str | None = None,
    layer: str | None = None,
    sites_layer: str | None = None,
    distances_sheet: str | None = None,
    skip_bad_rows: bool = False,
    contiguous: bool | None = None,
    adjacency: str
    | os.PathLike[str]
    | pd.DataFrame
    | ArrayLike
    | sparray
    | spmatrix
    | nx.Graph
    | None = None,
    symmetric: bool | None = None,
    links: str | os.PathLike[str] | pd.DataFrame | Iterable[tuple[int, int, str]] | None = None,
    show: Sequence[str] = (),
    plants: str | os.PathLike[str] | pd.DataFrame | None = None,
    inbound: str | os.PathLike[str] | pd.DataFrame | ArrayLike | None = None,
    plants_sheet: str | None = None,
    inbound_sheet: str | None = None,
    **rules: Unpack[options.RuleOptions],
) -> Instance:
    """Read an instance from files or data frames, with the options of `mccp solve`.

    Formats are told apart by their content. Frames, arrays and graphs may stand for files. An
    amount is one number, one for each site, or a dictionary with one for each type.

    Parameters
    ----------
    source
        A table of clients, as a file, a pandas or GeoPandas frame, or the nodes of a graph. Or a
        benchmark file, a table of distances alone, or a folder as `mccp generate` writes it.
    {options}

    Returns
    -------
    Instance

    Raises
    ------
    InputError
        If a file is wrong, or can be read in two ways. The message names the option for each.

    Warns
    -----
    InputWarning
        For each thing that had to be assumed. The instance keeps them in `notes`.

    Examples
    --------
    >>> read("data/customers.csv", capacity=500, p=7)
    Instance(cpmp, 240 clients, 240 sites, p=7, types=1)
    """
    stated = {name: value for name, value in locals().items() if name != "rules"}
    for name in rules.keys() - _RULES.keys():
        raise TypeError(f"read: {unknown_choice('argument', name, [*stated, *_RULES])}")
    defaults = {name: parameter.default for name, parameter in _RULES.items()}
    given = _settled(SimpleNamespace(**checked_options({**stated, **defaults, **rules})))
    arguments, dataset, zones = once(lambda: _from_files(given), _what_is_read(given))
    readout = replace(dataset.readout, notes=list(dataset.readout.notes))
    arguments = arguments | _from_options(given, arguments, readout)
    try:
        instance = _instance_of(arguments, readout)
    except InputError as error:
        where = given.source if dataset.table is None else dataset.table.source
        raise InputError(f"{where}: {error}") from None
    rent = ensure_one_reading(instance, readout, given)
    _ensure_question(given, arguments, instance)
    paths = [getattr(given, name) for name in ("source", *options.FILES)]
    files = [Path(path) for path in paths if isinstance(path, str | os.PathLike)]
    own_notes = list(dict.fromkeys(_without_folders(note, files) for note in readout.notes))
    warn_of(own_notes)
    inputs = tuple(file.absolute() for file in files)
    dataset = replace(dataset, readout=readout, input_files=inputs, uncounted_rent=rent)
    if instance.centres.as_listed.are_free:
        instance = with_cluster_names(instance, *zones)
    return with_origin(with_notes(instance, *own_notes, *instance.notes), dataset)


# So that help() shows each rule as a keyword of its own.
*_OWN, _ = (_SIGNATURE := inspect.signature(read)).parameters.values()
read.__signature__ = _SIGNATURE.replace(parameters=[*_OWN, *_RULES.values()])  # type: ignore[attr-defined]
read.__doc__ = read.__doc__ and inspect.cleandoc(read.__doc__).format(
    options="\n".join(f"{option.name}\n    {option.help}" for option in options.OPTIONS)
)


def _instance_of(arguments: dict[str, Any], readout: Readout) -> Instance:
    if readout.today_names_zones:
        names = "problem", "points", "site_points", "distances", "metric", "crs", "weight"
        places: dict[str, Any] = {name: arguments.get(name) for name in names}
        rules = {name: arguments.get(name, ()) for name in ("required", "forbidden")}
        plain = Instance(**places, **rules, p=1)
        arguments = arguments | {"current": centres_of_zones(plain, arguments["current"])}
    return Instance(**arguments)


def _without_folders(note: str, files: list[Path]) -> str:
    """Notes go into reports, whose readers need not know where the files lay."""
    text = str(note)
    for file in files:
        text = text.replace(str(file), file.name or str(file))
    return type(note)(text)


def _ensure_question(given: Any, arguments: dict[str, Any], instance: Instance) -> None:
    limits = "p", "capacity", "opening_cost", "current", "max_distance", "budget"
    needs_none = given.all_sites or given.goal == MOST_CENTRES
    if not needs_none and all(arguments.get(name) is None for name in limits):
        raise NoQuestion(
            f"give the number of centres with {mention('p')}, or a capacity with "
            f"{mention('capacity')}."
        )
    asks_for_share = given.goal == COVERAGE or given.cover is not None
    if asks_for_share and not {rule.name for rule in instance.rules} & _LIMITS_COVERAGE:
        if np.isfinite(instance.capacity).any():
            return
        raise TwoReadings(
            "nothing limits whom a centre serves, so any plan covers everyone. Give a reach with "
            f"{mention('max_distance')}, a {mention('capacity')}, or {mention('distances')} that "
            "list only the pairs in reach. A site's polygon is its place, and not its service "
            "area.",
            max_distance=LARGEST_VALUE,
        )


def _settled(given: Any) -> Any:
    """The arguments, checked, and with the files that a folder or a workbook stands for."""
    if given.decimal not in (None, ".", ","):
        raise InputError(unknown_choice("decimal mark", given.decimal, (".", ",")))
    for each in given.source, given.sites, given.plants:
        if not (each is None or is_table(each) or is_graph(each)):
            raise InputError(f"read takes a path or a data frame, not {type(each).__name__}.")
    given.contiguous = wants_contiguity(given.contiguous, given.adjacency)
    if given.crs is not None:
        given.crs = systems.PLANE if systems.is_plane(given.crs) else systems.parse(given.crs)
    given.stored_p, given.is_generated = None, False
    if isinstance(given.source, str | os.PathLike) and os.path.isdir(given.source):
        given.source, stored = _open_folder(Path(given.source))
        for name in "sites", "distances", "problem", *(["adjacency"] if given.contiguous else []):
            if getattr(given, name) is None:
                setattr(given, name, stored.get(name))
        given.stored_p, given.is_generated = stored.get("p"), "problem" in stored
    return given


def _what_is_read(given: Any) -> dict[str, Any]:
    """The arguments that decide what the files give."""
    later = {*options.RULES, "p", "required", "forbidden"}
    telling: dict[str, Any] = {
        name: getattr(given, name) is None for name in ("budget", "move_cost")
    }
    telling |= {"all_sites": given.all_sites, "crs": str(given.crs)}
    return {name: value for name, value in vars(given).items() if name not in later} | telling


def _from_files(given: Any) -> Reading:
    is_benchmark = is_benchmark_file(given.source, given.format)
    return _from_benchmark(given) if is_benchmark else _from_tables(given)


def _from_benchmark(given: Any) -> Reading:
    files: tuple[str, ...] = (
        "sites",
        "distances",
        "roads",
        "sheet",
        "layer",
        "sites_layer",
        "distances_sheet",
    )
    files += "plants", "inbound", "plants_sheet", "inbound_sheet"
    if given.columns or any(getattr(given, name) is not None for name in files):
        raise InputError(
            f"{given.source}: is a benchmark file, which takes no other files or columns."
        )
    readout = Readout()
    arguments = read_benchmark(Path(given.source), given, readout) | {"crs": given.crs}
    points = arguments.get("points")
    n, m = (len(points),) * 2 if points is not None else arguments["distances"].shape
    ids = arguments.get("client_ids") or range(1, n + 1)
    readout.clients = readout.sites = Keys.of_ids(list(map(str, ids)))
    if points is None:
        readout.sites = Keys.of_ids(list(map(str, arguments.get("site_ids") or range(1, m + 1))))
    elif arguments["problem"] == "mccp":
        arguments |= {"site_points": points, "site_ids": arguments.get("client_ids")}
    for name in "capacity", "min_load", "opening_cost":
        if (amount := getattr(given, name)) is not None:
            if arguments.get(name) is not None:
                readout.notes.append(f"{mention(name)} replaces the file's values.")
            arguments[name] = by_type(amount, name, arguments.get("type_names") or [])
    if given.contiguous:
        choices = Choices({})
        arguments["adjacency"] = read_neighbours(given, readout.clients, choices, readout)
    arguments["links"] = read_links(given, readout.clients, Choices({}), readout)
    return Reading(arguments | {"symmetric": bool(given.symmetric)}, Dataset(readout=readout))


def _from_tables(given: Any) -> Reading:
    if given.sites is None and (given.sites_layer or given.sites_sheet) is not None:
        given.sites = given.source
    if given.distances is None and given.roads is None and given.distances_sheet is not None:
        given.distances = given.source
    for name in "plants", "inbound":
        if getattr(given, name) is None and getattr(given, f"{name}_sheet") is not None:
            setattr(given, name, given.source)
    if given.inbound is not None and given.plants is None:
        raise InputError(
            f"{mention('inbound')} needs the table of the plants, in {mention('plants')}."
        )
    if given.sites is not None and given.problem not in (None, "mccp", "weber"):
        raise InputError(
            f"{given.problem} has no separate sites; leave {mention('sites')} out, or use mccp."
        )
    if given.roads is not None and given.distances is not None:
        raise InputError("give distances or roads, not both.")
    reader = TableReader(given)
    reading, skipped = screened(reader.tables, reader.read, given.skip_bad_rows)
    if skipped:
        reading.dataset.readout.notes.append(
            Caution(report(skipped, "left out") + (" It is left out." if len(skipped) == 1 else ""))
        )
    return reading._replace(dataset=replace(reading.dataset, skipped=tuple(skipped)))


def _from_options(given: Any, read: dict[str, Any], readout: Readout) -> dict[str, Any]:
    """The arguments of `Instance` that the options add to those that were `read`, or change."""
    arguments = {name: getattr(given, name) for name in options.RULES}
    arguments["contiguous"] = given.contiguous or None
    arguments["split"] |= read.get("split", False)
    if given.split and read.get("weight") is None and _counts_clients(readout):
        assert readout.clients is not None
        arguments["weight"] = np.ones(len(readout.clients.ids))
    if given.inbound is None and read.get("inbound") is not None and given.inbound_cost is None:
        arguments["inbound_cost"] = given.distance_cost  # its lanes stood among the distances
    arguments["p"] = _centre_count(given, read, readout.notes)
    if given.squared:
        in_degrees = read.get("metric") == "great_circle" and read.get("crs") is None
        arguments |= {"metric": "squared"} | ({"crs": systems.wgs84()} if in_degrees else {})
    if given.adjacency is not None and not given.contiguous:
        readout.notes.append("adjacency is not used, as contiguous is False.")
    assert readout.sites is not None
    for rule in "required", "forbidden":
        if names := list(map(str, getattr(given, rule))):
            if ((rows := readout.sites.named_rows(names)) < 0).any():
                name = names[int(np.argmin(rows))]
                raise InputError(f"{rule}: {unknown_choice('site', name, readout.sites.ids)}")
            arguments[rule] = [*read.get(rule, ()), *rows.tolist()]
    return arguments


def _counts_clients(readout: Readout) -> bool:
    """Whether a distance is the cost of a whole client, although that may be split."""
    columns = readout.columns_of("clients")
    return readout.format is not None or (columns is not None and columns.is_declined("weight"))


def _centre_count(given: Any, read: dict[str, Any], notes: list[str]) -> int | None:
    stored = read.get("p") if given.stored_p is None else given.stored_p
    if given.p is not None or given.all_sites:
        if stored not in (None, given.p):
            option = mention("all_sites", True) if given.p is None else mention("p")
            notes.append(f"{option} replaces the file's p of {stored}.")
        return given.p
    are_free = placement_of(read["problem"]).are_free and read.get("site_points") is None
    if stored is None and are_free and len(read.get("type_names") or "1") == 1:
        fleets = (each for each in (given.capacity, given.min_load) if isinstance(each, Sequence))
        return next(map(len, fleets), None)
    return stored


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

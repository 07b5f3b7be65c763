"""The options that describe an instance, shared by `solve` and `check`."""

from __future__ import annotations

import functools
import inspect
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from mccp.cli.terminal import say
from mccp.problem.errors import InputError
from mccp.problem.wording import Caution

if TYPE_CHECKING:
    from mccp.problem.instance import Instance

_MOST_IN_RANGE = 1000


@dataclass
class InstanceOptions:
    problem: Annotated[
        str | None, Option(help="cpmp, cccp or mccp. Default: mccp with --sites, else cpmp.")
    ] = None
    sites: Annotated[Path | None, Option(help="A table of candidate sites.")] = None
    distances: Annotated[
        Path | None, Option(help="A matrix, a wide or long table, or a routing engine's JSON.")
    ] = None
    roads: Annotated[Path | None, Option(help="A road network: GraphML or an edge list.")] = None
    p: Annotated[
        str | None,
        Option("-p", help="Centres, or a range like 4-9. Default: the file's, else the fewest."),
    ] = None
    capacity: Annotated[
        str | None,
        Option(help="Of each centre: 500, or food=300,water=200; for a cccp fleet, 500/300/300."),
    ] = None
    min_load: Annotated[
        str | None, Option(help="The least load of a centre, written the same way.")
    ] = None
    max_distance: Annotated[float | None, Option(help="The longest allowed distance.")] = None
    require: Annotated[
        list[str] | None, Option(metavar="ID", help="A site that must open. Repeatable.")
    ] = None
    forbid: Annotated[
        list[str] | None, Option(metavar="ID", help="A site that must not. Repeatable.")
    ] = None
    all_sites: Annotated[
        bool, Option("--all-sites", help="Open every site; one may then stay empty.")
    ] = False
    opening_cost: Annotated[
        float | None, Option(help="Of each centre. Without -p, the cheapest number opens.")
    ] = None
    unserved_cost: Annotated[
        float | None, Option(help="A client may be left out, at this price per unit of demand.")
    ] = None
    allow_unserved: Annotated[
        bool, Option("--allow-unserved", help="Serve the most demand first, then cost least.")
    ] = False
    move_cost: Annotated[
        float | None, Option(help="For each client that leaves its --column current=NAME.")
    ] = None
    balance: Annotated[
        float | None, Option(help="Every load is within this share of the mean, such as 0.05.")
    ] = None
    contiguous: Annotated[bool, Option("--contiguous", help="Each zone is one piece.")] = False
    adjacency: Annotated[
        Path | None, Option(help="A table of neighbours for --contiguous: from and to, by id.")
    ] = None
    symmetric: Annotated[
        bool | None, Option(help="A pair that is listed one way holds both ways, or does not.")
    ] = None
    crs: Annotated[
        str | None, Option(help="The coordinate system of files that declare none: EPSG:4326.")
    ] = None
    squared: Annotated[bool, Option("--squared", help="Minimise squared distances.")] = False
    column: Annotated[
        list[str] | None,
        Option(
            metavar="ROLE=NAME",
            help="Choose a column, as in demand=POP2000, opening_cost=rent or current=depot.",
        ),
    ] = None
    sheet: Annotated[str | None, Option(help="The clients' sheet in a workbook.")] = None
    sites_sheet: Annotated[str | None, Option(help="The sites' sheet in a workbook.")] = None
    distances_sheet: Annotated[str | None, Option(help="The distances' sheet in a workbook.")] = (
        None
    )
    layer: Annotated[str | None, Option(help="The clients' layer in a GIS file or an archive.")] = (
        None
    )
    sites_layer: Annotated[str | None, Option(help="The sites' layer.")] = None
    skip_bad_rows: Annotated[
        bool, Option("--skip-bad-rows", help="Leave out unreadable rows, and list them.")
    ] = False
    decimal: Annotated[str | None, Option(help="The decimal mark, where a file is ambiguous.")] = (
        None
    )
    number: Annotated[
        int | None, Option(help="Which problem of an OR-Library file of several.")
    ] = None

    format: Annotated[
        str | None,
        Option(help="Of a benchmark file: holmberg, avella, cap, uncapacitated or tsplib-floor."),
    ] = None

    def p_values(self) -> range | None:
        if self.p is None:
            return None
        ends = re.fullmatch(r"(\d{1,12})(?:(?:-|\.\.|:)(\d{1,12}))?", self.p.strip())
        values = range(int(ends[1]), int(ends[2] or ends[1]) + 1) if ends else range(0)
        if not values or values[0] < 1 or len(values) > _MOST_IN_RANGE:
            raise InputError(
                f"-p is '{self.p}': give a whole number, at least 1, or a range like 4-9 of at "
                f"most {_MOST_IN_RANGE} values."
            )
        return values

    def inputs(self, file: Path) -> list[Path]:
        from mccp.io.reading import ADJACENCY_FILE, FOLDER_FILES

        named = [
            file,
            self.sites,
            self.distances,
            self.roads,
            self.adjacency,
            file / ADJACENCY_FILE,
        ]
        return [*filter(None, named), *(file / name for name in FOLDER_FILES)]

    def read(self, file: Path, quietly: bool = False) -> Instance:
        from mccp.io.reading import read
        from mccp.problem.instance import altered

        values, columns = self.p_values(), pairs("--column", self.column or [])
        instance = read(
            file,
            problem=self.problem,
            sites=self.sites or (file if self.sites_sheet else None),
            distances=self.distances,
            roads=self.roads,
            p=values[0] if values else None,
            capacity=_amount("--capacity", self.capacity),
            min_load=_amount("--min-load", self.min_load),
            max_distance=self.max_distance,
            required=self.require or (),
            forbidden=self.forbid or (),
            squared=self.squared,
            columns=columns,
            sheet=self.sheet,
            sites_sheet=self.sites_sheet,
            decimal=self.decimal,
            number=self.number,
            all_sites=self.all_sites,
            crs=self.crs,
            opening_cost=self.opening_cost,
            unserved_cost=self.unserved_cost,
            allow_unserved=self.allow_unserved,
            move_cost=self.move_cost,
            format=self.format,
            layer=self.layer,
            sites_layer=self.sites_layer,
            distances_sheet=self.distances_sheet,
            skip_bad_rows=self.skip_bad_rows,
            balance=self.balance,
            contiguous=self.contiguous or self.adjacency is not None,
            adjacency=self.adjacency,
            symmetric=self.symmetric,
        )
        instance = altered(instance, notes=(*_repeated_roles(self.column or []), *instance.notes))
        for note in () if quietly else instance.notes:
            say(f"{'warning' if isinstance(note, Caution) else 'note'}: {note}", error=True)
        return instance


def pairs(option: str, entries: list[str]) -> dict[str, str]:
    for entry in entries:
        if "=" not in entry:
            raise InputError(f"{option} is '{entry}': write it as KEY=VALUE.")
    found: dict[str, str] = {}
    for key, value in (map(str.strip, entry.split("=", 1)) for entry in entries):
        if found.get(key, value) != value and option != "--column":
            say(f"warning: {option} has {key} twice, and {key}={value} counts.", error=True)
        found[key] = value
    return found


def _repeated_roles(entries: list[str]) -> Iterator[Caution]:
    headers: dict[str, list[str]] = {}
    for role, header in (map(str.strip, entry.split("=", 1)) for entry in entries):
        headers.setdefault(role, []).append(header)
    for role, names in headers.items():
        if len(set(names)) > 1:
            text = f"--column {role} is given {len(names)} times, and only '{names[-1]}' is used."
            types = [re.sub(r"\W", "", name).lower()[:4] for name in names]
            types = (
                types if len(set(types)) == len(types) else [str(k + 1) for k in range(len(names))]
            )
            typed = (f"--column {role}_{t}={name}" for t, name in zip(types, names, strict=True))
            if role in ("demand", "capacity", "min_load"):
                text += f" To use all, give each a type: {' '.join(typed)}."
            yield Caution(text)


def _amount(option: str, text: str | None) -> float | list[float] | dict[str, float] | None:
    if text is None:
        return None
    text = text.replace("unlimited", "inf")
    try:
        if "=" not in text:
            values = [float(each) for each in text.split("/")]
            return values if len(values) > 1 else values[0]
        return {name: float(value) for name, value in pairs(option, text.split(",")).items()}
    except ValueError:
        raise InputError(
            f"{option} is '{text}': give a number, or TYPE=NUMBER,TYPE=NUMBER, "
            "or for a fleet NUMBER/NUMBER."
        ) from None


def with_instance_options(command: Callable[..., None]) -> Callable[..., None]:
    """Show the fields of InstanceOptions to Typer, and pass them on as the argument `given`."""
    shared = inspect.signature(InstanceOptions, eval_str=True).parameters
    own = [
        p
        for p in inspect.signature(command, eval_str=True).parameters.values()
        if p.name != "given"
    ]

    @functools.wraps(command)
    def wrapper(**values: Any) -> None:
        given = InstanceOptions(**{name: values.pop(name) for name in shared})
        command(given=given, **values)

    needed = [p for p in own if p.default is p.empty]
    ordered = [*needed, *shared.values(), *own[len(needed) :]]
    wrapper.__signature__ = inspect.Signature(ordered)  # type: ignore[attr-defined]
    wrapper.__annotations__ = {p.name: p.annotation for p in ordered}
    return wrapper

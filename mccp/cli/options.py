"""The options that describe an instance, and those that name its outputs."""

from __future__ import annotations

import copy
import functools
import inspect
import re
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option
from typer.core import TyperCommand

from mccp.cli.flags import REPEATED, flag_of
from mccp.cli.terminal import say
from mccp.problem.errors import InputError
from mccp.problem.options import FILES, OPTIONS, Amount
from mccp.problem.options import Option as Declared
from mccp.problem.plugins import find_modules_in
from mccp.problem.wording import Caution

if TYPE_CHECKING:
    from mccp.problem.instance import Instance

_MOST_IN_RANGE = 1000
_SYNTAX = {
    "p": "A range like 4-9 solves each.",
    "within": "Write 1,2,5.",
    "capacity": "Write 500, or food=300,water=200; for a cccp fleet, 500/300/300.",
}
Outs = Annotated[
    list[Path] | None,
    Option(
        help="The plan as .json, .csv, .geojson or .gpkg, or a report as .xlsx, .html or "
        ".pdf. Repeatable."
    ),
]
Plots = Annotated[
    list[Path] | None,
    Option(help="A map as .png, .svg or .pdf, or the report as .html. Repeatable."),
]
Tiles = Annotated[
    str | None,
    Option(metavar="URL|none", help="The base map of an .html page, with {z}, {x} and {y}."),
]


class InstanceOptions:
    """The command line's options for an instance, under the names that `read` gives them."""

    def __init__(self, values: dict[str, Any]) -> None:
        self.values = values

    def p_values(self) -> range | None:
        if (text := self.values["p"]) is None:
            return None
        ends = re.fullmatch(r"(\d{1,12})(?:(?:-|\.\.|:)(\d{1,12}))?", text.strip())
        values = range(int(ends[1]), int(ends[2] or ends[1]) + 1) if ends else range(0)
        if not values or values[0] < 1 or len(values) > _MOST_IN_RANGE:
            raise InputError(
                f"-p is '{text}': give a whole number, at least 1, or a range like 4-9 of at "
                f"most {_MOST_IN_RANGE} values."
            )
        return values

    def inputs(self, file: Path) -> list[Path]:
        from mccp.io.reading import ADJACENCY_FILE, FOLDER_FILES

        named = filter(None, (self.values[name] for name in FILES))
        return [file, *named, *(file / name for name in (*FOLDER_FILES, ADJACENCY_FILE))]

    def stated(self) -> dict[str, Any]:
        """Those that were given, as `read` takes them."""
        values = dict(self.values)
        values |= {
            each.name: _amount(each, values[each.name]) for each in OPTIONS if each.type == Amount
        }
        values["p"], values["within"] = (self.p_values() or [None])[0], _distances(values["within"])
        if values["variant"] is not None:
            find_modules_in(Path())
        values["columns"] = pairs("--column", values["columns"] or [])
        return {
            name: value
            for name, value in values.items()
            if value not in (None, [], {}) and (value is not False or name == "symmetric")
        }

    def read(self, file: Path, quietly: bool = False) -> Instance:
        from mccp.io.reading import read

        instance = read(file, **self.stated())
        if not quietly:
            self.show_notes(instance)
        return instance

    @staticmethod
    def show_notes(instance: Instance) -> None:
        for note in instance.notes:
            say(f"{'warning' if isinstance(note, Caution) else 'note'}: {note}", error=True)


def pairs(option: str, entries: list[str]) -> dict[str, str]:
    for entry in entries:
        if "=" not in entry:
            raise InputError(f"{option} is '{entry}': write it as KEY=VALUE.")
    found: dict[str, str] = {}
    for key, value in (map(str.strip, entry.split("=", 1)) for entry in entries):
        if found.setdefault(key, value) != value:
            remedy = "Give it once."
            if option == "--column" and key in ("demand", "capacity", "min_load"):
                typed = f"--column {key}_a={found[key]} --column {key}_b={value}"
                remedy = f"Give it once, or give each a type of its own: {typed}."
            raise InputError(f"{option} has {key} twice, as {found[key]} and {value}. {remedy}")
    return found


def _amount(declared: Declared, text: str | None) -> Amount | None:
    if text is None:
        return None
    option, text = flag_of(declared.name), text.replace("unlimited", "inf")
    try:
        if "=" not in text:
            values = [float(each) for each in text.split("/")]
            return values if len(values) > 1 else values[0]
        return {name: float(value) for name, value in pairs(option, text.split(",")).items()}
    except ValueError as error:
        if isinstance(error, InputError) and "=" in text.rpartition(",")[2]:
            raise
        raise InputError(
            f"{option} is '{text}': give a number, or TYPE=NUMBER,TYPE=NUMBER, "
            "or for a fleet NUMBER/NUMBER."
        ) from None


def _distances(text: str | None) -> list[float]:
    try:
        return [float(each) for each in text.split(",")] if text else []
    except ValueError:
        raise InputError(f"--within is '{text}': give distances, such as 1,2.5,5.") from None


class EachOptionOnce(TyperCommand):
    """Refuses an option with two values, of which the parser would keep the last."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        counting, single = copy.copy(self), {}
        counting.params = list(map(copy.copy, self.params))
        for parameter in counting.params:
            if parameter.param_type_name == "option" and not parameter.multiple:
                parameter.multiple, single[parameter.name] = True, parameter.opts[0]
        values = counting.make_parser(ctx).parse_args(list(args))[0]
        for name, flag in single.items():
            given = values.get(name)
            if isinstance(given, list) and len(distinct := list(dict.fromkeys(given))) > 1:
                raise InputError(
                    f"{flag} is given twice, as {distinct[0]} and {distinct[1]}. Give it once."
                    + (" Join the tables into one file." if name in FILES else "")
                )
        return super().parse_args(ctx, args)


def _parameter(option: Declared) -> inspect.Parameter:
    kind: Any = option.type if option.type in (bool, float, int) and option.name != "p" else str
    metavar = REPEATED.get(option.name)
    kind = Path if option.kind == "file" else list[str] if metavar else kind
    flag, default = flag_of(option.name), False if kind is bool else None
    if option.name == "symmetric":  # the only flag whose absence differs from a refusal
        flag, default = f"{flag}/--no-{flag[2:]}", None
    words = f"{option.help} {_SYNTAX.get(option.name, 'Repeatable.' if metavar else '')}"
    typed = Annotated[kind | None, Option(flag, help=words.strip(), metavar=metavar)]
    place = inspect.Parameter.POSITIONAL_OR_KEYWORD
    return inspect.Parameter(option.name, place, default=default, annotation=typed)


def with_instance_options(command: Callable[..., None]) -> Callable[..., None]:
    """Show the declared options to Typer, and pass them on as the argument `given`."""
    shared = list(map(_parameter, OPTIONS))
    own = [
        p
        for p in inspect.signature(command, eval_str=True).parameters.values()
        if p.name != "given"
    ]

    @functools.wraps(command)
    def wrapper(**values: Any) -> None:
        given = InstanceOptions({each.name: values.pop(each.name) for each in shared})
        command(given=given, **values)

    needed = [p for p in own if p.default is p.empty]
    ordered = [*needed, *shared, *own[len(needed) :]]
    wrapper.__signature__ = inspect.Signature(ordered)  # type: ignore[attr-defined]
    wrapper.__annotations__ = {p.name: p.annotation for p in ordered}
    return wrapper


def example(words: str) -> str:
    """Return the end of a command's help. Click does not wrap a paragraph that starts so."""
    return f"\b\nExample:\n  mccp {words}"

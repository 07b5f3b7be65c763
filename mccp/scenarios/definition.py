"""From a scenario file to its list of scenarios. Every fault of the file shows here."""

import contextlib
import itertools
import os
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from pydantic import Field, TypeAdapter, ValidationError

from mccp.bench.config import load_toml
from mccp.io.result import require_version
from mccp.methods.entry.request import Request
from mccp.problem.errors import InputError, unknown_choice
from mccp.problem.options import FILES, OPTIONS
from mccp.problem.plugins import find_modules_in, plugin_name
from mccp.problem.validation import Section, validated
from mccp.report.case import TODAY
from mccp.scenarios.sheet import scenarios_in_sheet

FORMAT_VERSION = 1
UNSET = "none"  # TOML has no null, and a scenario may have to drop an option of the base
SETTINGS: dict[str, Any] = {
    "method": str, "solver": str, "time_limit": float, "max_iterations": int, "gap": float,
    "seed": int, "threads": int,
}  # fmt: skip
TYPES = {"clients": str} | {option.name: option.type for option in OPTIONS} | SETTINGS
TYPES |= {"name": str, "keep_sites": str, "failures": bool}
# A workbook is data, and must not name code to run.
_IN_SHEETS = {key: kind for key, kind in TYPES.items() if key != "variant"}
_LISTS = list[str], list[float]  # only a list of such lists is a sweep
_MOST_SCENARIOS = 200


class _Tables(Section):
    format_version: int = Field(FORMAT_VERSION, description="Write it with no quotes.")
    name: Any = None
    base: Mapping[str, Any] = Field(description='Write a table [base], with clients = "shops.csv".')
    scenario: list[Mapping[str, Any]] = Field(
        [], description="Write each under [[scenario]], with two brackets."
    )
    scenarios_sheet: Any = None


class Scenario(NamedTuple):
    name: str
    options: dict[str, Any]  # for `read`, with `clients` for its source
    request: Request
    keep_sites: str | None
    failures: bool
    changes: str  # from the base, in words


class Study(NamedTuple):
    name: str
    scenarios: list[Scenario]  # the base first
    today: str  # what the plan in the column `current` is called

    def inputs(self) -> list[Path]:
        files = (each.options.get(key) for each in self.scenarios for key in ("clients", *FILES))
        return [file for file in files if isinstance(file, Path)]


def study_of(source: Any, overrides: Mapping[str, Any] = {}) -> Study:
    """`source` is a TOML file, a workbook or a dictionary. The `overrides` go into its base."""
    if isinstance(source, Mapping):
        return _study(dict(source), overrides, Path(), "Scenarios")
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"compare takes a path or a dictionary, not {type(source).__name__}.")
    path = Path(source)
    if path.suffix.lower() in (".xlsx", ".xlsm", ".xlsb", ".xls", ".ods"):
        content = {"base": {"clients": path.name}, "scenarios_sheet": ""}
    else:
        content = load_toml(path)
        if _names_variant(content):
            find_modules_in(path.parent)
    with _at(str(path)):
        return _study(content, overrides, path.parent, f"Scenarios: {path.stem}")


def _names_variant(content: Any) -> bool:
    if isinstance(content, Mapping):
        return "variant" in content or any(map(_names_variant, content.values()))
    return isinstance(content, list) and any(map(_names_variant, content))


@contextlib.contextmanager
def _at(place: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(
            str(error) if str(error).startswith(place) else f"{place}: {error}"
        ) from None


def _study(
    content: dict[str, Any], overrides: Mapping[str, Any], folder: Path, title: str
) -> Study:
    if isinstance(content.get("format_version"), int):  # a later format may have other keys
        require_version(content, FORMAT_VERSION, "the file")
    shared = {key: content.pop(key) for key in ("failures", *SETTINGS) if key in content}
    for key in content.keys() & TYPES.keys() - {"name"}:
        raise InputError(f"the key '{key}' belongs under [base].")
    tables = validated(_Tables, content)
    if "clients" not in tables.base:
        raise InputError('needs a table [base] with the clients, as in clients = "shops.csv".')
    entries = tables.scenario
    with _at("base"):
        base = _checked(shared | dict(tables.base), folder)
    if (sheet := tables.scenarios_sheet) is not None:
        book = overrides.get("clients", base["clients"])
        for row in scenarios_in_sheet(book, str(sheet) or None, _IN_SHEETS):
            if row["name"].casefold() == "base":
                base = _merged(base, _checked(row | {"name": None}, folder))
            else:
                entries = [*entries, row]
    base = _merged(base, _checked(overrides, Path()))
    scenarios = _scenarios(base, entries, folder)
    names = {each.name.casefold() for each in scenarios}
    today = next(
        name for name in (TODAY, "Today's plan", "As in the file") if name.casefold() not in names
    )
    _check_names(scenarios, today)
    return Study(str(tables.name or title), scenarios, today)


def _scenarios(base: dict[str, Any], entries: list[Any], folder: Path) -> list[Scenario]:
    """A scenario that changes nothing gives its name to the base."""
    others, inherited = [], {k: v for k, v in base.items() if k not in ("name", "failures")}
    for place, entry in enumerate(entries, 1):
        with _at(f"scenario '{entry['name']}'" if "name" in entry else f"scenario {place}"):
            for own in itertools.islice(_swept(dict(entry)), _MOST_SCENARIOS + 1):
                changes = _checked(own, folder)
                words = _in_words({k: v for k, v in own.items() if k not in ("name", "failures")})
                if not words and "name" not in base:
                    base = base | changes
                else:
                    named = {"name": words or f"Scenario {place}"} | changes
                    others.append(_scenario(_merged(inherited, named), words))
    if len(others) > _MOST_SCENARIOS:
        raise InputError(f"has over {_MOST_SCENARIOS} scenarios; use shorter lists.")
    with _at("base"):
        return [_scenario({"name": "Base"} | base, ""), *others]


def _scenario(values: dict[str, Any], changes: str) -> Scenario:
    values = dict(values)
    request = Request(**{key: values.pop(key) for key in SETTINGS if key in values})
    request.validated()
    name, kept, failures = (values.pop(key, None) for key in ("name", "keep_sites", "failures"))
    if "clients" not in values or not name.strip():
        raise InputError("needs a name and the clients.")
    return Scenario(name.strip(), values, request, kept, bool(failures), changes)


def _merged(base: dict[str, Any], changes: dict[str, Any]) -> dict[str, Any]:
    """Columns are changed role by role."""
    merged = base | changes
    if changes.get("columns") and base.get("columns"):
        merged["columns"] = base["columns"] | changes["columns"]
    return {key: value for key, value in merged.items() if value is not None}


def _swept(entry: dict[str, Any]) -> Iterator[dict[str, Any]]:
    """One entry for each combination of its lists. Each gets its values into its name."""
    columns = entry["columns"] if isinstance(entry.get("columns"), Mapping) else {}
    lists = {(key, ""): value for key, value in entry.items() if _is_sweep(key, value)}
    lists |= {
        ("columns", role): names for role, names in columns.items() if isinstance(names, list)
    }
    for (key, _), values in lists.items():
        if not values:
            raise InputError(f"{key} is an empty list.")
    for values in itertools.product(*lists.values()):
        own, words = dict(entry), []
        for (key, role), value in zip(lists, values, strict=True):
            own[key] = {**own[key], role: value} if role else value
            words.append(_in_words({role or key: value}))
        if "name" in entry and words:
            own["name"] = ", ".join([str(entry["name"]), *words])
        yield own


def _is_sweep(key: str, value: Any) -> bool:
    if not isinstance(value, list) or key == "name":
        return False
    return TYPES.get(key) not in _LISTS or any(isinstance(each, list) for each in value)


def _in_words(changes: Mapping[str, Any]) -> str:
    def shown(value: Any) -> str:
        if isinstance(value, Mapping):
            return _in_words(value)
        if isinstance(value, list):
            return "/".join(map(shown, value)) or UNSET
        if isinstance(value, bool):
            return "yes" if value else "no"
        if isinstance(value, int | float):
            return f"{value:,.12g}"
        if callable(value):
            return plugin_name(value)
        return (
            str(value)
            if isinstance(value, str | os.PathLike)
            else UNSET
            if value is None
            else "changed"
        )

    return ", ".join(
        shown(value) if key == "columns" else f"{key.replace('_', ' ')} = {shown(value)}"
        for key, value in changes.items()
    )


def _checked(values: Mapping[str, Any], folder: Path) -> dict[str, Any]:
    """With the files' paths from `folder`, and None for what is unset."""
    checked: dict[str, Any] = {}
    for key, value in values.items():
        if key not in TYPES:
            raise InputError(unknown_choice("key", key, TYPES))
        is_unset = isinstance(value, str) and value == UNSET and key not in ("name", "crs")
        if value is None or is_unset:
            value = None
        elif key in ("clients", *FILES) and isinstance(value, str | os.PathLike):
            value = folder / value
        elif TYPES[key] == list[str]:  # ids may be written as numbers, and one needs no brackets
            value = [str(each) for each in (value if isinstance(value, list | tuple) else [value])]
        elif isinstance(value, str | int | float | list | dict):  # `read` checks frames and arrays
            _ensure_type(key, value)
        checked[key] = value
    return checked


def _ensure_type(key: str, value: Any) -> None:
    try:
        TypeAdapter(TYPES[key]).validate_python(value, strict=True)
    except ValidationError as error:
        hint = " A list to sweep belongs in a scenario." if isinstance(value, list) else ""
        cause = error.errors()[0]["msg"].replace("Input", "it")
        raise InputError(f"{key} is {value!r}: {cause}.{hint}") from None


def _check_names(scenarios: list[Scenario], today: str) -> None:
    sources: dict[str, str | None] = {}
    for each in scenarios:
        if each.name.casefold() in map(str.casefold, sources):
            raise InputError(f"two scenarios are called '{each.name}'.")
        sources[each.name] = each.keep_sites
    has_today = "current" in scenarios[0].options.get("columns", {})
    sources |= {today: None} if has_today else {}
    for name, source in sources.items():
        for _ in sources:
            if source is not None and source not in sources:
                raise InputError(
                    f"scenario '{name}': keep_sites: {unknown_choice('scenario', source, sources)}"
                )
            source = None if source is None else sources[source]
        if source is not None or (name == scenarios[0].name and sources[name] not in (None, today)):
            raise InputError(
                f"scenario '{name}': keep_sites leads to a scenario that depends on it."
            )
